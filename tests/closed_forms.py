"""Expected values that several test files need. Nothing here uses the package."""

import math

import numpy as np
from scipy.linalg import expm


def occurred(exposure):
    """That an event without repair has occurred, where `exposure` is its rate times the time."""
    return -math.expm1(-exposure)


def mean_between_tests(exposure):
    """The mean unavailability of a unit that each test renews, where `exposure` is its rate times the interval."""
    return 1 - occurred(exposure) / exposure


def passage_time(births, deaths):
    """The mean time in which a birth-and-death chain first climbs from its lowest state past the last of these."""
    stay = total = 0.0
    for birth, death in zip(births, deaths):
        stay = (1 + death * stay) / birth
        total += stay
    return total


def two_down(n, rate, absorbing=False):
    """That at least two of n like units are down at time 100, where one crew repairs at the rate 0.2."""
    rates = np.diag([(n - k) * rate for k in range(n)], 1) + np.diag([0.2] * n, -1)
    rates[2:] *= not absorbing
    return expm((rates - np.diag(rates.sum(axis=1))) * 100)[0, 2:].sum()
