"""Lists of plain numbers bypass the YAML parser, but yield the same document."""

import pytest
from ruamel.yaml import YAML

import dsgegen
from dsgegen.formats.document import ListNode
from dsgegen.formats.yaml.parser import read_document
from dsgegen.language.syntax.source import Source, Text

ROW = "[1, -2.5e-3,4,\n    5.]"


def plain(node):
    if isinstance(node, Text):
        assert node.value.split() == node.source.text[node.start : node.end].strip("'").split()
        return node.value
    if isinstance(node, ListNode):
        return [plain(item) for item in node.items]
    return {plain(key): plain(value) for key, value in node.entries}


@pytest.mark.parametrize(
    "text",
    [
        f"a: {ROW}\nb: [{ROW}, {ROW}]\nc: {{d: {ROW}, e: [], f: x}}\ng:\n  - {ROW}\n  - h",
        f"a: &row {ROW}\nb: *row\nc: d",
        f"a: {ROW}\nb: 'as in {ROW}'",
        f"a: as in {ROW}\nb: {ROW}",
        f"# [1, 2, 3, 4]\na: {ROW}",
    ],
)
def test_the_document_is_the_same_as_without_the_shortcut(text):
    assert plain(read_document(Source("file", text))) == YAML(typ="base", pure=True).load(text)


def test_an_error_after_a_number_list_is_reported_on_the_right_line():
    with pytest.raises(dsgegen.InputError, match="file:4:1: This is not valid YAML"):
        read_document(Source("file", f"a: {ROW}\nb: c\n]"))
