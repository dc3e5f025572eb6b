import sys
from xml.etree import ElementTree

import matplotlib
import numpy as np
import pytest

from ramesu.views import figures
from ramesu.views.curves import Curve, draw_curves

TIMES = np.linspace(0, 100, 101)
SAWTOOTH = Curve("saw", np.array([0.0, 50, 50, 100]), np.array([0, 2e-4, 0, 2e-4]), 1e-4, (50, 2e-4))


def drawn(*curves, **options):
    return figures.offscreen(lambda: draw_curves(curves, **{"title": "T"} | options)).axes[0]


def texts(ax):
    return [
        "".join(each.itertext())
        for each in ElementTree.fromstring(figures.rendered([ax.figure], "svg")).findall(".//{*}text")
    ]


def test_a_jump_is_vertical_and_the_mean_and_maximum_are_marked():
    ax = drawn(SAWTOOTH)
    curve, mean, peak = (line.get_xydata().tolist() for line in ax.lines)
    assert curve[1:3] == [[50, 2e-4], [50, 0]]
    assert (mean, peak) == ([[0, 1e-4], [100, 1e-4]], [[50, 2e-4]])
    assert "saw: mean (╌) 1.00e-4, maximum (○) 2.00e-4 at 50 h" in texts(ax)


@pytest.mark.parametrize(
    ("values", "scale"),
    [
        ([TIMES * 1e-6], "linear"),
        ([TIMES**4 * 1e-20], "log"),
        ([TIMES * 1e-6, TIMES * 1e-9], "log"),
        ([TIMES * 0], "linear"),
    ],
)
def test_the_axis_is_logarithmic_where_values_span_decades(values, scale):
    assert drawn(*(Curve("q", TIMES, each) for each in values)).get_yscale() == scale


def test_a_curve_that_is_always_zero_has_no_logarithmic_axis_even_on_request():
    assert drawn(Curve("q", TIMES, TIMES * 0), log=True, sil=True).get_ylim() == (0, 1)


def test_each_sil_band_is_named_within_its_decade():
    ax = drawn(Curve("q", TIMES, np.geomspace(1e-6, 1, 101)), sil=True)
    heights = {text.get_text(): (ax.transAxes - ax.transData).transform(text.get_position())[1] for text in ax.texts}
    assert heights == pytest.approx({f"SIL {level}": 10 ** (-level - 0.5) for level in (1, 2, 3, 4)})


def test_a_bound_is_not_shown_as_the_value():
    ax = drawn(Curve("q", TIMES, TIMES / 1000, mean=0.05, upper=TIMES / 500))
    assert "q: mean (╌) ≥ 0.0500, shaded up to the upper bound" in texts(ax)
    assert ax.get_ylim()[1] > 0.2


def test_thinning_a_long_curve_keeps_its_extremes():
    times, values = np.arange(100_001.0), np.full(100_001, 0.5)
    values[[777, 55_555]] = 0.9, 0.1
    points = drawn(Curve("q", times, values)).lines[0].get_xydata().tolist()
    assert len(points) < 10_000
    assert [777, 0.9] in points
    assert [55_555, 0.1] in points


@pytest.mark.parametrize("name", ["$x^$", r"a\$b $c", "_hidden", "<b>&amp;", r"$\frac$"])
def test_names_stay_text(name):
    shown = [text.lstrip("\u200b") for text in texts(drawn(Curve(name, TIMES, TIMES), title=name, ylabel=name))]
    assert shown.count(name) == 3


@pytest.mark.parametrize(("form", "start"), [("png", b"\x89PNG"), ("svg", b"<?xml"), ("pdf", b"%PDF")])
def test_the_same_plot_gives_the_same_bytes_and_changes_no_setting(form, start, tmp_path):
    settings, had_pyplot = dict(dict.items(matplotlib.rcParams)), "matplotlib.pyplot" in sys.modules
    for name in "ab":
        figures.save(drawn(SAWTOOTH).figure, tmp_path / f"{name}.{form.upper()}")
    first, second = (path.read_bytes() for path in tmp_path.iterdir())
    assert first == second
    assert first.startswith(start)
    assert (dict(dict.items(matplotlib.rcParams)), "matplotlib.pyplot" in sys.modules) == (settings, had_pyplot)
