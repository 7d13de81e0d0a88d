"""Any process laid over the recordings, and how well it fits them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from identification.arrays import Floats, ReadOnlyArrays
from identification.estimation.refinement import Prepared, recorded_curve
from identification.models.process import Process


@dataclass(frozen=True, eq=False)
class Overlay(ReadOnlyArrays):
    """The fields are those of an Estimate."""

    fit_percent: float
    fit_percents: tuple[float, ...]
    curves: tuple[Floats, ...] = field(repr=False)


def overlay(process: Process, prepared: Sequence[Prepared], disturbances: Sequence[Floats]) -> Overlay:
    """`disturbances` are what was taken out of each recording's fitted part."""
    curves, errors, spreads = [], [], []
    for each, removed in zip(prepared, disturbances, strict=True):
        recording, whole = each.whole.recording, each.whole
        added = np.interp(whole.grid + whole.origin - each.part.origin, each.part.time, removed)
        curves.append(recorded_curve(whole, process, added))
        pv = recording.pv[used := recording.used & ~each.spikes & np.isfinite(curves[-1])]
        errors.append(float(np.linalg.norm(pv - curves[-1][used])))
        spreads.append(float(np.linalg.norm(pv - pv.mean())) or 1e-300)
    percents = tuple(100 * (1 - error / spread) for error, spread in zip(errors, spreads, strict=True))
    return Overlay(100 * (1 - math.hypot(*errors) / math.hypot(*spreads)), percents, tuple(curves))
