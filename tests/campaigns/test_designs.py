import numpy as np
import pytest

from ramesu.campaigns.designs import replicated


@pytest.mark.parametrize("sampling", ["sobol", "latin", "random"])
@pytest.mark.parametrize("n", [2, 13, 100])
def test_the_points_lie_inside_the_cube_and_do_not_depend_on_the_batches(sampling, n):
    points = [np.concatenate(list(replicated(sampling, n, 3, 7, rows))) for rows in (1, 4, 32)]
    assert points[0].shape == (n, 3) and points[0].min() > 0 and points[0].max() < 1
    assert np.array_equal(points[0], points[1]) and np.array_equal(points[0], points[2])
