"""What all the MATLAB code of one file shares: its folders, its functions, and its limits."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any, Protocol

from dsgegen.formats.mod.matlab.functions import FUNCTIONS
from dsgegen.formats.mod.matlab.parser import parse_tokens
from dsgegen.formats.mod.matlab.tokens import Token, tokenise_line
from dsgegen.formats.mod.matlab.values import MaybeValue, Unsupported, Value
from dsgegen.language.syntax.source import Span, Text
from dsgegen.language.syntax.tree import Expression, Name

if TYPE_CHECKING:
    from dsgegen.formats.mod.matlab.evaluator import Evaluator

Lookup = Callable[[Name], MaybeValue | None]
"""A function that returns the value of a variable, or None if the name is no variable."""
MAX_STEPS = 200_000
"""The number of statements and calls after which a loop is abandoned."""
MAX_REPEATED_STEPS = 2_000_000
"""The same limit for all the trials of searches and the runs of a steady-state file together."""
_ELEMENTS_PER_STEP = 1000
_MAX_PARSED = 20_000
_MODULES = {
    "higher_order": "feval bsxfun cellfun arrayfun str2func deal eval getfield",
    "files": "load",
    "patterns": "regexp regexpi regexprep",
    "tables": "csvread dlmread readmatrix importdata xlsread",
    "folders": """addpath rmpath cd genpath pwd fullfile filesep fileparts mfilename isfile isfolder
        isdir mkdir copyfile movefile fopen getenv""",
    "arrays": """filter conv repelem meshgrid ndgrid polyfit trapz circshift blkdiag toeplitz
        logspace nchoosek nthroot cov corr corrcoef pinv expm sqrtm logm squeeze cat spline
        pchip""",
    "distributions": """logncdf lognpdf logninv expcdf exppdf expinv gamcdf gampdf gaminv betacdf
        betapdf betainv chi2cdf chi2pdf chi2inv tcdf tpdf tinv wblcdf wblpdf wblinv evcdf evpdf
        evinv unifcdf unifpdf unifinv erfinv erfcinv gammainc betainc stdnormal_cdf stdnormal_pdf
        stdnormal_inv""",
    "searches.options": "optimset optimoptions optimget",
    "searches.one_root": "fzero",
    "searches.systems": "fsolve csolve",
    "searches.minima": "fminsearch fminbnd fminunc fmincon lsqnonlin",
    "searches.integrals": "integral quad quadgk",
}
MODULE_OF = {name: module for module, names in _MODULES.items() for name in names.split()}
"""The module of each built-in function that takes a whole `Call`. It is imported on first use."""


@dataclass(slots=True)
class Call:
    """One call of a function: its arguments, the number of results wanted, and where it is made."""

    arguments: list[Value]
    count: int
    span: Span
    evaluator: Evaluator

    @property
    def given(self) -> list[Any]:
        """The data of the arguments."""
        return [each.require_complete().data for each in self.arguments]

    @property
    def session(self) -> Session:
        return self.evaluator.session

    def returning(self, *results: Any) -> list[MaybeValue]:
        """Returns the data `results` as values that depend on all the arguments."""
        return [Value.computed(each, self.arguments) for each in results]


Callee = Callable[[Call], list[MaybeValue]]
"""A function that takes a whole `Call`, and returns its results."""


class FunctionScope(Protocol):
    """The functions that code can call from one place, beside the built-in ones."""

    def find(self, name: str) -> Callee | None:
        """Returns the function of that name, or None."""


class SearchPath:
    """The .m files in the model's folder, and then in the folders that `addpath` has added."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.added: list[Path] = []
        self.files: dict[str, Path] = {}
        """The file for each name of a function or a script."""
        self.written: dict[str, Mapping[str, MaybeValue]] = {}
        """The variables that `save` would have put in each file, or none if they are not known."""
        self.made: set[Path] = set()
        """The folders that `mkdir` would have made."""
        self.has_unknown_writes = False
        """Whether code that could not be run may have written a file."""
        self.set_added([])

    def file_key(self, name: str) -> str:
        """Returns the key of a file in `written`: its whole path, without the suffix `.mat`."""
        return os.path.abspath(self.folder / name.replace("\\", "/")).removesuffix(".mat")

    def record_written(self, name: str, variables: Mapping[str, MaybeValue]) -> None:
        """Records that the code would have written a file, so that the one on disk is stale."""
        self.written[self.file_key(name)] = variables

    def require_unwritten(self, path: Path, span: Span) -> None:
        """Raises `Unsupported` at `span` if the code would have rewritten the .m file `path`."""
        if self.written and os.path.abspath(path) in self.written:
            raise Unsupported(
                span, f"The code would first write {path.name}, and dsgegen writes no file"
            )

    def is_folder(self, name: str) -> bool:
        """Returns whether a folder exists, or would have been made."""
        path = Path(os.path.abspath(self.folder / name.replace("\\", "/")))
        return os.path.isdir(path) or path in self.made

    def set_added(self, folders: list[Path]) -> None:
        """Replaces the added folders, of which earlier ones take precedence."""
        self.added = list(dict.fromkeys(folders))
        found = (path for each in (self.folder, *self.added)[::-1] for path in each.glob("*.m"))
        self.files = {path.stem: path for path in found if path.is_file()}

    def locate(self, name: str, *suffixes: str) -> Path | None:
        """Returns the file `name` in the first folder that has it, trying the `suffixes` first."""
        written = name.replace("\\", "/")
        paths = (
            folder / f"{written}{suffix}"
            for folder in (self.folder, *self.added)
            for suffix in (*suffixes, "")
        )
        return next((path for path in paths if path.is_file()), None)


