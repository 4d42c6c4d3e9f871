"""The commands that concern no one model."""

from pathlib import Path

import click

from dsgegen.cli import shell
from dsgegen.support.errors import counted


@click.command()
@click.argument("directory", type=shell.FOLDER, required=False, metavar="[DIR]")
def examples(directory: Path | None) -> None:
    """List the bundled models, or copy them into DIR to edit."""
    from dsgegen.api.examples import copy_examples, describe_examples

    if directory is not None:
        click.echo("\n".join(map(str, copy_examples(directory))))
        return
    descriptions = describe_examples()
    width = max(map(len, descriptions))
    for name, description in descriptions.items():
        click.echo(f"{name:{width}}  {description}")


@click.command()
@click.option("--clear", is_flag=True, help="Delete it. What is needed is made again.")
def cache(clear: bool) -> None:
    """Show or clear the cache of generated and compiled code."""
    from dsgegen.support import cache as store

    if clear:
        store.trim(0)
    for folder, entries in store.contents().items():
        size = sum(entry.size for entry in entries)
        click.echo(f"{folder}: {counted(len(entries), 'file')}, {size / 1e6:.1f} MB")
    click.echo(f"Beyond {store.LARGEST // 10**6} MB in all, the oldest files are deleted.")
