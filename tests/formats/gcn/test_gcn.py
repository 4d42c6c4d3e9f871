"""Small .gcn files against closed forms, directly and once converted to YAML."""

import numpy as np
import pytest
from helpers import distance, write

import dsgegen
from dsgegen.exports.module import write_module

GROWTH = """
options { output LaTeX = FALSE; };
tryreduce { Kd[], profit[]; };

block SAVER  # comments come in three kinds
{
    definitions { felicity[] = log(C[]); };  % this
    controls { C[], K[]; };                  // and this
    objective { V[] = felicity[] + patience * E[][V[1]] : m[]; };
    constraints { C[] + K[] = rent[] * K[-1] + profit[] : mu[]; };
    calibration { patience = 1 / 1.04; };
};

block MAKER
{
    definitions { felicity[] = Y[] - rent[] * Kd[]; }
    controls { Kd[], Y[]; }
    objective { profit[] = felicity[]; }
    constraints { Y[] = Z[] * Kd[] ^ share; }
    identities { Kd[] = K[-1]; log(Z[] / Z[ss]) = 0.5 * log(Z[-1]) + news[]; }
    shocks { news[]; }
    calibration { K[ss] / Y[ss] = 0.25 -> share; }
}
"""

TRADE = """
indexsets
{
    GOODS = 'g' ~ {'1' .. '3'};
    PEOPLE = {'1' .. '4'} \\ {'3', '4'};
    PRICED = (GOODS | {'g1'}) & GOODS \\ {'g1'};
    PRICED <= GOODS?
}
block <i::PEOPLE> TRADER
{
    controls { <g::GOODS> X<i, g>[]; }
    objective { U<i>[] = PROD<g::GOODS> X<i, g>[] ^ taste<g>; }
    constraints { SUM<g::GOODS> p<g>[] * X<i, g>[] = SUM<g::GOODS>(p<g>[] * stock<i>); }
    calibration { <g::GOODS\\'g3'> taste<g> = 0.25; taste<'g3'> = 2 ^ -1 ^ 2; }
}
block MARKET
{
    identities
    {
        p<'g1'>[] = 1;
        <g::PRICED> SUM<i::PEOPLE> X<i, g>[] = SUM<i::PEOPLE> stock<i>;
        X[] = -SUM<i::PEOPLE> SUM<g::GOODS> KRONECKER_DELTA<g, 'g3'> * X<i, g>[] + tanh(1);
    }
}
"""

DIALECT = """
assumptions { positive { K[], L[], a; }; };
block STEADY_STATE
{
    definitions { ratio[ss] = a / (1 - a) * w / r; };
    identities { L[ss] = ratio[ss] ** -a; };
};
block FIRM
{
    objective { @minimize cost[] = w * L[] + r * K[]; };
    controls { K[], L[]; };
    constraints { 1 + demand[] = K[] ** a * L[] ** (1 - a) : mc[]; };
    shocks { demand[] ~ Normal(mu=0, sigma=size); };
    calibration { a ~ maxent(Beta(), lower=0.1, upper=0.5) = 0.25; w = 2; r = 0.5; size = 0.1; };
};
"""


def load(tmp_path, text):
    return dsgegen.load(write(tmp_path, text, "model.gcn"))


@pytest.fixture(params=["as it is", "converted", "as a module"])
def opened(request, tmp_path):
    def opener(text, **values):
        economy = load(tmp_path, text).with_parameters(values)
        if request.param == "converted":
            economy.convert(tmp_path / "model.yaml")
            return dsgegen.load(tmp_path / "model.yaml")
        if request.param == "as a module":
            return dsgegen.load(write_module(economy._calibrated, tmp_path))
        return economy

    return opener


def test_blocks_definitions_and_calibration(opened):
    economy = opened(GROWTH)
    steady = economy.steady_state()
    assert steady[["share", "m", "rent"]].tolist() == pytest.approx([0.26, 1 / 1.04, 1.04])
    assert steady["K"] == pytest.approx(0.25 ** (1 / 0.74))
    response = economy.solve(log=["K"]).irf(2).loc["news", "K"]
    assert response.tolist() == pytest.approx([1, 0.5 + 0.26])


