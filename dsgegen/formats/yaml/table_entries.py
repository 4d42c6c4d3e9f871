"""Reads and writes the entries that name a table, such as `{file: wages.csv, by: Age}`."""

import math
import re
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
    is_blank,
    lines_of,
    text_of,
)
from dsgegen.formats.yaml import text_layout
from dsgegen.formats.yaml.text_layout import InlineList, InlineMapping
from dsgegen.language.spec.scenario_records import DataFile
from dsgegen.language.spec.tables import TableContent, TableValues
from dsgegen.language.syntax.parser import parse_key
from dsgegen.language.syntax.printing import key_text, number_text
from dsgegen.language.syntax.source import plain_signs
from dsgegen.support.files import path_from

DATA_OPTIONS = ("hold", "interpolate", "sheet", "decimal", "columns")
"""The options that may also stand beside `data`, and then apply to each of its tables."""
TABLE_KEYS = (
    *("file", "by", "column", "where", "period", "scale", "shift"),
    *("hold", "interpolate", "sheet", "decimal"),
)
"""The keys of a table that gives the values of one name."""
_BOOLEANS = {"true": True, "yes": True, "1": True, "false": False, "no": False, "0": False}


def names_table(node: Node) -> bool:
    """Returns whether a node is a mapping with `file` or another of a table's keys."""
    return bool(_keys_of(node) & set(TABLE_KEYS))


def read_table_entry(node: Node) -> TableValues:
    """Reads the entry of a table that gives the values of one name. The table stays unread."""
    if "series" in _keys_of(node):
        raise node.span.error("'series' belongs under 'data'. This table already has its name.")
    fields = fields_of(node, "a table", TABLE_KEYS)
    if "file" not in fields:
        raise node.span.error("A table needs its 'file'.")
    return TableValues((), fields["file"].span, source=_read_data_file(fields["file"], fields))


def read_data_key(fields: Mapping[str, Node]) -> tuple[DataFile, ...]:
    """Reads the `data` key. Options beside it apply to every file, unless a file has its own."""
    shared = {key: node for key, node in fields.items() if key in DATA_OPTIONS}
    if "data" not in fields:
        for key, node in shared.items():
            raise node.span.error(f"'{key}' applies to 'data', and there is none.")
        return ()
    files = []
    for node in fields["data"].items if isinstance(fields["data"], ListNode) else (fields["data"],):
        options = shared
        if _keys_of(node) & {"file", "path"}:
            options = shared | fields_of(node, "data", (*TABLE_KEYS, "path", "series", "columns"))
            if not options.keys() & {"file", "path"}:
                raise node.span.error("A table needs its 'file'.")
            node = options.get("file") or options["path"]
        files.append(_read_data_file(node, options))
    return tuple(files)


def _keys_of(node: Node) -> set[str]:
    is_mapping = isinstance(node, DictNode) and not isinstance(node, DataFrameNode)
    return {key.value for key, _ in entries_of(node, "keys")} if is_mapping else set()


def _read_data_file(node: Node, options: Mapping[str, Node]) -> DataFile:
    """Reads a file's name or a table from Python, with the options that say how to read it."""

    def word(key: str) -> str | None:
        return text_of(options[key], "one word or heading").value if key in options else None

    if word("decimal") not in (None, "point", "comma"):
        raise options["decimal"].span.error("The decimal sign is 'point' or 'comma'.")
    columns = None
    if "columns" in options:
        entries = entries_of(options["columns"], "headings and their series")
        columns = {key.value: parse_key(text_of(name, "a series")) for key, name in entries}
        for key in options.keys() & {"series", "column"}:
            raise options[key].span.error(f"'columns' takes the place of '{key}'. Give only one.")
    filling = _read_filling(options["interpolate"]) if "interpolate" in options else "false"
    by = lines_of(options["by"], "a heading") if "by" in options else []
    return DataFile(
        span=node.span,
        path=None if isinstance(node, DictNode) else _read_path(node),
        cells=cells_of(node) if isinstance(node, DictNode) else None,
        hold=read_boolean(options["hold"]) if "hold" in options else None,
        interpolate=_BOOLEANS.get(filling, True),
        splits=filling == "split",
        sheet=word("sheet"),
        decimal=word("decimal"),
        columns=columns,
        series=parse_key(text_of(options["series"], "a series")) if "series" in options else None,
        period=word("period"),
        by=tuple(heading.value for heading in by),
        column=word("column"),
        where=_read_where(options["where"]) if "where" in options else {},
        scale=_read_scale(options["scale"]) if "scale" in options else 1.0,
        shift=_read_shift(options["shift"]) if "shift" in options else None,
    )


