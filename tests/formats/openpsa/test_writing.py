"""Exported trees mean the same to SCRAM and to our own reader, and the rest is refused."""

import pytest

import ramesu
from ramesu.errors import RamesuError
from ramesu.formats.openpsa import write
from ramesu.model.evaluation import evaluate
from tests.formats.openpsa.documents import (
    TIME,
    define,
    document,
    event,
    group,
    load,
    needs_scram,
    scram,
    tag,
    unavailability,
)

FOUR = "EVENT a PROBABILITY 0.1\nEVENT b PROBABILITY 0.2\nEVENT c PROBABILITY 0.3\nEVENT d PROBABILITY 0.4\n"
TREES = [
    FOUR + "FAILURE a AND NOT (b OR c) OR a XOR b XOR c XOR d",
    FOUR + "GATE g = a OR b\nFAILURE ATLEAST(2, g, c, c, d) AND ATMOST(3, a, b, c, d) OR EXACTLY(1, a, b) AND d.ok",
    FOUR + "PARAM on = 1\nGATE house = on == 1\nFAILURE house AND a OR on > 2 AND b OR COUNT(b, c, d) <> 1 AND TRUE",
    FOUR + "ASSUME / a,failed /\nFAILURE a AND b OR c.repair",
    'TITLE 1 <&> 2\nEVENT "a b", "a.b", "1--x-", Öl PROBABILITY 0.1\nLABEL Öl <oil>\n'
    'FAILURE "a b" AND "a.b" OR "1--x-" AND Öl',
    "EVENT a, b, c RATE 1e-3\nCCF g ALPHA 0.8, 0.15, 0.05 OF a, b, c\nFAILURE ATLEAST(2, a, b, c)",
    "EVENT a PROBABILITY 0.1 RATE 1e-3 MTTR 400\nEVENT b RATE WEIBULL(2, 900)\nFAILURE a AND b",
    "EVENT a RATE 1e-3 TEST 300\nEVENT b RATE 2e-3 TEST 300 FIRST 70 MTTR 50\nFAILURE a AND b",
    "PARAM r = 1e-3 ~ LOGNORMAL(ef=3)\nPARAM s = IF(r > 1, 1, MAX(r, 2 * r) / 4)\nEVENT a RATE s\nFAILURE a",
    "COMPONENT p STATES up, down\nIF / p,up / THEN $ 1e-3\nDO / p,down /\nENDIF\n"
    "IF p THEN $ 0.01\nDO / p,0 /\nENDIF\nFAILURE p",
]


@pytest.mark.parametrize("text", TREES)
def test_a_tree_is_read_back_with_the_same_result(tmp_path, text):
    model = ramesu.loads(f"MISSION 1000\n{text}")
    assert unavailability(load(tmp_path, write(model)), 1000) == pytest.approx(unavailability(model, 1000), rel=1e-8)


@needs_scram
@pytest.mark.parametrize("text", TREES)
def test_scram_reads_a_tree_and_agrees(tmp_path, text):
    model = ramesu.loads(f"MISSION 1000\n{text}")
    assert scram(tmp_path, write(model), 1000) == {"failure": pytest.approx(unavailability(model, 1000), rel=6e-6)}


def test_an_imported_group_keeps_its_shares_of_the_unavailability(tmp_path):
    pumps = group("MGL", [0.2, 0.3], tag("periodic-test", 1e-3, 0.02, 300, 50, TIME), first=2)
    model = load(tmp_path, document(define("gate", "top", tag("and", *map(event, "abc"))), pumps))
    assert unavailability(load(tmp_path, write(model)), 1000) == pytest.approx(unavailability(model, 1000), rel=1e-8)


@pytest.mark.parametrize(
    "kind", ["NORMAL(sd=0.01)", "GAMMA(sd=0.01)", "BETA(sd=0.01)", "LOGNORMAL(ef=2)", "UNIFORM(0, 0.2)"]
)
def test_a_distribution_is_read_back_as_it_was(tmp_path, kind):
    model = ramesu.loads(f"PARAM p = 0.1 ~ {kind}\nEVENT a PROBABILITY p\nFAILURE a")
    before, after = (each.parameter["p"] for each in (model, load(tmp_path, write(model))))
    assert evaluate(after.value, {}) == pytest.approx(0.1)
    assert after.distribution.kind == before.distribution.kind
    for (key, value), (other, same) in zip(before.distribution.arguments, after.distribution.arguments, strict=True):
        assert (key, evaluate(value, {})) == (other, pytest.approx(evaluate(same, {})))


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("FAILURE a PAND b", '"failure" has the temporal gate PAND'),
        ("WHEN a DO / b,failed /\nFAILURE b", '"b" is set by a WHEN line'),
        ("IF a THEN $ 1\nDO / b,failed /\nENDIF\nFAILURE b", '"b" depends on "a"'),
        ("INITIAL / a,1 b,1 / $ 0.1\nFAILURE b", '"b" is set together with "a"'),
        ("EVENT c RATE 1e-6 * TIME\nFAILURE c", '"c" has a rate that changes'),
        ("EVENT c PROBABILITY 0.1 RATE 1 TEST 5\nFAILURE c", '"c" has a transition that none'),
        ("FAILURE c.repair\nEVENT c RATE 1 TEST 5 MTTR 1", 'more states of "c"'),
        ("COMPONENT c STATES ok, x, y\nINITIAL / c,x / $ 0.1\nINITIAL / c,y / $ 0.1\nFAILURE c", "2 modes of failure"),
        ("PARAM p = 0.1 ~ TRIANGULAR(0, 0.1, 0.2)\nEVENT c PROBABILITY p\nFAILURE c", '"p" has a triangular'),
        ("PARAM p = 0.1 ~ UNIFORM(0, 0.5)\nEVENT c PROBABILITY p\nFAILURE c", '"p" is not the mean'),
    ],
)
def test_what_the_format_cannot_express_is_refused_by_name_and_line(text, words):
    with pytest.raises(RamesuError, match=words) as caught:
        write(ramesu.loads(f"MISSION 10\nEVENT a, b RATE 1e-3\n{text}"))
    assert caught.value.place.line == 3
