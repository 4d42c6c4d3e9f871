"""Figures show the right numbers, of the right series, over the right periods."""

from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner
from helpers import mod, model, small, write
from matplotlib.backends.backend_agg import FigureCanvasAgg

import dsgegen
from dsgegen.cli.main import main

TEXT = r"""
name: ages
sets: {type: [low, high], age: 20..39, working: 20..34}
parameters:
  size[type]: [1, 2]
variables:
  x: {description: Output in $, tex: \xi}
  fixed: A constant
  c[type, age]: Consumption
  h[working]: {description: Hours, tex: \nosuchcommand}
exogenous: {u: {std: 1}, tax: 0}
definitions:
  twice: 2*x
equations:
  - x = 0.5*x(-1) + 1 + u
  - fixed = 3
  - c[j,a] = size[j]*a*x*(1 + tax*(a - 30)) for j in type, a in age
  - h[a] = c[low,a]/a - 2 for a in working
scenarios:
  boom: {start: 2020, periods: 200, paths: {u: {2020..: 1}}}
  cut: {baseline: boom, surprises: {2030: {paths: {tax: {2030..: 0.01}}}}}
"""
MODEL = model(TEXT)
AGES = np.arange(20, 40)


def output(year):
    """The path of x under the boom, from 2 in 2019 to 4."""
    return 4 - 2 * 0.5 ** (np.asarray(year) - 2019)


@pytest.fixture(scope="module")
def boom():
    return MODEL.simulate("boom")


@pytest.fixture(scope="module")
def cut():
    return MODEL.simulate("cut")


def titles(figure):
    return [axes.get_title().replace("\n", " ") for axes in figure.axes if axes.get_title()]


def lines(axes):
    """Each line's values by its label, without the horizontal rule."""
    return {line.get_label(): line.get_ydata() for line in axes.lines if line.get_linewidth() > 1}


def test_a_name_with_ages_is_drawn_as_profiles_with_a_panel_for_each_type(boom):
    figure = boom.plot("c", dates=[2021, 2019])
    assert titles(figure) == ["Consumption (c), low", "Consumption (c), high"]
    assert figure.axes[1].get_xlabel() == "Age"
    assert lines(figure.axes[1]) == {
        "2019": pytest.approx(2 * AGES * 2),
        "2021": pytest.approx(2 * AGES * 3.5),
    }
    unasked = lines(boom.plot("c").axes[0])
    assert len(unasked) == 4
    for year, values in unasked.items():
        assert values == pytest.approx(AGES * output(int(year)))


def test_at_one_date_the_types_share_a_panel(boom):
    (axes,) = boom.plot("c", dates=2020).axes
    assert lines(axes) == {"low": pytest.approx(3 * AGES), "high": pytest.approx(6 * AGES)}


def test_a_set_that_shares_an_index_with_age_is_labelled_as_age(boom):
    assert boom.plot("h").axes[0].get_xlabel() == "Age"


def test_titles_have_the_symbol_if_it_can_be_typeset_and_keep_a_fixed_index(boom):
    figure = boom.plot(["x", "h", "c[high,a]"])
    assert titles(figure) == [r"Output in \$ ($\xi$)", "Hours (h)", "Consumption (c[high,a])"]
    FigureCanvasAgg(figure).draw()


def test_ratios_and_definitions_are_drawn_in_a_window(boom):
    figure = boom.plot(["x/fixed", "twice"], window=(2021, 2024))
    years = [2021, 2022, 2023, 2024]
    ratio, twice = (axes.lines[-1] for axes in figure.axes)
    assert ratio.get_xdata().tolist() == years
    assert ratio.get_ydata() == pytest.approx(output(years) / 3)
    assert twice.get_ydata() == pytest.approx(2 * output(years))
    assert boom.plot("x", window="2100..").axes[0].get_xlim() == (2100, 2219)


def test_a_reform_is_drawn_beside_its_baseline_and_its_profiles_as_changes(boom, cut):
    level, change, _ = cut.plot(["c[low,39]", "c"], window="2029..2030", dates=[2029, 2040]).axes
    before = 39 * output([2029, 2030])
    assert lines(level) == {
        "boom (baseline)": pytest.approx(before),
        "cut": pytest.approx(before * [1, 1.09]),
    }
    assert lines(change) == {"2029": pytest.approx(0 * AGES), "2040": pytest.approx(AGES - 30)}
    assert change.get_ylabel().replace("\n", " ") == "Per cent from baseline (boom)"
    assert min(lines(cut.plot("c").axes[0])) == "2030"

    alone = cut.plot("c", dates=[2019, 2040], baseline=False).axes[0]
    assert lines(alone)["2040"] == pytest.approx(AGES * output(2040) * (0.7 + 0.01 * AGES))
    assert list(lines(dsgegen.plot([boom, cut], "x").axes[0])) == ["boom", "cut"]
    assert list(lines(boom.plot("x", baseline=cut).axes[0])) == ["cut (baseline)", "boom"]


