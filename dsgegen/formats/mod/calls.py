"""Detects MATLAB statements that call Dynare's computations, so that none is skipped silently."""

import re
from collections.abc import Iterator

from dsgegen.formats.mod.keywords import TAKING_CODE, words
from dsgegen.formats.mod.matlab.session import SearchPath
from dsgegen.formats.mod.matlab.tokens import COMMENT, Token
from dsgegen.formats.mod.options import EXPECTATION_ERRORS
from dsgegen.formats.mod.statements import MatlabStatement, matlab_statements_in
from dsgegen.language.syntax.source import Source, Text, read_source

_FUNCTIONS = words(f"""
    stoch_simul steady_ evaluate_steady_state evaluate_steady_state_file resol dynare_resolve
    stochastic_solvers k_order_pert k_order_perturbation simult simult_ th_autocovariances
    disp_th_moments perfect_foresight_setup perfect_foresight_solver perfect_foresight_solver_core
    perfect_foresight_simulation {EXPECTATION_ERRORS}_setup {EXPECTATION_ERRORS}_solver
    sim1 sim1_linear extended_path
    extended_path_mc simul_backward_model backward_model_irf backward_model_forecast dyn_forecast
    det_cond_forecast imcforecast forcst dynare_estimation dynare_estimation_1 dynare_identification
    dynare_sensitivity dsge_likelihood DsgeSmoother evaluate_smoother evaluate_likelihood
    evaluate_planner_objective ramsey_policy discretionary_policy dynare
""")
"""Dynare's MATLAB functions that compute results."""
_AMBIGUOUS_NAMES = words("steady resid check simul irf forecast osr shock_decomposition")
"""The names of computing functions that files also use for their own variables.

Such a name counts as a call only on its own, with `()`, or with one of Dynare's structs as its
first argument.
"""
_DYNARE_STRUCTURE = re.compile(r"(M_|oo_|options_|var_list_)\b")
_ALL, _OUTPUT = "M_,options_,oo_", r"(?P<output>\w+|~)"
_PATH = rf"(?P<word>(?:perfect_foresight|{EXPECTATION_ERRORS})_(?:setup|solver))"
_STANDARD_CALLS = (
    r"(?P<word>steady|resid)(\(\))?",
    rf"{_PATH}(\(\))?",
    rf"(oo_|\[oo_(,{_OUTPUT})?\])={_PATH}\({_ALL}\)",
    rf"\[oo_\.steady_state,M_\.params(,{_OUTPUT})?\]=(?P<word>steady)_\({_ALL}\)",
    rf"(oo_\.dr\.eigval=)?(?P<word>check)\({_ALL}\)",
    rf"\[{_OUTPUT},oo_(,options_(,M_)?)?\]=(?P<word>stoch_simul)\({_ALL},.+\)",
    rf"({_OUTPUT}=)?(?P<word>stoch_simul)\(var_list_\)",
)
"""Patterns for the MATLAB calls that Dynare 4 to 6 generate for their own commands."""


def match_standard_call(statement: MatlabStatement) -> tuple[str, Token | None] | None:
    """Returns the Dynare command that a MATLAB call is equivalent to, or None.

    The command comes with the token of any extra output variable, such as `info`.
    """
    code = "".join(token.text for token in statement.tokens)
    for match in filter(None, (re.fullmatch(pattern, code) for pattern in _STANDARD_CALLS)):
        if [token.kind for token in statement.tokens[:2]] != ["name", "name"]:
            output = match.groupdict().get("output")
            named = (t for t in statement.tokens if t.kind == "name" and t.text == output)
            return match["word"], next(named, None)
    return None


def listed_in_call(statement: MatlabStatement) -> list[Token]:
    """Returns the tokens of the last argument of a standard call of `stoch_simul`."""
    texts = [token.text for token in statement.tokens]
    start = texts.index("stoch_simul") + 2
    return statement.tokens[start + 6 * (texts[start] == "M_") : -1]


def is_function_file(script: Source) -> bool:
    """Returns whether a .m file defines a function, and so is not a script."""
    return bool(re.match(rf"(?:{COMMENT}|\s)*+function\b", script.text, re.MULTILINE))


class CallFinder:
    """Finds calls of Dynare's computations, also inside the .m files on `path`."""

    def __init__(self, path: SearchPath) -> None:
        self._path = path
        self._in_file: dict[str, str | None] = {}

    def computation_in(self, statement: MatlabStatement) -> str | None:
        """Returns the first computing function that a statement calls, even indirectly, or None."""
        for name, is_called in _possible_calls(statement.tokens):
            if name in self._path.files:
                if found := self._computation_in_file(name):
                    return found
            elif name in _FUNCTIONS or (is_called and name in _AMBIGUOUS_NAMES):
                return name
        return None

    def _computation_in_file(self, name: str) -> str | None:
        if name not in self._in_file:
            self._in_file[name] = None  # a file may call itself
            script = read_source(self._path.files[name])
            whole = Text(script.text, script, 0, len(script.text))
            statements = matlab_statements_in(whole, 0, len(script.text))
            self._in_file[name] = next(filter(None, map(self.computation_in, statements)), None)
        return self._in_file[name]


def _possible_calls(tokens: list[Token]) -> Iterator[tuple[str, bool]]:
    """Yields each name in a statement that may be a function, and whether it is clearly called."""
    if tokens[0].text in ("try", "else", "otherwise") and tokens[1:]:
        tokens = tokens[1:]
    takes_code = any(token.text in TAKING_CODE for token in tokens)
    kinds = [token.kind for token in tokens]
    if kinds[:2] == ["name", "name"] and "(" not in kinds and "=" not in kinds and not takes_code:
        yield tokens[0].text, False  # the words of `save steady` are text
        return
    is_set = "=" in kinds and tokens[0].text not in ("if", "elseif", "while")
    for position in range(kinds.index("=") if is_set else 0, len(tokens)):
        token = tokens[position]
        after = "".join(t.text for t in tokens[position + 1 : position + 3])
        if token.kind == "string" and takes_code:
            is_alone = token.text[1:-1].strip("; ").isidentifier()
            yield from ((word, is_alone) for word in re.findall(r"\w+", token.text))
        elif token.kind == "name" and kinds[position - 1 : position] != ["."]:
            is_given = after == "()" or (
                after[:1] == "(" and bool(_DYNARE_STRUCTURE.fullmatch(after[1:]))
            )
            yield token.text, is_given or after == "(oo_.dr" or len(tokens) == 1
