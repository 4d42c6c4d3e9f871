"""The HTML in a browser that has no network."""

import base64
import os
import shutil

import pytest
from helpers import PUBLISHED, model, reference
from printed import bundled_report, figures, furthest_right, text_of
from selenium import webdriver
from selenium.webdriver import ActionChains, Keys
from selenium.webdriver.common.by import By

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
DRIVER = shutil.which("chromedriver")
SWITCHES = """--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking
    --disable-component-update --disable-sync --disable-dev-shm-usage --window-size=1300,1000"""
pytestmark = pytest.mark.skipif(not (CHROMIUM and DRIVER), reason="needs Chromium and its driver")


@pytest.fixture(scope="module")
def chromium(tmp_path_factory):
    options = webdriver.ChromeOptions()
    options.binary_location = CHROMIUM
    for switch in (*SWITCHES.split(), f"--user-data-dir={tmp_path_factory.mktemp('profile')}"):
        options.add_argument(switch)
    if os.name == "posix" and os.geteuid() == 0:
        options.add_argument("--no-sandbox")  # Chromium refuses to start as root without it
    options.set_capability("goog:loggingPrefs", {"browser": "ALL"})
    with webdriver.Chrome(options, webdriver.ChromeService(DRIVER)) as driver:
        driver.set_network_conditions(offline=True, latency=0, throughput=0)
        yield driver


@pytest.fixture
def browser(chromium):
    yield chromium
    assert chromium.get_log("browser") == []
    assert chromium.execute_script("return performance.getEntriesByType('resource')") == []


def visit(browser, path):
    browser.get(path.as_uri())
    browser.execute_script("return document.fonts.ready.then(() => null)")
    return browser


@pytest.fixture
def page(browser):
    return visit(browser, bundled_report("two_country", "html"))


def one(within, selector):
    return within.find_element(By.CSS_SELECTOR, selector)


def every(within, selector):
    return within.find_elements(By.CSS_SELECTOR, selector)


def press(within, words):
    within.find_element(By.XPATH, f".//button[.='{words}']").click()


def tip_over(page, element, offset=0):
    page.execute_script("arguments[0].scrollIntoView({block: 'center'})", element)
    ActionChains(page, duration=0).move_to_element_with_offset(element, offset, 0).perform()
    return one(page, "#tip").text


def series(chart):
    return [panel.get_attribute("data-series") for panel in every(chart, ".panel")]


def test_mathematics_is_drawn_in_the_font_that_the_file_holds(page):
    assert page.execute_script("return [...document.fonts].map((font) => font.status)") == [
        "loaded"
    ]
    fraction = one(page, "mo + mrow > mfrac")
    above, below = (part.rect for part in every(fraction, ":scope > *"))
    assert above["height"] > 5
    assert above["y"] + above["height"] + 2 < below["y"]
    bracket = fraction.find_element(By.XPATH, "../../*[1]")
    assert bracket.rect["height"] > 0.9 * fraction.rect["height"] > 25


@pytest.mark.parametrize("name", ["nk_flexible", "olg_agents", "olg_demography", "two_country"])
def test_no_equation_is_cut_off_and_every_chart_is_drawn(browser, name):
    page = visit(browser, bundled_report(name, "html"))
    script = "return [...document.querySelectorAll(arguments[0])]"
    script += ".map((box) => box.scrollWidth - box.clientWidth)"
    assert set(page.execute_script(script, "html, .dsgegen-equation")) == {0}
    assert len(every(page, ".chart:has(.curve)")) == len(every(page, ".chart")) > 0
    assert not every(page, ".curve[points*=NaN], .curve[points='']")


def test_the_contents_lead_to_their_sections(page):
    page.find_element(By.PARTIAL_LINK_TEXT, "Variance decomposition").click()
    heading = one(page, ":target")
    assert heading.text.endswith("Variance decomposition")
    assert 0 <= page.execute_script("return arguments[0].getBoundingClientRect().top", heading) < 50


def test_a_symbol_shows_its_description(page):
    assert not one(page, "#tip").is_displayed()
    assert tip_over(page, one(page, ".dsgegen-equation [data-name=beta]")) == "beta Discount factor"
    assert tip_over(page, one(page, "h2")) == ""


def shown_rows(table):
    return [row.text for row in every(table, ".scroll tbody tr:not([hidden])")]


