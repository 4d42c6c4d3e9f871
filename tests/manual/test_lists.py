"""The reference names every command, option, public name and bundled model, each in its place."""

import re

import click
import pytest
from helpers import ROOT
from manual.pages import prose_of

import dsgegen
from dsgegen.cli.main import main

REFERENCE = ROOT / "docs" / "reference"


def section(page, heading):
    """Returns a page's text from a heading to the next one."""
    return re.search(rf"^#+ {heading}\n(.*?)(?=^#|\Z)", prose_of(REFERENCE / page), re.M | re.S)[1]


def options_in(text):
    return set(re.findall(r"`(--?\w[\w-]*)", text))


@pytest.mark.parametrize("name", main.commands)
def test_a_commands_section_names_its_options_and_no_others(name):
    named = options_in(section("commands.md", name))
    options = [each for each in main.commands[name].params if isinstance(each, click.Option)]
    shared = options_in(section("commands.md", "Setting a value"))
    assert [each.opts for each in options if not (named | shared) & set(each.opts)] == []
    spellings = {spelling for each in options for spelling in each.opts}
    assert named <= spellings <= options_in(prose_of(REFERENCE / "commands.md"))


def test_each_public_name_has_a_row_under_its_class():
    def rows(heading):
        cells = re.findall(r"^\| (`.*?) \|", section("python.md", heading), re.M)
        return set(re.findall(r"`(\w+)", " ".join(cells)))

    model = dsgegen.load("rbc_habit")
    results = (model.simulate(), model.sweep(vary={"betta": [0.99]}), model.solve(), model.check())
    classes = {type(each).__name__: each for each in (model, model.derivation(), *results)}
    for heading, each in classes.items():
        assert rows(heading) == {name for name in dir(each) if name[0] != "_"}
    others = rows("Functions") | rows("Errors, warnings and progress")
    assert {*classes, *others, "__version__"} == set(dsgegen.__all__)


def test_each_bundled_model_has_a_row_with_its_scenarios():
    rows = re.findall(r"^\| `.*", prose_of(REFERENCE / "models.md"), re.M)
    for path in (ROOT / "models").glob("*.yaml"):
        (row,) = (row for row in rows if f"`{path.stem}`" in row.split("|")[1])
        assert tuple(re.findall(r"`(\w+)`", row.split("|")[3])) == dsgegen.load(path).scenarios
