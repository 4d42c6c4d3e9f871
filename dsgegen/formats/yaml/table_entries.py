"""Reads the entries that name a table, such as `data: {file: births.csv, hold: true}`."""

from collections.abc import Mapping
from pathlib import Path

from dsgegen.formats.data.frames import cells_of
from dsgegen.formats.document import (
    DataFrameNode,
    DictNode,
    ListNode,
    Node,
    entries_of,
    fields_of,
    text_of,
)
from dsgegen.formats.yaml.values import read_prose
from dsgegen.language.spec.records import DataFile
from dsgegen.language.syntax.parser import parse_key
from dsgegen.language.syntax.source import Text

DATA_OPTIONS = ("hold", "interpolate", "sheet", "decimal", "columns")
_BOOLEANS = {"true": True, "yes": True, "1": True, "false": False, "no": False, "0": False}
_BLANK = Text.from_string("", "scenario")


def read_data_key(fields: Mapping[str, Node], folder: Path) -> tuple[DataFile, ...]:
    """Reads the `data` key. Options beside it apply to every file, unless a file has its own."""
    options = {key: node for key, node in fields.items() if key in DATA_OPTIONS}
    if "data" not in fields:
        for key, node in options.items():
            raise node.span.error(f"'{key}' applies to 'data', and there is none.")
        return ()
    node = fields["data"]
    items = node.items if isinstance(node, ListNode) else (node,)
    return tuple(_read_data_file(item, options, folder) for item in items)


def _read_data_file(node: Node, options: dict[str, Node], folder: Path) -> DataFile:
    """Reads one item of `data`: a file name, `{file: ...}` with options, or a table from Python."""
    path, cells = None, None
    entries = (
        node.entries if isinstance(node, DictNode) and not isinstance(node, DataFrameNode) else ()
    )
    if {"file", "path"} & {key.value for key, _ in entries}:
        options = options | fields_of(node, "data", ("file", "path", *DATA_OPTIONS))
        node = options.get("file") or options.get("path", _BLANK)
    if isinstance(node, DictNode):
        cells = cells_of(node)
    else:
        path = (folder / text_of(node, "the name of a file").value.replace("\\", "/")).absolute()
    decimal = read_prose(options.get("decimal")) or None
    if decimal not in (None, "point", "comma"):
        raise options["decimal"].span.error("The decimal sign is 'point' or 'comma'.")
    columns = None
    if "columns" in options:
        entries = entries_of(options["columns"], "headings and their series")
        columns = {key.value: parse_key(text_of(name, "a series")) for key, name in entries}
    return DataFile(
        span=node.span,
        path=path,
        cells=cells,
        hold=_read_boolean(options["hold"], _BOOLEANS) if "hold" in options else None,
        interpolate="interpolate" in options
        and _read_boolean(options["interpolate"], _BOOLEANS | {"linear": True}),
        sheet=read_prose(options.get("sheet")) or None,
        decimal=decimal,
        columns=columns,
    )


def _read_boolean(node: Node, spellings: Mapping[str, bool]) -> bool:
    text = text_of(node, "true or false")
    if text.value.lower() not in spellings:
        raise text.span.error("This is 'true' or 'false'.")
    return spellings[text.value.lower()]
