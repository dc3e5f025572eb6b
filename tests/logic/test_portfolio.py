import numpy as np
import pytest
from numpy.testing import assert_allclose

import ramesu
from ramesu import limits
from ramesu.errors import LimitError
from ramesu.logic import assembly, attempts, portfolio
from ramesu.logic.attempts import Attempt, Sifting
from ramesu.logic.diagram import build
from ramesu.logic.ordering import orders
from ramesu.logic.program import Program
from tests.logic.circuits import (
    binary_rows,
    build_flat,
    distributions,
    events,
    random_circuit,
    shared_tree,
    truth_table,
    weigh,
)


def pairs_far_apart(count):
    """Twice `count` events, any pair of which fails the system: exponential in the order given."""
    circuit, literals = events(2 * count)
    return circuit, circuit.any_of(circuit.all_of(pair) for pair in zip(literals, literals[count:]))


def test_sifting_keeps_every_function_whole_variables_and_all(monkeypatch):
    sifts = []

    def sifted_at_once(module):
        attempt = Sifting(Program(module, next(orders(module))), compile=True)
        attempt._threshold = 4
        assert attempt.advance(10**9, 10**6)
        sifts.append(attempt.leaves != attempt.program.leaves)
        return attempt.part()

    monkeypatch.setattr(assembly, "race", sifted_at_once)
    for seed in range(80):
        circuit, root = random_circuit(seed, gates=20)
        table, rows = truth_table(circuit, root), distributions(circuit, seed)
        assert_allclose(build(circuit, root).probability(np.concatenate(rows))[0], weigh(table, rows), rtol=1e-12)
    assert sum(sifts) > 20


def test_collecting_garbage_keeps_every_function(monkeypatch):
    def cramped(module):
        free, attempt = (Attempt(Program(module, next(orders(module))), compile=True) for _ in range(2))
        free.advance(10**9, 10**6)
        for steps in range(10, 10**6, 10):
            if attempt.advance(steps, 10**6) and attempt.finished:
                break
            attempt._collect()
        assert attempt.used <= free.used
        return attempt.part()

    monkeypatch.setattr(assembly, "race", cramped)
    for seed in range(20):
        circuit, root = shared_tree(seed, variables=12, gates=25)
        true, _ = build(circuit, root).probability(np.full((24, 1), 0.5))
        assert true == truth_table(circuit, root).mean()


def test_another_order_wins_where_the_first_explodes(monkeypatch):
    monkeypatch.setattr(portfolio, "_HEAD_START", 1000)
    circuit, root = pairs_far_apart(40)
    diagram = build_flat(circuit, root, ranks=range(80))
    assert diagram.layers.size == 82
    assert diagram.probability(binary_rows([0.1] * 80))[1] == pytest.approx(0.99**40)


def test_sifting_rescues_a_module_that_no_order_fits(monkeypatch):
    monkeypatch.setattr(portfolio, "orders", lambda module: iter([next(orders(module))]))
    monkeypatch.setattr(limits, "DIAGRAM_NODES", 50_000)
    circuit, root = pairs_far_apart(24)
    diagram = build_flat(circuit, root, ranks=range(48))
    assert diagram.probability(binary_rows([0.1] * 48))[1] == pytest.approx(0.99**24)


@pytest.mark.parametrize(("limit", "value"), [("DIAGRAM_NODES", 300), ("DIAGRAM_STEPS", 1000)])
def test_past_a_limit_the_diagram_is_refused(limit, value, monkeypatch):
    monkeypatch.setattr(limits, limit, value)
    monkeypatch.setattr(portfolio, "_HEAD_START", 1)
    with pytest.raises(LimitError, match=f"{value:,}"):
        build(*shared_tree(1, variables=60, gates=120))


def test_bounds_enclose_the_truth_for_any_probabilities_and_close_in_on_it_for_the_given_ones(monkeypatch):
    race, rounds = assembly.race, portfolio.ever_finer
    monkeypatch.setattr(assembly, "race", lambda module: None if len(module.nodes) > 9 else race(module))
    monkeypatch.setattr(limits, "DIAGRAM_NODES", 20_000)
    monkeypatch.setattr(attempts, "_LEAST_STAKE", 1.0)
    open_cases = 0
    for seed in range(30):
        circuit, root = random_circuit(seed, variables=8, gates=16)
        table, rows = truth_table(circuit, root), distributions(circuit, seed)
        p, exact = np.concatenate(rows), np.array([weigh(table, rows), weigh(~table, rows)])
        monkeypatch.setattr("ramesu.logic.diagram.ever_finer", lambda *given: list(rounds(*given))[:2])
        rough = build(circuit, root, likelihood=p[:, 2])
        lower, gap = np.array(rough.probability(p)), rough.undecided(p)
        assert (lower <= exact * (1 + 1e-12)).all()
        assert_allclose(lower.sum(axis=0) + gap, 1, rtol=1e-12)
        open_cases += gap[0] > 1e-3
        monkeypatch.setattr("ramesu.logic.diagram.ever_finer", rounds)
        assert_allclose(np.array(build(circuit, root, likelihood=p[:, 2]).probability(p))[:, 2], exact[:, 2], rtol=2e-8)
    assert open_cases > 5


def test_solve_gives_labelled_bounds_past_the_limits_and_other_analyses_refuse(monkeypatch):
    monkeypatch.setattr(assembly, "race", lambda module: None)
    model = ramesu.loads("EVENT a, b, c PROBABILITY 0.1\nFAILURE ATLEAST(2, a, b, c, a AND b)")
    found = ramesu.solve(model).to_dict()
    assert found["solver"]["truncated"]
    assert found["outputs"]["failure"]["probability"][0] <= 0.028 <= found["outputs"]["failure"]["upper"][0] < 0.02801
    with pytest.raises(LimitError, match="bounds"):
        ramesu.importance(model)


def test_a_vote_too_wide_to_write_out_is_refused_at_once():
    circuit, literals = events(3000)
    with pytest.raises(LimitError, match="3,000 out of 6,000"):
        build(circuit, circuit.at_least(3000, literals * 2))


def test_a_grid_network_needs_no_second_order(monkeypatch):
    monkeypatch.delattr(portfolio, "_winner")
    nodes = [(row, column) for row in range(5) for column in range(10)]
    links = [(a, b) for a in nodes for b in nodes if (b[0] - a[0], b[1] - a[1]) in ((0, 1), (1, 0))]
    lines = [f"LINK n{a[0]}_{a[1]}, n{b[0]}_{b[1]} UNLESS e{k}" for k, (a, b) in enumerate(links)]
    head = [f"EVENT e{{0..{len(links) - 1}}} PROBABILITY 1e-9", "NETWORK cut FROM n0_0 TO n4_9"]
    result = ramesu.solve(ramesu.loads("\n".join([*head, *lines, "ENDNETWORK", "FAILURE cut"])))
    assert_allclose(result["failure"].probability, 2e-18, rtol=1e-7)  # The two links of either corner.