def test_index_sets_sums_and_products(opened):
    steady = opened(TRADE, stock=[1, 3]).steady_state()
    assert steady[["p[g2]", "p[g3]", "X_by[2,g1]"]].tolist() == pytest.approx([1, 2, 3])
    assert steady["X"] == pytest.approx(np.tanh(1) - 4)


def test_the_dialect_of_geconpy(opened):
    economy = opened(DIALECT)
    assert economy.steady_state()["mc"] == pytest.approx(2**0.25 * (2 / 0.75) ** 0.75)
    assert economy.solve().covariance.loc["demand", "demand"] == pytest.approx(0.01)


def test_a_firm_may_choose_a_lag(opened):
    text = GROWTH.replace("Kd[] = K[-1]; ", "").replace("Kd[], profit", "profit")
    assert opened(text.replace("Kd[]", "K[-1]")).steady_state()["share"] == pytest.approx(0.26)


def test_a_linear_model_takes_its_steady_values_as_coefficients(opened):
    economy = opened("""
        options { linear = True; };
        block STEADY_STATE { identities { y[ss] = 4; c[ss] = 0.5 * y[ss]; }; };
        block ALL { identities { y[ss] * y[] = c[ss] * c[]; c[] = e[]; }; shocks { e[]; }; };
        """)
    assert economy.solve().irf(1).loc[("e", 1), "y"] == pytest.approx(0.5)


def test_an_excluded_constraint_takes_its_lump_sum_with_it(opened):
    text = GROWTH.replace("constraints { C[] +", "constraints { @exclude tax[] + C[] +")
    steady = opened(text.replace("Kd[] = K[-1];", "Kd[] = K[-1]; Y[] = C[] + K[];")).steady_state()
    assert distance(steady, opened(GROWTH).steady_state()) < 1e-10


def test_a_parameter_without_a_value_is_asked_for(tmp_path):
    with pytest.raises(dsgegen.InputError, match=r"model.gcn:12:.*stock\[1\] has no value.*--set"):
        load(tmp_path, TRADE).steady_state()


def test_converted_yaml_is_what_a_person_would_write(tmp_path):
    load(tmp_path, GROWTH).convert(tmp_path / "out.yaml")
    text = (tmp_path / "out.yaml").read_text("utf-8")
    assert "      - mu: C + K = rent*K(-1) + profit\n" in text
    assert "targets:\n  share: K/Y = 0.25\n" in text


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("K[-1]; log", "K[-1] log", r"19:31: Unexpected 'log'. Is a ';' missing"),
        ("identities", "identites", "Did you mean 'identities'"),
        ("log(C[])", "lg(C[])", "Did you mean 'log'"),
        ("E[][V[1]]", "E[-1][V[1]]", "Only E\\[\\], today's expectation"),
        ("{ Y[] = Z[]", "{ focs @ SAVER; Y[] = Z[]", "as in a Ramsey problem"),
        ("-> share", "", "Name the parameter that this determines"),
        ("-> share", "-> share, other", "other is to be calibrated, but no equation"),
        ("{ Kd[], Y[]; }", "{ Kd[], Y[], L[]; }", r"16:27: The control L appears nowhere"),
        ("shocks { news[]; }", "shocks { <i::ALL> news<i>[]; }", "There is no set ALL"),
        ("tryreduce", "indexsets { A = {'x'}; A == 0? } tryreduce", "This test of the sets fails"),
    ],
)
def test_mistakes_are_placed_in_the_gcn_file(tmp_path, old, new, message):
    with pytest.raises(dsgegen.InputError, match=message):
        load(tmp_path, GROWTH.replace(old, new))


@pytest.mark.parametrize("name", ["two_country", "olg_agents", "olg_demography", "nk_flexible"])
def test_a_model_written_out_again_takes_the_same_path(name, tmp_path):
    original = dsgegen.load(name)
    original.convert(tmp_path / "again.yaml")
    assert (
        distance(dsgegen.load(tmp_path / "again.yaml").simulate().paths, original.simulate().paths)
        < 1e-10
    )
