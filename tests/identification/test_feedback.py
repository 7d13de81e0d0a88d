"""Whether a controller was running."""

import numpy as np

from identification.signals.feedback import find_feedback
from tests.benchmarks.plants import plant
from tests.identification.simulated import closed_loop, recording


def test_a_controller_is_found_however_late_it_is_switched_on():
    late = closed_loop(plant(2, 4, [30]), 600, 0.5, 1.5, 30, noise=0.01)
    rest = 0.01 * np.random.default_rng(1).standard_normal(60_000)
    op, pv = np.append(0 * rest, late.op), np.append(rest, late.pv)
    found = find_feedback(recording(0.5 * np.arange(len(op)), op, pv, sp=np.append(0 * rest, late.sp)))
    assert (found.closed, found.sign) == (True, 1)
