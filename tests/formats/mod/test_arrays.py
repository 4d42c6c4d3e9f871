"""MATLAB's less common functions on arrays give Octave's values, or are refused."""

import numpy as np
import pytest
from octave.compare import is_refused, run_in_dsgegen

DATA = "x = [1 2 4 7 8]; y = [0.5 0.9 1.4 1.2 0.3]; A = [1 2; 0.5 -1; 3 4];\n"
OCTAVE = {
    "filter(1, [1 -0.9], x)": [[1, 2.9, 6.61, 12.949, 19.6541]],
    "filter([1 1], 2, A)": [[0.5, 1], [0.75, 0.5], [1.75, 1.5]],
    "filter([1 1], [2 1], x')": [[0.5], [1.25], [2.375], [4.3125], [5.34375]],
    "conv([1 2], [1 0 3])": [[1, 2, 3, 6]],
    "conv([1; 2], [3; 4])": [[3], [10], [8]],
    "repelem([1 2], 2)": [[1, 1, 2, 2]],
    "repelem([1; 2], [1 3])": [[1], [2], [2], [2]],
    "repelem(3, 2)": [[3, 3]],
    "meshgrid(1:2)": [[1, 2], [1, 2]],
    "polyfit(x, y, 2)": [[-0.086994219653, 0.78545279383, -0.26454720617]],
    "polyfit(x', y', 0)": [[0.86]],
    "trapz(y)": [[3.9]],
    "trapz(x, y)": [[7.65]],
    "circshift(x, 2)": [[7, 8, 1, 2, 4]],
    "circshift(A, -1)": [[0.5, -1], [3, 4], [1, 2]],
    "circshift(A, 1, 2)": [[2, 1], [-1, 0.5], [4, 3]],
    "blkdiag([1 2], 3)": [[1, 2, 0], [0, 0, 3]],
    "toeplitz([1 2])": [[1, 2], [2, 1]],
    "toeplitz([1 2], [1 3 4])": [[1, 3, 4], [2, 1, 3]],
    "logspace(-1, 1, 4)": [[0.1, 0.46415888336, 2.15443469, 10]],
    "nchoosek(30, 12)": [[86493225]],
    "nthroot([-27 2], 3)": [[-3, 1.2599210499]],
    "nthroot([-8 2], -3)": [[-0.5, 0.79370052598]],
    "cov(y)": [[0.213]],
    "cov(A)": [[1.75, 3], [3, 6.3333333333]],
    "corr(x', y')": [[-0.039077917663]],
    "corr(A)": [[1, 0.90112711378], [0.90112711378, 1]],
    "corrcoef(x, y)": [[1, -0.039077917663], [-0.039077917663, 1]],
    "pinv(A)": [
        [-0.18181818182, 0.72727272727, 0.27272727273],
        [0.21212121212, -0.51515151515, 0.015151515152],
    ],
    "expm([0 1; -2 0.5])": [[0.001493257763, 0.90775582735], [-1.8155116547, 0.45537117144]],
    "[4 1; 1 3]^.5": [[1.98157763314, 0.270832206094], [0.270832206094, 1.71074542704]],
    "[4 1; 2 3]^-.3": [[0.682106707265, -0.0650728445454], [-0.130145689091, 0.747179551811]],
    "[1 -2; 2 1]^.5": [[1.27201964951, -0.786151377757], [0.786151377757, 1.27201964951]],
    "[1 0; 0 0]^.5": [[1, 0], [0, 0]],
    "2^[1 2; 3 4]": [[10.4827393896, 14.1518788283], [21.2278182425, 31.7105576321]],
    "sqrtm([4 1; 2 3])": [[1.96211650579, 0.273951471709], [0.547902943418, 1.68816503408]],
    "logm([4 1; 2 3])": [[1.30400766848, 0.305430243958], [0.610860487916, 0.998577424518]],
    "norminv([0 1])": [[-np.inf, np.inf]],
    "squeeze(x)": [[1, 2, 4, 7, 8]],
    "cat(1, 1:2, 3:4)": [[1, 2], [3, 4]],
    "cat(2, 1:2, 3)": [[1, 2, 3]],
    "spline(x, y, [0 3; 5 9])": [[-0.075163398693, 1.1812091503], [1.5740196078, -1.3099673203]],
    "spline(1:3, [1 4 2], 2.5)": [[3.625]],
    "spline(1:2, [1 4], 2.5)": [[5.5]],
    "pchip(x, y, [0 1.5 5 7.5 9])": [
        [0.068421052632, 0.71677631579, 1.3803629132, 0.8704208613, 0.076733780761]
    ],
    "interp1(x, y, [3; 7.5], 'spline')": [[1.1812091503], [0.82774714052]],
    "interp1(x', y', [3 7.5], 'pchip')": [[1.2289473684, 0.8704208613]],
    "interp1(flip(x), y, [0 9], 'spline', 'extrap')": [[-1.5718954248, -0.11062091503]],
    "interp1(x, y, [0 9], 'pchip', 'extrap')": [[0.068421052632, 0.076733780761]],
}
"""The value of each expression in Octave 7."""


