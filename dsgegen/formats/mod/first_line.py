"""The options of Dynare's command line, which a file may give as `// --+ options: ... +--`."""

import re
from dataclasses import dataclass, field

from dsgegen.formats.mod.keywords import words
from dsgegen.language.syntax.source import Source, Span, Text

_LINE = re.compile(r"[\r\n]*[ \t]*//[ \t]*--\+[ \t]*options:([^+\n]*)\+--")
IDLE = words("""
    compute_xrefs conffile console cygwin debug fast json jsonderivsimple jsonstdout language
    linemacro matlabroot mexext mingw minimal_workspace msvc noclearall nocommutativity
    noemptylinemacro nograph nointeractive nolinemacro nolog nopathchange nopreprocessoroutput
    notime notmpterms nowarn onlyclearglobals onlyjson onlymacro onlymodel output parallel
    parallel_follower_open_mode parallel_slave_open_mode parallel_test parallel_use_psexec
    params_derivs_order savemacro stochastic transform_unary_ops use_dll warn_uninit
""")
"""These change no number."""


@dataclass
class FirstLine:
    macros: list[tuple[str, str, Text]] = field(default_factory=list)
    """The name, the expression and the place of each -D."""
    folders: list[str] = field(default_factory=list)
    """Where @#include looks."""
    is_strict: bool = True
    warnings: list[str] = field(default_factory=list)


def read_first_line(source: Source) -> FirstLine:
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
        elif name not in IDLE:
            result.warnings.append(
                text.span.locate(
                    f"dsgegen does not know the option '{name}'. The results are those without it,"
                    " and may differ from Dynare's."
                )
            )
    return result
