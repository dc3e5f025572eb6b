import numpy as np
import pytest
from scipy import stats

import ramesu
from ramesu.campaigns.distributions import drawn

U = np.array([1e-9, 1e-3, 0.05, 0.3, 0.5, 0.95, 1 - 1e-6])
GRID = (np.arange(20_000) + 0.5) / 20_000
SIGMA = np.log(3) / stats.norm.ppf(0.95)


def model(lines):
    return ramesu.loads(f"{lines}\nEVENT e PROBABILITY 0.1\nFAILURE e")


def values(declaration, u):
    return drawn(model(f"PARAM x = {declaration}"), ["x"], u[:, None])[:, 0]


@pytest.mark.parametrize(
    ("declaration", "reference"),
    [
        ("1e-4 ~ LOGNORMAL(ef=3)", stats.lognorm(SIGMA, scale=1e-4 * np.exp(-(SIGMA**2) / 2))),
        ("1 ~ LOGNORMAL(median=1e-20, ef=3)", stats.lognorm(SIGMA, scale=1e-20)),
        ("2 ~ NORMAL(sd=1.5)", stats.truncnorm(-2 / 1.5, np.inf, 2, 1.5)),
        ("6 ~ GAMMA(sd=3)", stats.gamma(4, scale=1.5)),
        ("0.25 ~ BETA(sd=SQRT(12 / 576))", stats.beta(2, 6)),
        ("3 ~ UNIFORM(2, 7)", stats.uniform(2, 5)),
        ("1e-5 ~ LOGUNIFORM(1e-9, 1e-2)", stats.loguniform(1e-9, 1e-2)),
        ("8 ~ TRIANGULAR(4, 8, 24)", stats.triang(0.2, 4, 20)),
        ("0 ~ TRIANGULAR(0, 0, 1)", stats.triang(0)),
    ],
)
def test_quantiles_are_those_of_scipy(declaration, reference):
    assert values(declaration, U) == pytest.approx(reference.ppf(U), rel=1e-6, abs=0)


@pytest.mark.parametrize("kind", ["LOGNORMAL", "GAMMA", "BETA"])
@pytest.mark.parametrize(("centre", "sd"), [(0.3, 0.1), (1e-6, 1e-6), (0.9, 0.05), (0.01, 0.0001)])
def test_the_mean_or_median_and_the_deviation_are_those_stated(kind, centre, sd):
    by_mean = values(f"{centre} ~ {kind}(sd={sd})", GRID)
    by_median = values(f"0.5 ~ {kind}(median={centre}, sd={sd})", GRID)
    assert [by_mean.mean(), np.median(by_median)] == pytest.approx([centre] * 2, rel=2e-4, abs=0)
    assert [by_mean.std(), by_median.std()] == pytest.approx([sd] * 2, rel=1e-2, abs=0)


@pytest.mark.parametrize(
    "kind", ["LOGNORMAL(ef=1 + w)", "LOGNORMAL(sd=w)", "NORMAL(sd=w)", "GAMMA(sd=w)", "BETA(sd=w)"]
)
def test_a_distribution_of_no_width_gives_its_mean(kind):
    assert drawn(model(f"PARAM w = 0\nPARAM x = 0.2 ~ {kind}"), ["x"], U[:, None]).ravel().tolist() == [0.2] * len(U)


def test_a_mean_and_an_argument_follow_the_parameters_sampled_before():
    lines = (
        "PARAM a = 1 ~ UNIFORM(1, 3)\nPARAM top = 2 * a\nPARAM b = 1 ~ UNIFORM(a, top)\nPARAM c = b ~ NORMAL(sd=0.01)"
    )
    samples = drawn(model(lines), ["a", "b", "c"], np.array([[0.5, 0.25, 0.5], [0.25, 0.5, 0.5]]))
    assert samples == pytest.approx(np.array([[2, 2.5, 2.5], [1.5, 2.25, 2.25]]))


def test_an_argument_that_a_sample_makes_invalid_is_refused_with_that_sample():
    lines = "PARAM z = 1 ~ UNIFORM(0, 2)\nPARAM a = 1 ~ UNIFORM(0, 4)\nPARAM b = 1.5 ~ UNIFORM(a, 2)"
    with pytest.raises(ramesu.RamesuError, match=r'"b" has lo = 3, hi = 2, in the sample with a = 3\n') as caught:
        drawn(model(lines), ["z", "a", "b"], np.array([[0.5, 0.25, 0.5], [0.1, 0.75, 0.5]]))
    assert caught.value.place.line == 3


@pytest.mark.parametrize(
    ("declaration", "words"),
    [
        ("0.1 ~ BETA(sd=0.4)", "sd must be below"),
        ("0 ~ GAMMA(sd=1)", "above 0"),
        ("2 ~ BETA(sd=0.1)", "between 0 and 1"),
    ],
)
def test_a_distribution_that_does_not_exist_is_refused(declaration, words):
    with pytest.raises(ramesu.RamesuError, match=words):
        values(declaration, U)


@pytest.mark.parametrize(("sd", "warned"), [(0.42, False), (0.44, True)])
def test_a_normal_that_loses_over_one_percent_is_warned_of(sd, warned):
    result = ramesu.uncertainty(model(f"PARAM x = 1 ~ NORMAL(sd={sd})"), n=2)
    assert any("truncation at 0 cuts off 1.2 %" in each.cause for each in result.warnings) == warned


@pytest.mark.parametrize(
    ("mean", "sd"), [(1e-07, 3.1622775018963785e-09), (2e-06, 6.324548989453728e-08), (1e-9, 1e-16), (1e-9, 1e-18)]
)
def test_a_beta_distribution_near_0_is_a_gamma_distribution(mean, sd):
    """The first two have a shape of just 1,000, for which scipy.special.betaincinv is off by a factor."""
    expected = stats.gamma.ppf(U, (mean / sd) ** 2, scale=sd**2 / mean)
    assert values(f"{mean} ~ BETA(sd={sd})", U) == pytest.approx(expected, rel=1e-6, abs=0)
