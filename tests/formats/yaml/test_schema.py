"""The JSON Schemas agree with the reader."""

import json
import re

import pytest
from click.testing import CliRunner
from helpers import ROOT, model
from manual.pages import PAGES, models_of, name_of
from ruamel.yaml import YAML
from wine import import_or_skip

import dsgegen
from dsgegen.cli.main import main

Draft7Validator = import_or_skip("jsonschema").Draft7Validator
FILES = [*sorted(ROOT.glob("models/*.yaml")), ROOT / "tests" / "samples" / "savers.yaml"]
MODELS = {path.stem: path.read_text(encoding="utf-8") for path in FILES} | {
    f"{name_of(page)}:{name}": text
    for page in PAGES
    if page.name != "troubleshooting.md"  # its models are wrong on purpose
    for name, text in models_of(page).items()
}


def schema(kind):
    return json.loads(CliRunner().invoke(main, ["schema", kind]).stdout)


def closed_mappings(node, path=()):
    """Each mapping that takes only certain keys, with the keys that lead to it."""
    for choice in node.get("anyOf", ()):
        yield from closed_mappings(choice, path)
    if node.get("additionalProperties") is False:
        yield path, sorted(node["properties"])
    elif "additionalProperties" in node:
        name = "5" if path[-1] == "surprises" or "propertyNames" in node else "z"
        yield from closed_mappings(node["additionalProperties"], (*path, name))
    for key, inner in node.get("properties", {}).items():
        yield from closed_mappings(inner, (*path, key))


@pytest.mark.parametrize("text", MODELS.values(), ids=MODELS)
def test_our_own_files_are_valid(text):
    document = json.loads(json.dumps(YAML(typ="safe").load(text)))
    Draft7Validator(schema("model")).validate(document)
    for scenario in document.get("scenarios", {}).values():
        Draft7Validator(schema("scenario")).validate(scenario)


@pytest.mark.parametrize(("path", "keys"), list(closed_mappings(schema("model"))))
def test_it_offers_the_keys_that_the_reader_takes(path, keys):
    Draft7Validator.check_schema(schema("model"))
    wrong = {"000": 1} | ({"file": "a.csv"} if "file" in keys else {})
    for key in reversed(path):
        wrong = {key: wrong} | ({"using": "e"} if key == "path" else {})
    document = {"variables": "y", "equations": ["y = 1"], **wrong}
    assert not Draft7Validator(schema("model")).is_valid(document)
    with pytest.raises(dsgegen.InputError, match="It takes") as caught:
        model(json.dumps(document))
    assert sorted(re.search(r"It takes: (.*)\.", str(caught.value))[1].split(", ")) == keys