@pytest.mark.parametrize("code", OCTAVE)
def test_a_function_gives_octaves_value(code):
    found = run_in_dsgegen(f"{DATA}r = {code};")["r"]
    assert found.shape == np.shape(OCTAVE[code])
    assert found == pytest.approx(np.array(OCTAVE[code]), rel=1e-9, abs=1e-14)


def test_grids_run_along_the_columns_or_the_rows():
    found = run_in_dsgegen("[a, b] = meshgrid(1:2, 3:5); [c, d] = ndgrid(1:2, 3:5);")
    assert found["a"].tolist() == found["c"].T.tolist() == [[1, 2]] * 3
    assert found["b"].tolist() == found["d"].T.tolist() == [[3, 3], [4, 4], [5, 5]]


@pytest.mark.parametrize(
    "code",
    [
        "r = interp1(x, y, 9, 'spline');",  # NaN in Octave, and a number in MATLAB
        "r = cov(x, y);",  # a number in Octave, and a matrix in MATLAB
        "r = conv(x, y');",
        "r = filter(1, [0 1], x);",
        "r = polyfit([1 1 1], [1 2 3], 1);",
        "r = pinv([1 2; 2 4 + 1e-14]);",
        "r = nthroot(-4, 2);",
        "r = [1 2; 2 1]^.5;",  # complex
        "r = [1 1; 0 1]^.5;",  # Octave gives the identity, which is no root
        "r = [1 1; 1 1]^.1;",
        "r = logm([1 0; 0 0]);",
        "r = normcdf(1, 0, -1);",
        "r = gamcdf(1, -1, 1);",
        "r = repelem(x, 1e9);",
        "r = cat(3, A, A);",
        "r = corr(x, y);",
        "[q, r] = polyfit(x, y, 1);",
    ],
)
def test_what_is_in_doubt_is_unknown(code):
    assert is_refused(run_in_dsgegen(DATA + code)["r"])


@pytest.mark.parametrize(
    ("formula", "start", "octave"),
    [
        ("gamcdf(1, s, 1) - 0.95", 2, 0.1920731215),
        ("norminv(s) - 2", 0.9, 0.9772498681),
        ("erfinv(s) - 1.5", 0.9, 0.9661051465),
        ("log10(s) + 2", 0.9, 0.01),
    ],
)
def test_a_search_steps_back_from_outside_a_domain(formula, start, octave):
    found = run_in_dsgegen(f"r = fsolve(@(s) {formula}, {start});")["r"]
    assert found.item() == pytest.approx(octave, rel=1e-7)


def test_a_search_that_never_enters_the_domain_finds_nothing():
    assert is_refused(run_in_dsgegen("r = fsolve(@(s) norminv(s) - 2, 2);")["r"])
