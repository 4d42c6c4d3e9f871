"""The commands `examples`, `cache` and `schema`, which take no model."""

import json
from pathlib import Path

import click

from dsgegen.cli import common
from dsgegen.cli.screen import print_message, print_result
from dsgegen.support.errors import counted, listing
from dsgegen.support.files import output_file
from dsgegen.support.warning import warn


@click.command()
@click.argument("directory", type=common.FOLDER, required=False, metavar="[DIR]")
def examples(directory: Path | None) -> None:
    """List the bundled models, or copy them into DIR to edit."""
    from dsgegen.pipeline.examples import copy_examples, describe_examples

    if directory is not None:
        print_result("\n".join(map(str, copy_examples(directory))))
        return
    descriptions = describe_examples()
    width = max(map(len, descriptions))
    for name, description in descriptions.items():
        print_result(f"{name:{width}}  {description}")


@click.command()
@click.option("--clear", is_flag=True, help="Delete it. What is needed is made again.")
def cache(clear: bool) -> None:
    """Show or clear the cache of generated and compiled code."""
    from dsgegen.support import cache as store

    if clear:
        store.trim(0)
    contents = store.contents()
    if clear and (kept := [str(folder) for folder, entries in contents.items() if entries]):
        warn(f"Some files could not be deleted from {listing(kept)}.")
    for folder, entries in contents.items():
        size = sum(entry.size for entry in entries)
        print_result(f"{folder}: {counted(len(entries), 'file')}, {size / 1e6:.1f} MB")
    print_result(f"Beyond {store.LARGEST // 10**6} MB in all, the oldest files are deleted.")


@click.command()
@click.argument("kind", type=click.Choice(["model", "scenario"]), default="model")
@click.option("-o", "--output", type=common.FILE, help="The .json file.")
def schema(kind: str, output: Path | None) -> None:
    """Give the JSON Schema of model or scenario files, for completion in an editor."""
    from dsgegen.formats.yaml.schema import schema

    text = json.dumps(schema(kind), indent=1)
    if output is None:
        print_result(text)
        return
    with output_file(output) as scratch:
        scratch.write_text(text + "\n", encoding="utf-8")
    print_message(f"Wrote {output}. Start a file with: # yaml-language-server: $schema={output}")
