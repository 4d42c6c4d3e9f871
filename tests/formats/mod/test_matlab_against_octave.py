"""Random MATLAB programs give what Octave gave for them, or are refused."""

import math
from collections import Counter

import pytest
from helpers import mod
from octave.compare import (
    SEARCHED,
    STORED_COUNT,
    is_refused,
    run_in_dsgegen,
    search_verdict,
    stored,
    verdict,
)
from octave.programs import program
from octave.written import DOUBTFUL, UNDERSTOOD, WRITTEN

from dsgegen.formats.mod.matlab.functions import FUNCTIONS


@pytest.fixture(scope="module")
def judged():
    return [(code, expected, verdict(code, expected)) for code, expected in stored()]


def test_the_stored_programs_are_those_of_the_generator(judged):
    assert {code for code, *_ in judged} == set(map(program, range(STORED_COUNT)))


def test_no_program_gives_another_value_than_in_octave(judged):
    assert [code for code, _, found in judged if found == "different"] == []


def test_most_programs_that_octave_runs_are_not_refused(judged):
    counts = Counter(found for *_, found in judged)
    assert counts["same"] > 4 * counts["refused"]


def test_every_function_is_among_the_programs_that_agree(judged):
    words = " ".join(code for code, _, found in judged if found == "same")
    used = set("".join(c if c.isalnum() or c == "_" else " " for c in words).split())
    assert FUNCTIONS.keys() - used == {"ln"}  # Dynare's, not MATLAB's


@pytest.mark.parametrize("code", UNDERSTOOD)
def test_arrays_of_structs_and_patterns_give_octaves_values(code):
    assert verdict(code, dict(stored(WRITTEN))[code]) == "same"


@pytest.mark.parametrize("code", DOUBTFUL)
def test_doubtful_uses_of_those_are_refused(code):
    assert is_refused(run_in_dsgegen(code))


def test_a_search_finds_the_solution_that_octave_finds_or_says_that_it_may_not():
    counts = Counter(search_verdict(*pair) for pair in stored(SEARCHED))
    assert counts["different"] == 0
    assert counts["same"] > 4 * (counts["refused"] + counts["warned"])


def test_a_parameter_that_keeps_its_formula_has_octaves_value(judged):
    numbers = {
        code: float(expected["r"][2][0].replace("NA", "NaN"))
        for code, expected, found in judged
        if found == "same"
        and "function " not in code
        and expected.get("r", [])[:2] in (["double", [1, 1]], ["logical", [1, 1]])
    }
    numbers = {code: n for code, n in numbers.items() if math.isfinite(n) and abs(n) < 1e15}
    places = range(len(numbers))
    text = "".join(f"var x{n}; parameters p{n};\n" for n in places)
    text += "".join(f"verbatim;\nclear\n{code}end;\np{n} = r;\n" for n, code in enumerate(numbers))
    found = mod(text + "model;" + "".join(f"x{n} = p{n};" for n in places) + "end;").parameters
    assert len(numbers) > 300
    assert {code: found[f"p{n}"] for n, code in enumerate(numbers)} == pytest.approx(
        numbers, rel=1e-12, abs=1e-15
    )
