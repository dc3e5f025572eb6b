import gc
import pickle

import pytest

import ramesu
from ramesu import RamesuError
from ramesu.formats.loading import reload
from tests.paths import SPECS

XML = """<opsa-mef><define-fault-tree name="t">
<define-gate name="top"><or><basic-event name="a"/><basic-event name="b"/></or></define-gate></define-fault-tree>
<model-data><define-parameter name="p"><float value="0.1"/></define-parameter>
<define-basic-event name="a"><parameter name="p"/></define-basic-event>
<define-basic-event name="b"><float value="0.5"/></define-basic-event></model-data></opsa-mef>"""


@pytest.mark.parametrize("spec", sorted([*SPECS.glob("*.ram"), *SPECS.glob("*/*.ram")]), ids=lambda path: path.name)
def test_every_example_loads_without_a_warning(spec):
    assert ramesu.load(spec).warnings == ()


def test_an_override_takes_units_keeps_the_distribution_and_moves_its_followers():
    model = ramesu.loads("PARAM T = 1 ~ LOGNORMAL(ef=3)\nPARAM half = T / 2\nEVENT a RATE half", t="2 w")
    assert model.values() == {"T": 336, "half": 168}
    assert model.parameter["T"].distribution.kind == "lognormal"
    assert model.origin.overrides == (("T", 336),)


def test_an_unknown_or_repeated_override_is_refused():
    with pytest.raises(RamesuError, match='Did you mean "lambda"'):
        ramesu.load(SPECS / "crew.ram", lamda=1)
    with pytest.raises(RamesuError, match="set twice"):
        ramesu.load(SPECS / "crew.ram", n=2, N=3)


def test_a_model_is_read_again_without_its_files(tmp_path):
    (tmp_path / "my data").mkdir()
    (tmp_path / "m.ram").write_text('PARAM n = 2\nINCLUDE "my data\\a.ram"\nFAILURE ATLEAST(n, e{1..n})')
    (tmp_path / "my data/a.ram").write_text('INCLUDE "b.ram"\nEVENT e{1..n} PROBABILITY p')
    (tmp_path / "my data/b.ram").write_text("PARAM p = 0.5")
    origin = pickle.loads(pickle.dumps(ramesu.load(tmp_path / "m.ram", p=0.1, n=4))).origin
    tmp_path.rename(tmp_path.with_suffix(".gone"))
    assert ramesu.solve(reload(origin, {"N": 3}))["failure"].probability[0] == pytest.approx(1e-3)


@pytest.mark.parametrize("name", ["tree.xml", "TREE.XML", "tree"])
def test_an_imported_model_takes_overrides_and_is_checked_with_them(tmp_path, name):
    (tmp_path / name).write_text(XML)
    assert ramesu.solve(ramesu.load(tmp_path / name, p="20%"))["failure"].probability[0] == pytest.approx(0.6)
    with pytest.raises(RamesuError, match="probability"):
        ramesu.load(tmp_path / name, p=2)


@pytest.mark.parametrize(
    ("paths", "message"),
    [
        ((), "no model file"),
        ((3,), "no file name"),
        (("EVENT a RATE 1\nFAILURE a",), "loads"),
        ((SPECS / "a110.ram", SPECS / "crew.ram"), "only Open-PSA"),
        ((SPECS / "a110.ram", SPECS / "a110.ram"), "twice"),
    ],
)
def test_what_is_not_one_model_is_refused(paths, message):
    with pytest.raises(RamesuError, match=message):
        ramesu.load(*paths)


def test_the_collector_runs_again_after_a_refusal():
    with pytest.raises(RamesuError):
        ramesu.loads("nonsense")
    assert gc.isenabled()
