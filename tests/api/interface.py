"""Lists the public names, arguments and flags of the dsgegen that is imported, one to a line.

python tests/api/interface.py > tests/api/released/VERSION.txt
"""

import dataclasses
import inspect

import click

import dsgegen
from dsgegen.cli.main import main


def arguments(name, function):
    """An argument's line holds all that a call may rely on: its place, keyword and default."""
    for place, each in enumerate(inspect.signature(function).parameters.values()):
        if each.name != "self":
            is_placed = each.kind in (each.POSITIONAL_ONLY, each.POSITIONAL_OR_KEYWORD)
            star = {each.VAR_KEYWORD: "**", each.VAR_POSITIONAL: "*"}.get(each.kind, "")
            default = "" if each.default is each.empty else f"={each.default!r}"
            yield f"{name}({star}{each.name}{default})" + f" at {place}" * is_placed


def python_lines():
    for name in dsgegen.__all__:
        found = getattr(dsgegen, name)
        yield name
        if inspect.isfunction(found):
            yield from arguments(name, found)
        elif inspect.isclass(found) and issubclass(found, Exception):
            yield from (f"{name} is a {base.__name__}" for base in found.__mro__[1:-2])
        elif inspect.isclass(found):
            fields = dataclasses.fields(found) if dataclasses.is_dataclass(found) else ()
            members = {*dir(found), *inspect.get_annotations(found), *(f.name for f in fields)}
            for member in sorted(each for each in members if not each.startswith("_")):
                is_method = inspect.isfunction(value := getattr(found, member, None))
                yield f"{name}.{member}" + "()" * is_method
                yield from arguments(f"{name}.{member}", value) if is_method else ()


def command_lines(name="dsgegen", command=main):
    yield name
    places = [each for each in command.params if isinstance(each, click.Argument)]
    for place, each in enumerate(places):
        yield f"{name} argument {place}" + " (needed)" * each.required
    for option in (each for each in command.params if isinstance(each, click.Option)):
        value = "" if option.is_flag else " VALUE" + "..." * option.multiple
        for flag in (*option.opts, *option.secondary_opts):
            yield f"{name} {flag}{value}" + " (needed)" * option.required
    for word, each in sorted(getattr(command, "commands", {}).items()):
        yield from command_lines(f"{name} {word}", each)


def lines():
    return [*python_lines(), *command_lines()]


if __name__ == "__main__":
    print("\n".join(lines()))
