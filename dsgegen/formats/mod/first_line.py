"""Reads Dynare's command-line options from a file's first line, `// --+ options: ... +--`."""

import re
from dataclasses import dataclass, field

from dsgegen.formats.mod.keywords import words
from dsgegen.language.syntax.source import Source, Span, Text

_LINE = re.compile(r"[\r\n]*[ \t]*//[ \t]*--\+[ \t]*options:([^+\n]*)\+--")
IGNORED = words("""
    compute_xrefs conffile console cygwin debug fast json jsonderivsimple jsonstdout language
    linemacro matlabroot mexext mingw minimal_workspace msvc noclearall nocommutativity
    noemptylinemacro nograph nointeractive nolinemacro nolog nopathchange nopreprocessoroutput
    notime notmpterms nowarn onlyclearglobals onlyjson onlymacro onlymodel output parallel
    parallel_follower_open_mode parallel_slave_open_mode parallel_test parallel_use_psexec
    params_derivs_order savemacro stochastic transform_unary_ops use_dll warn_uninit
""")
"""The command-line options that cannot change any result."""


@dataclass
class FirstLine:
    """The options in a file's first line that affect how dsgegen reads it."""

    macros: list[tuple[str, str, Text]] = field(default_factory=list)
    """The name, the expression and the source text of each `-D` option."""
    folders: list[str] = field(default_factory=list)
    """The folders of the `-I` options, in which `@#include` searches."""
    is_strict: bool = True
    """False under `nostrict`, which drops unused variables and the values of undeclared names."""
    warnings: list[str] = field(default_factory=list)


def read_first_line(source: Source) -> FirstLine:
    """Parses the options in the first line, if any, and collects warnings for unknown options."""
    result, line = FirstLine(), _LINE.match(source.text)
    for match in re.compile(r"[^,\s]+").finditer(source.text, *line.span(1)) if line else ():
        text = Text(match[0], source, *match.span())
        name, _, value = match[0].partition("=")
        if name.startswith("-D") and name[2:].isidentifier():
            result.macros.append((name[2:], value or "1", text))
        elif name.startswith("-I"):
            result.folders.append(match[0][2:].replace("\\", "/"))
        elif name == "nostrict":
            result.is_strict = False
        elif name in ("exclude_eqs", "include_eqs"):
            raise Span(text, 0, len(name)).error(
                f"The option '{name}' changes the model's equations, and dsgegen does not carry it"
                " out. Write out the equations that result, and remove it."
            )
        elif name not in IGNORED:
            result.warnings.append(
                text.span.locate(
                    f"dsgegen does not know the option '{name}'. The results are those without it,"
                    " and may differ from Dynare's."
                )
            )
    return result