class Session:
    """The state of MATLAB apart from its variables, while one .mod file is interpreted."""

    def __init__(self, folder: Path) -> None:
        self.path = SearchPath(folder)
        self.scope: FunctionScope | None = None
        """The user's functions that the running code can call."""
        self.warnings: list[str] = []
        self.untracked: set[str] = set()
        """The names that have determined a condition, an index, a count or an option."""
        self.steps = self.repeated_steps = 0
        """The work done so far, which counts towards `MAX_STEPS` and `MAX_REPEATED_STEPS`."""
        self.doubtful_rows = range(0)
        """The rows of Dynare's results that code must not pick singly, once it has read any."""
        self.searches = 0
        """The number of searches, such as `fsolve`, that are under way."""
        self.is_trial = False
        """True while a search tries a point, whose formulas and sources nothing will keep."""
        self._parsed: dict[tuple[Text, tuple[Token, ...]], Expression] = {}

    def find(self, name: str) -> Callee | None:
        """Returns the user's function `name`, or else the built-in one that takes a `Call`."""
        found = self.scope.find(name) if self.scope else None
        if found is None and name in MODULE_OF:
            return import_module(f"{__package__}.{MODULE_OF[name]}").CALLEES[name]
        return found

    def is_function(self, name: str) -> bool:
        """Returns whether the running code can call a function of that name."""
        return name in FUNCTIONS or name in MODULE_OF or self.find(name) is not None

    def count_call(self, span: Span) -> None:
        """Counts a call as a step, and raises `Unsupported` once the limits are reached."""
        self.steps += 1
        if self.steps > MAX_STEPS or self.repeated_steps > MAX_REPEATED_STEPS:
            raise Unsupported(span, "This takes too long to interpret")

    def count_elements(self, value: MaybeValue) -> None:
        """Counts the assignment of a large array as further steps."""
        self.steps += getattr(getattr(value, "data", None), "size", 0) // _ELEMENTS_PER_STEP

    @contextmanager
    def repeating(self) -> Iterator[None]:
        """Counts the steps in the `with` block on their own, and then as repeated steps."""
        before, self.steps = self.steps, 0
        try:
            yield
        finally:
            self.repeated_steps += self.steps
            self.steps = before

    def warn(self, span: Span, message: str) -> None:
        """Records a warning, unless it concerns only a point that a search tries."""
        if not self.is_trial:
            self.warnings.append(span.locate(message))

    def parse(self, tokens: Sequence[Token], whole: Text) -> Expression:
        """Parses an expression, only once however often a loop or a search comes to it."""
        key = whole, tuple(tokens)
        if (node := self._parsed.get(key)) is None:
            if len(self._parsed) > _MAX_PARSED:
                self._parsed.clear()
            node = self._parsed[key] = parse_tokens(tokens, whole)
        return node

    def parse_text(self, code: str, span: Span) -> Expression:
        """Parses the one expression in a string that the code at `span` has built."""
        statements, end = tokenise_line(code, 0, len(code))
        if len(statements) != 1 or code[end:].strip():
            raise ValueError("one expression is needed here")
        return parse_tokens(statements[0], built_text(code, span))


def built_text(code: str, span: Span) -> Text:
    """Returns code that was built as a string, whose errors point at `span`."""
    text = span.text
    return Text(code, text.source, text.offset(span.start), text.offset(span.end - 1) + 1, True)
