import numpy as np
import pytest
from numpy.testing import assert_allclose

from ramesu.logic.diagram import build
from tests.logic.circuits import distributions, random_circuit, truth_table, weigh


@pytest.mark.parametrize("modular", [True, False])
def test_both_probabilities_agree_with_truth_tables(modular):
    for seed in range(300):
        circuit, root = random_circuit(seed, gates=1 + seed % 13)
        table, rows = truth_table(circuit, root), distributions(circuit, seed)
        true, false = build(circuit, root, modular=modular).probability(np.concatenate(rows))
        assert_allclose([true, false], [weigh(table, rows), weigh(~table, rows)], rtol=1e-12)