def test_a_baseline_that_reaches_zero_gives_differences(cut):
    (axes,) = cut.plot("h", dates=[2030, 2100]).axes
    assert axes.get_ylabel().startswith("Difference")
    assert lines(axes)["2100"] == pytest.approx(0.04 * (np.arange(20, 35) - 30))


def test_a_heat_map_of_changes_is_centred_on_zero(boom, cut):
    cells = cut.plot("c", heatmap=True, window=(2028, 2031)).axes[0].collections[0]
    assert np.asarray(cells.get_array()) == pytest.approx(np.outer(AGES - 30, [0, 0, 1, 1]))
    assert cells.get_clim() == pytest.approx((-10, 10))
    cells = boom.plot("c", heatmap=True, window=(2019, 2021)).axes[1].collections[0]
    assert np.asarray(cells.get_array()) == pytest.approx(np.outer(2 * AGES, [2, 3, 3.5]))


def test_runs_with_different_ages_keep_all_their_ages():
    economy = model("""
        parameters: {S: 10}
        sets: {age: 1..S}
        variables: c[age]
        exogenous: [e]
        equations: ["c[a] = a + e for a in age"]
    """)
    runs = {f"S = {S}": economy.with_parameters(S=S).simulate({}, 5) for S in (10, 12)}
    drawn = lines(dsgegen.plot(runs, "c", dates=1).axes[0])
    assert drawn["S = 12"] == pytest.approx(range(1, 13))
    assert drawn["S = 10"] == pytest.approx([*range(1, 11), np.nan, np.nan], nan_ok=True)


def test_the_window_holds_the_movement_and_little_else():
    economy = small("x", "x = 0.9*x(-1) + e")
    first, last = economy.simulate({"paths": {"e": [1]}}, 400).plot().axes[0].get_xlim()
    assert first == 0
    assert 0.01 < 0.9**last < 0.05
    first, last = economy.simulate({"paths": {"e": {200: 1}}}, 400).plot().axes[0].get_xlim()
    assert 180 <= first < 200 < 230 <= last <= 250
    assert economy.simulate({"initial": {"x": 1}}, 400).plot().axes[0].get_xlim()[0] == 1
    waves = small("x", "x = e").simulate({"paths": {"e": {"1..95": "sin(t/5)"}}}, 100)
    assert waves.plot().axes[0].get_xlim() == (0, 100)


def test_responses_end_with_their_movement_unless_a_length_is_given():
    solution = small("x", "x = 0.5*x(-1) + e", more="exogenous: {e: {std: 1}}").solve()
    assert solution.plot_irf().axes[0].lines[-1].get_ydata() == pytest.approx(0.5 ** np.arange(11))
    assert solution.plot_irf(periods=40).axes[0].get_xlim() == (1, 40)


def test_the_report_list_comes_first_and_what_hardly_moves_is_left_out():
    names = [f"{letter}x" for letter in "abcdefghijklmnop"]
    sizes = dict.fromkeys(names, 1) | {"ax": 0, "lx": 1e-4, "px": 1e-4}
    equations = [f"{x} = 1 + {sizes[x]}*e(-{lag})" for lag, x in enumerate(names, start=1)]
    more = "exogenous: {e: {std: 1}}\nreport: {variables: px ax}"
    economy = small(" ".join(names), *equations, more=more)
    expected = ["px", *names[1:11], "mx"]
    assert titles(economy.simulate({"paths": {"e": [1]}}, 30).plot()) == expected
    assert titles(economy.solve().plot_irf()) == expected


def test_names_that_a_macro_wrote_are_a_profile():
    economy = mod("""
        @#for a in 1:12
        var c_@{a};
        @#endfor
        varexo e;
        model;
        @#for a in 1:12
        c_@{a} = @{a}*(1 + e);
        @#endfor
        end;
    """)
    run = economy.simulate({"paths": {"e": [1]}}, 5)
    assert lines(run.plot("c", dates=[0, 1]).axes[0])["period 1"] == pytest.approx(range(2, 26, 2))
    assert titles(run.plot()) == ["c"]


@pytest.mark.parametrize(
    ("variables", "options", "message"),
    [
        ("x", {"window": (2020, 2500)}, "no date 2500 to draw: they run from 2019 to 2219"),
        ("x", {"window": (2050, 2030)}, "must end after it starts"),
        ("x", {"window": 2050}, "a first and a last date"),
        ("c", {"dates": ["2030Q1"]}, "no date 2030Q1"),
        ("x", {"heatmap": True}, "needs a name with an index of ages. There is none in x"),
        ("x", {"dates": [2030]}, "need a name with an index of ages"),
        ("c", {"heatmap": True, "dates": [2030]}, "a heat map shows every date"),
        ("c", {"baseline": "boom"}, "another run, True or False"),
        ([], {}, "at least one series"),
    ],
)
def test_what_cannot_be_drawn_is_refused(boom, variables, options, message):
    with pytest.raises(dsgegen.InputError, match=message):
        boom.plot(variables, **options)