def _read_path(node: Node) -> Path:
    """Returns a table's path, which is relative to the file that names it, if a file does."""
    name = text_of(node, "the name of a file")
    is_argument = name.source.text == name.value
    folder = Path() if is_argument else Path(name.source.name).parent
    return (folder / name.value.replace("\\", "/")).absolute()


def read_boolean(node: Node) -> bool:
    """Reads `true` or `false`, in any of their spellings."""
    text = text_of(node, "true or false")
    if text.value.lower() not in _BOOLEANS:
        raise text.span.error("This is 'true' or 'false'.")
    return _BOOLEANS[text.value.lower()]


def _read_filling(node: Node) -> str:
    text = text_of(node, "true, false or split")
    if text.value.lower() not in (*_BOOLEANS, "linear", "split"):
        raise text.span.error("This is 'true' or 'false', or 'split' for head counts by group.")
    return text.value.lower()


def _read_where(node: Node) -> dict[str, tuple[str, ...]]:
    where = {}
    for heading, wanted in entries_of(node, "headings and the cells to choose"):
        where[heading.value] = tuple(text.value for text in lines_of(wanted, "a cell's text"))
        if is_blank(wanted) or not where[heading.value]:
            raise heading.span.error(
                "This heading needs a value. Inside {...}, text that holds a comma needs quotes."
            )
    return where


def _read_scale(node: Node) -> float:
    text = text_of(node, "a number")
    above, _, below = plain_signs(text.value).partition("/")
    try:
        scale = float(above) / float(below or 1)
    except (ValueError, ZeroDivisionError):
        scale = math.nan
    if not math.isfinite(scale):
        raise text.span.error("The scale is a number, such as 0.001 or 1/1000.")
    return scale


def _read_shift(node: Node) -> int:
    text = text_of(node, "a whole number")
    if not re.fullmatch(r"[-+]?[0-9]{1,6}", word := plain_signs(text.value)):
        raise text.span.error("The shift is a whole number, such as 19 if member 1 is aged 20.")
    return int(word)


def file_entry(file: DataFile, folder: Path | None) -> text_layout.Node:
    """Converts a reference to a file to its YAML entry, with the path relative to `folder`."""
    assert file.path is not None
    entries: dict[str, text_layout.Node] = {
        "file": path_from(folder, file.path),
        "series": key_text(file.series) if file.series else "",
        "period": file.period or "",
        "by": _one_or_list(file.by) if file.by else "",
        "column": file.column or "",
        "where": InlineMapping({key: _one_or_list(each) for key, each in file.where.items()}),
        "scale": "" if file.scale == 1 else number_text(file.scale),
        "shift": "" if file.shift is None else str(file.shift),
        "hold": "" if file.hold is None else str(file.hold).lower(),
        "interpolate": "split" if file.splits else "true" * file.interpolate,
        "sheet": file.sheet or "",
        "decimal": file.decimal or "",
        "columns": {heading: key_text(key) for heading, key in (file.columns or {}).items()},
    }
    return {key: value for key, value in entries.items() if value}


def table_entry(table: TableValues, folder: Path | None) -> text_layout.Node:
    """Converts a table to its YAML entry: its file, or without a `folder` the numbers read."""
    if table.content is None or (folder is not None and table.source.path is not None):
        return file_entry(table.source, folder)
    shift = table.source.shift
    return _written_out(table.content) | ({} if shift is None else {"shift": str(shift)})


def _one_or_list(words: tuple[str, ...]) -> text_layout.Node:
    return InlineList(words) if words[1:] else words[0]


def _written_out(content: TableContent) -> dict[str, text_layout.Node]:
    """Returns an entry whose `file` holds the table's own columns, and so needs no other file."""
    rows = {
        members: values
        for members, row in content.members.items()
        if not all(map(math.isnan, values := content.values[row].tolist()))
    }
    by = tuple(f"index {axis + 1}" for axis in content.axes)
    columns = {name: InlineList(members[n] for members in rows) for n, name in enumerate(by)}
    for n, heading in enumerate(content.periods if content.periods[1:] else ("value",)):
        numbers = (values[n] for values in rows.values())
        columns[heading] = InlineList("." if math.isnan(x) else number_text(x) for x in numbers)
    return {"file": columns, "by": InlineList(by)} if by else {"file": columns}
