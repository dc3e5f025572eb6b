import pytest
from matplotlib.figure import Figure

import ramesu
from ramesu.views import figures

TEXT = """TITLE $5 < _x^{ pumps
MISSION 100
PARAM "$a_" = 1e-3 ~ LOGNORMAL(ef=10)
PARAM m = 5 ~ UNIFORM(1, 10)
PARAM p = 0.5
EVENT x RATE "$a_" MTTR m
EVENT y PROBABILITY p
FAILURE x AND y"""


def drawn(result):
    figure = figures.offscreen(result.plot)
    assert "$5 &lt; _x^{ pumps" in figures.rendered([figure], "svg").decode()
    return figure.axes


def legend(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


def test_a_sweep_draws_sorted_lines_on_the_axis_that_suits_its_points():
    result = ramesu.sweep(ramesu.loads(TEXT), vary={"m": [100, 1, 10]}, target=0.002)
    (ax,) = drawn(result)
    assert (ax.get_xscale(), ax.get_xlabel()) == ("log", "m (h)")
    assert ax.lines[0].get_ydata().tolist() == result.models[0].values[[1, 2, 0]].tolist()
    assert legend(ax)[0].startswith("Meets the target up to 4.")


def test_two_parameters_give_a_heat_map_for_each_model_on_one_scale():
    models = [ramesu.loads(TEXT), ramesu.loads(TEXT, **{"$a_": 0.1})]
    result = ramesu.sweep(*models, vary={"m": [1, 2, 3], "p": [0.1, 0.2]}, target=3e-4)
    first, second = (ax.collections[0] for ax in drawn(result)[:2])
    assert second.get_array().T.ravel().tolist() == result.models[1].values.tolist()
    assert first.norm is second.norm


def test_three_parameters_cannot_be_drawn():
    with pytest.raises(ramesu.RamesuError, match="one or two parameters"):
        ramesu.sweep(ramesu.loads(TEXT), vary={"m": [1], "p": [1], "$a_": [1]}).plot()


def test_the_histogram_holds_every_sample_and_the_bands_stand_beneath_it():
    result = ramesu.uncertainty(ramesu.loads(TEXT), n=64, exceed=0.01)
    histogram, bands = drawn(result)
    assert sum(bar.get_height() for bar in histogram.patches) == pytest.approx(1)
    assert bands.lines[0].get_ydata().tolist() == result.bands["p50"].tolist()
    ax = Figure().add_subplot()
    assert result.plot(ax) is ax and len(ax.figure.axes) == 1


def test_a_metric_that_is_always_zero_can_be_drawn():
    model = ramesu.loads(TEXT, p=0)
    assert drawn(ramesu.uncertainty(model, n=8))[0].get_xscale() == "linear"
    assert drawn(ramesu.sensitivity(model, parameters=["m"]))[0].get_xscale() == "linear"


def test_the_tornado_spans_low_to_high_and_marks_what_is_clipped():
    result = ramesu.sensitivity(ramesu.loads(TEXT))
    (ax,) = drawn(result)
    ends = [bar.get_x() + bar.get_width() for bar in ax.patches]
    assert ends == pytest.approx([row[side] for side in ("low", "high") for row in result.parameters.values()])
    assert [bool(bar.get_hatch()) for bar in ax.patches] == [False] * 5 + [True]


@pytest.mark.parametrize(("method", "key"), [("morris", "mu_star"), ("sobol", "ST")])
def test_indices_are_drawn_in_their_rank(method, key):
    result = ramesu.sensitivity(ramesu.loads(TEXT), method=method, n=8)
    (ax,) = drawn(result)
    assert [bar.get_width() for bar in ax.patches[:2]] == [row[key] for row in result.parameters.values()]