@pytest.mark.parametrize("options", [{}, {"heatmap": True}])
def test_no_text_or_legend_overlaps_another_or_leaves_the_figure(cut, options):
    figure = cut.plot(["x", "c[high,39]", "twice", "c", "h"], **options)
    FigureCanvasAgg(figure).draw()
    legends = [legend for part in figure.subfigs for legend in part.legends]
    boxes = [each.get_tightbbox() for each in (*figure.axes, *legends, *figure.texts)]
    assert legends
    assert not any(one.overlaps(other) for one, other in combinations(boxes, 2))
    page = figure.bbox.padded(1)
    assert all(page.contains(*box.min) and page.contains(*box.max) for box in boxes)


def test_the_command_draws_vectors_and_takes_the_same_options(tmp_path):
    file, figure = write(tmp_path, TEXT), tmp_path / "c.svg"

    def command(options):
        words = ["simulate", str(file), "--scenario", "cut", "--show", "c", *options.split()]
        return CliRunner().invoke(main, [w.replace("FIGURE", str(figure)) for w in words])

    assert command("--plot FIGURE --heatmap --window 2025..2035").exit_code == 0
    drawn = figure.read_text(encoding="utf-8")
    assert ("<image" in drawn, "baseline (boom)" in drawn, "2040" in drawn.split()) == (0, 1, 0)
    assert command("--plot FIGURE --dates 2033,2077 --no-baseline").exit_code == 0
    drawn = figure.read_text(encoding="utf-8")
    assert ("<!-- 2077 -->" in drawn, "baseline" in drawn) == (True, False)
    refused = command("--heatmap")
    assert (refused.exit_code, "Add --plot" in refused.output) == (2, True)


LIVES = """
sets: {type: [poor, rich], age: FIRST..FIRST+2}
parameters: {FIRST: 20, "share[type]": [1, 2]}
variables: c[type, age] U[type, age]
exogenous: {gift: 0}
equations:
  - for j in type:
      - c[j,a] = 1 + share[j]*gift for a in age
      - U[j,a] = log(c[j,a]) + U[j,a+1](+1) for a in FIRST..FIRST+1
      - U[j,FIRST+2] = log(c[j,FIRST+2])
guess: {c: 1}
scenarios:
  gift: {start: 2030, periods: 100, paths: {gift: {2030..: 0.01}}}
"""


def bars(axes):
    return {round(bar.get_center()[0]): bar.get_height() for bar in axes.patches}


def test_gains_are_bars_by_birth_year_with_a_colour_for_each_type():
    gains = model(LIVES).simulate().welfare()
    poor, rich = dsgegen.plot(gains).axes
    assert (poor.get_title(), rich.get_title(), rich.get_xlabel()) == (
        "poor",
        "rich",
        "Year of birth",
    )
    # The oldest are 22 in 2030. Everybody's consumption rises by 1% or by 2%.
    assert min(bars(poor)) == 2008
    assert list(bars(poor).values()) == pytest.approx([1] * len(poor.patches))
    assert poor.patches[0].get_facecolor() != rich.patches[0].get_facecolor()
    (alone,) = dsgegen.plot(gains[gains["type"] == "rich"], window=(2009, 2010)).axes
    assert bars(alone) == pytest.approx({2009: 2, 2010: 2})
    (by_type,) = dsgegen.plot(gains[gains["cohort"] == 2030]).axes
    assert [label.get_text() for label in by_type.get_xticklabels()] == ["poor", "rich"]
    with pytest.raises(dsgegen.InputError, match="take only path= and window="):
        dsgegen.plot(gains, "gains.png")
    with pytest.raises(dsgegen.InputError, match="two gains for the cohort 2028"):
        dsgegen.plot(gains.drop(columns="type"))


def test_one_type_has_a_colour_for_losses_and_as_many_later_cohorts_as_living_ones():
    gains = pd.DataFrame({"cohort": range(-38, 200), "gain": [-1.0] * 39 + [1.0] * 199})
    gains.attrs["news"] = 1
    (panel,) = dsgegen.plot(gains).axes
    assert (min(bars(panel)), max(bars(panel))) == (-38, 39)
    colours = [bar.get_facecolor() for bar in panel.patches]
    assert len(set(colours[:39])) == len(set(colours[39:])) == 1 and colours[0] != colours[-1]


