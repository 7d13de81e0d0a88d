"""A valve is stepped only where the OP moves, however long the log."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from identification.health.hammerstein import shortened
from identification.models.valve import Stem, Valve


@pytest.mark.parametrize("valve", [Valve(), Valve(3, 0), Valve(3, 2, True), Valve(3, 2, False, 0.5)], ids=str)
@pytest.mark.parametrize("block", [1, 7, 50])
def test_a_shortened_op_gives_the_block_means_of_a_stem_stepped_at_every_sample(valve, block):
    rng = np.random.default_rng(3)
    op = np.repeat(np.cumsum([0, *rng.normal(0, 2, 59)]), rng.choice([1, 1, 2, 3, 80], 60))
    stem = Stem(valve)
    expected = np.array([stem.follow(value) for value in op])[: len(op) // block * block]
    short, to_blocks = shortened(op, block)
    assert block == 1 or len(short) <= 120
    assert_allclose(to_blocks(valve.stem(short)[None])[0], expected.reshape(-1, block).mean(axis=1), atol=1e-12)
