"""Dynare's macro language. The expected texts are those of Dynare 5.3's preprocessor."""

import pytest
from helpers import mod, write

import dsgegen
from dsgegen.formats.mod.macros.expansion import expand
from dsgegen.language.syntax.source import Source

VALUES = {
    "1 + 2*3^2": "19",
    "-2^2": "-4",
    "1/3": "0.333333333333333",
    "7/2": "3.5",
    "1e-5": "1e-05",
    "1:2:6": "[1, 3, 5]",
    "5:-2:1": "[5, 3, 1]",
    '"a" + "b"': "ab",
    "[1, 2] + [2]": "[1, 2, 2]",
    "[1, 2, 3] - [2]": "[1, 3]",
    "[1, 2] | [2, 3]": "[1, 2, 3]",
    "[1, 2] & [2, 3]": "[2]",
    '[1, 2]*["a"]': "[(1, a), (2, a)]",
    "[1, 2]^2": "[(1, 1), (1, 2), (2, 1), (2, 2)]",
    "2 in [1, 2] && !(1 > 2)": "true",
    "[i^2 for i in 1:4 when mod(i, 2) == 0]": "[4, 16]",
    "[i in 1:5 when i > 3]": "[4, 5]",
    "[i + j for (i, j) in [1, 2]*[10]]": "[11, 12]",
    "length([1, 2]) + sum(1:4)": "12",
    '(string) 1 + "x"': "1x",
    '(real) "2.5" + 1': "3.5",
    "isempty([]) || false": "true",
    "defined(nothing)": "false",
    "max(1, 2) + floor(2.7) + round(2.5)": "7",
}
PROGRAMS = {
    '@#define v = ["a", "b", "c"]\n@{v[2]} @{v[2:3]}': "b [b, c]",
    "@#define f(x, y) = x*y + k\n@#define k = 1\n@{f(2, 3)}": "7",
    '@#for (i, s) in [1, 2]*["a", "b"] when i != 2\nx_@{i}@{s}\n@#endfor': "x_1a x_1b",
    "@#define n = 2\n@#if n == 1\na\n@#elseif n == 2\nb\n@#else\nc\n@#endif": "b",
    "@#ifdef n\na\n@#else\nb\n@#endif\n@#ifndef n\nc\n@#endif": "b c",
    "@#define v = [1, \\\\\n 2] // two\n@{length(v)}": "2",
    "@#for i in 1:2\n@#for j in i:2\n@{i}@{j}\n@#endfor\n@#endfor": "11 12 22",
}
CASES = {**{f"@{{{code}}}": text for code, text in VALUES.items()}, **PROGRAMS}


@pytest.mark.parametrize(("code", "expected"), CASES.items())
def test_expansions(code, expected):
    assert " ".join(expand(Source("a.mod", code + "\n"), {})[0].text.split()) == expected


@pytest.mark.parametrize(
    ("code", "message"),
    [
        ("@#define size = 1\n@{sise}", r"a.mod:2:1: .*'sise' is not defined. Did you mean 'size'"),
        ("@#for i in 1:2\nx", "1:1: This has no @#endfor"),
        ("@#endif", "nothing to match"),
        ("@#defin a = 1", "Did you mean 'define'"),
        ("@{1 +}", "stops short"),
        ("@{1", "never closed"),
        ("@#define v = [1]\n@{v[2]}", "no item 2 among 1"),
        ('@#error "too few " + "countries"', "The file says: too few countries"),
        ('@#include "absent.mod"', "no file 'absent.mod'"),
        ("@#define f(x) = f(x)\n@{f(1)}", "2:1: "),
        ("@{1:1e12}", "more than"),
    ],
)
def test_faults_have_their_place(code, message):
    with pytest.raises(dsgegen.InputError, match=message):
        expand(Source("a.mod", code), {})


COUNTRIES = """
@#ifndef N
@#define N = 2
@#endif
var
@#for i in 1:N
  y_@{i}
@#endfor
;
model;
@#for i in 1:N
  y_@{i} = 0.5*y_@{i}(-1) + @{i}.25;
@#endfor
end;
"""


def test_lines_that_differ_in_their_digits_keep_them():
    steady = mod(COUNTRIES, macros={"N": 12}).steady_state()
    assert steady.to_dict() == pytest.approx({f"y_{i}": 2 * i + 0.5 for i in range(1, 13)})


def test_a_macro_variable_that_the_file_never_uses_is_named():
    with pytest.warns(dsgegen.ModelWarning, match="never uses the macro variable n"):
        mod(COUNTRIES, macros={"n": 3})


def test_a_fault_points_into_the_included_file_as_it_was_written(tmp_path):
    write(tmp_path, COUNTRIES.replace("y_@{i}(-1)", "y_@{i+1}(-1)"), "part.mod")
    with pytest.raises(dsgegen.InputError, match=r"part.mod:11:16: 'y_3' is not") as caught:
        dsgegen.load(write(tmp_path, '// whole\n@#include "part.mod"', "whole.mod"))
    assert "y_@{i+1}(-1)" in str(caught.value)


def test_a_file_that_includes_itself_is_refused(tmp_path):
    with pytest.raises(dsgegen.InputError, match="Does a file include itself"):
        dsgegen.load(write(tmp_path, '@#include "a.mod"', "a.mod"))