@pytest.mark.parametrize(("loss", "gain"), [(-3.6, 9.2), (-0.4, 9.2), (-9.2, 0.4)])
def test_losses_and_gains_both_have_a_tick(loss, gain):
    gains = model(LIVES).simulate().welfare()
    gains["gain"] = np.where(gains["type"] == "poor", gain, loss)
    for axes in dsgegen.plot(gains).axes:
        bottom, top = axes.get_ylim()
        ticks = [tick for tick in axes.get_yticks() if bottom <= tick <= top]
        assert bottom < loss and gain < top and ticks[0] < 0 < ticks[-1]


def test_the_title_of_gains_names_the_scenario_and_its_baseline(tmp_path):
    lives = model(LIVES)
    more = lives.simulate(write(tmp_path, "{baseline: gift, paths: {gift: 0.02}}", "more.yaml"))
    assert dsgegen.plot(more.welfare()).get_suptitle() == "Gains from more over gift"
    both = {"a": more.welfare(), "b": lives.simulate().welfare()}
    assert dsgegen.plot(both["b"]).get_suptitle() == "Gains from gift"
    assert dsgegen.plot(both).get_suptitle() == "Gains in welfare"


def test_reforms_are_drawn_side_by_side_by_birth_year():
    gains = {}
    for year, gift in ((2030, 0.01), (2035, 0.03)):
        reform = {"start": 2030, "surprises": {year: {"paths": {"gift": {f"{year}..": gift}}}}}
        gains[f"in {year}"] = model(LIVES).simulate(reform, 20).welfare().query("type == 'poor'")
    first, second = dsgegen.plot(gains).axes
    assert (second.get_title(), second.get_xlabel()) == ("in 2035", "Year of birth")
    assert (bars(first)[2008], bars(second)[2013]) == pytest.approx((1, 3))
    assert first.patches[0].get_facecolor() == second.patches[0].get_facecolor()  # both are gains
    with pytest.warns(dsgegen.ModelWarning, match="lost its attrs"):
        dsgegen.plot(pd.concat(table.assign(reform=name) for name, table in gains.items()))


def test_ages_in_steps_of_five_tell_no_birth_year():
    run = model("""
        sets: {age: [20, 25]}
        variables: c[age] U[age]
        exogenous: {y: 1}
        equations: ["c[a] = y for a in age", "U[20] = c[20] + U[25](+1)", "U[25] = c[25]"]
    """).simulate({"start": 2030, "paths": {"y": {2030: 2}}}, 5)
    (panel,) = dsgegen.plot(run.welfare()).axes
    assert (panel.get_xlabel(), bars(panel)[2029]) == ("Year of entry", pytest.approx(100))


def test_twelve_panels_hold_hours_and_no_unnamed_multiplier():
    economy = model("""
        sets: {type: [low, high], age: 1..10, young: 1..9, old: 10..10}
        variables: x1 x2 x3 x4 x5 x6 x7[type]
        exogenous: {w: 1}
        agents:
          household[i in type, a in age]:
            maximize:
              - U[i,a] = log(c[i,a]) - l[i,a]^2 + U[i,a+1](+1) for a in young
              - U[i,a] = log(c[i,a]) + U[i,a+1](+1) for a in old
            choose: c[i,a] k[i,a] l[i,young]
            subject_to:
              - c[i,a] + k[i,a] = k[i,a-1](-1) + w*l[i,a] for a in young
              - c[i,a] + k[i,a] = k[i,a-1](-1) + 0.1 for a in old
        equations: [x1 = w, x2 = w(-1), x3 = w(-2), x4 = w(-3), x5 = w(-4), x6 = w(-5),
          "x7[i] = w(-6) for i in type"]
        guess: {c: 0.7, l: 0.7}
    """)
    run = economy.simulate({"baseline": {"periods": 40}, "paths": {"w": {"3..": 1.2}}})
    drawn = titles(run.plot())
    assert len(drawn) == 12 and "l, high" in drawn and "lambda" not in " ".join(drawn)


def test_a_first_age_of_one_tells_no_birth_year(tmp_path):
    file, figure = write(tmp_path, LIVES), tmp_path / "gains.svg"
    for first, label in ((1, "Year of entry"), (20, "Year of birth")):
        words = ["welfare", str(file), "--set", f"FIRST={first}", "--plot", str(figure)]
        assert CliRunner().invoke(main, words).exit_code == 0
        assert label in figure.read_text(encoding="utf-8")


def test_growth_is_no_movement_and_a_growing_run_has_its_initial_path_beside_it():
    economy = model("""
        trends: {A: 1.02}
        variables: x y z
        exogenous: [e]
        equations: [x = 0.5*x(-1) + 0.5 + e, y = A*x, z = 2*A]
    """)
    figure = economy.simulate({"paths": {"e": [1]}}, 200).plot()
    assert titles(figure) == ["x", "y"]
    drawn = lines(figure.axes[1])
    assert drawn["Initial growth path"] == pytest.approx(1.02 ** np.arange(11))
