"""The eight systems of the GRS report. The expected values were computed apart from this program, to 2 %."""

from functools import cache

import ramesu
from tests.paths import SPECS

FOLDER = SPECS / "architectures"
RATES = ["AL_rate", "AU_nsf_rate", "AU_sf_rate", "PU_nsf_rate", "PU_sf_rate", "VU_nsf_rate", "VU_sf_rate"]
STUDY = {
    "a222": (1.155e-4, [1.00, 78.6, 1.02, 1.00, 1.01, 1.00, 1.00]),
    "a222_mod": (3.12e-6, [1.11, 1.16, 1.97, 1.15, 1.56, 1.12, 1.12]),
    "a133": (1.43e-4, [1.00, 1.02, 1.01, 1.01, 1.00, 13.4, 6.95]),
    "a333": (3.21e-6, [1.11, 1.95, 1.27, 1.66, 1.00, 1.76, 1.38]),
    "a133a133": (3.05e-6, [1.11, 1.00, 1.00, 1.00, 1.00, 1.26, 1.13]),
    "a133b133": (5.48e-8, [15.3, 1.02, 1.00, 1.01, 1.00, 21.6, 10.5]),
    "a2mc1_33": (3.16e-6, [1.11, 1.96, 1.27, 1.67, 1.00, 1.21]),
    "a2mc2_44": (3.03e-6, [1.11, 1.00, 1.00, 1.00, 1.00, 1.00]),
}


@cache
def studied(name):
    """The classic value, and its ratio for each failure rate."""
    model, rates = ramesu.load(FOLDER / f"{name}.ram"), [*RATES[:5], "MC_sf_rate"] if "mc" in name else RATES
    found = ramesu.sensitivity(model, method="factor", metric="classic", parameters=rates)
    return found.nominal, [found.parameters[rate]["ratio"] for rate in rates]