def test_tables_can_be_searched(page):
    table = one(page, "#table-moments")
    one(table, "[type=search]").send_keys("INVESTMENT home")
    (row,) = shown_rows(table)
    assert row.endswith("0.3816 0.2659 0.0707")
    one(table, "[type=search]").send_keys(Keys.CONTROL, "a", Keys.NULL, Keys.DELETE)
    assert len(shown_rows(table)) == 23


def test_a_search_finds_what_a_large_table_leaves_out(browser):
    page = visit(browser, bundled_report("olg_cohorts", "html"))
    table = one(page, "#table-steady-state")
    assert not any("c[1,20]" in row for row in shown_rows(table))
    one(table, "[type=search]").send_keys("c[1,20]")
    (row,) = shown_rows(table)
    assert row.endswith(f"{reference('olg_cohorts', 'steady_state')['value']['c[1,20]']:.4f}")
    matrix = one(page, "#table-matrix-P")
    last_column = one(matrix, "th.extra")
    assert not last_column.is_displayed()
    one(matrix, "[type=checkbox]").click()
    assert last_column.is_displayed()
    assert len(every(matrix, ".scroll tbody tr:not([hidden])")) == 59 + 59


def test_a_chart_gives_its_values_under_the_pointer_and_the_keys(page):
    plot = one(page, "#figure-scenario-spillover [data-series=K] .plot")
    heading, *lines = tip_over(page, plot, -plot.size["width"] // 2 + 5).splitlines()
    assert (heading, lines) == ("K, period 0", ["home 15.2627", "foreign 15.2627"])
    page.execute_script("arguments[0].focus()", plot)
    ActionChains(page).send_keys(Keys.RIGHT, Keys.RIGHT).perform()
    expected = reference("two_country", "spillover").loc[2]
    assert one(page, "#tip").text.splitlines() == [
        "K, period 2",
        *(f"{place} {expected[f'K[{place}]']:.6g}" for place in ("home", "foreign")),
    ]


def test_a_chart_shows_the_chosen_variables_and_periods(page):
    chart = one(page, "#figure-responses-epsilon-Z-foreign")
    at_first = series(chart)
    assert {"C", "H", "TR", "Y"} < set(at_first)
    press(chart, "Clear")
    press(chart, "Choose variables")
    one(chart, ".chooser [type=search]").send_keys("hired")
    assert len(every(chart, ".choices label:not([hidden])")) == 2
    one(chart, "[value='H_d[home]']").click()
    assert series(chart) == ["H_d[home]"]
    assert len(one(chart, ".curve").get_attribute("points").split()) == 30
    one(chart, "[type=range]").send_keys(Keys.LEFT * 10)
    assert len(one(chart, ".curve").get_attribute("points").split()) == 20
    press(chart, "Reset")
    assert series(chart) == at_first
    assert not one(chart, "[value='H_d[home]']").is_selected()


def test_markup_in_a_description_stays_text_in_charts_and_tips(browser, tmp_path):
    typed = "</script><img src=x onerror=alert(1)> & <b>"
    text = f"""
        variables: {{y: '{typed}'}}
        exogenous: {{e: {{std: 1}}}}
        equations: [y = e]
        scenarios: {{s: {{start: 2025Q3, periods: 4, paths: {{e: [1]}}}}}}
    """
    model(text).report(tmp_path / "odd.html", periods=1)
    page = visit(browser, tmp_path / "odd.html")
    assert tip_over(page, one(page, "[data-name=y]")) == f"y {typed}"
    assert one(page, ".panel-title").get_attribute("textContent").endswith(typed)
    plot = one(page, "#figure-scenario-s .plot")
    assert tip_over(page, plot, plot.size["width"] // 2 - 5).startswith("y, quarter 2026Q2")
    assert not every(page, "img")


def test_it_prints_whole_tables_without_controls(page, tmp_path):
    a4 = {"paperWidth": 8.27, "paperHeight": 11.69}
    printed = tmp_path / "printed.pdf"
    printed.write_bytes(base64.b64decode(page.execute_cdp_cmd("Page.printToPDF", a4)["data"]))
    text = text_of(printed)
    assert "Choose variables" not in text
    assert furthest_right(printed) < 545
    last_column = [f"{row[-1]:.4f}" for row in PUBLISHED["two_country"]["correlations"].values()]
    assert set(last_column) <= {cell for row in figures(text, "^Correlations$") for cell in row}
