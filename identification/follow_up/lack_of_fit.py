"""Whether a linear model leaves anything that a faulty valve could explain."""

import numpy as np

from identification.arrays import Floats
from identification.identify import Identification
from identification.signals.levels import noise_std, resolution
from identification.signals.recording import Recording

_QUIET = 1.15
"""A fit that leaves no more than this many times the PV's own noise has nothing for a valve to explain."""
_SMALL, _BY_LEVEL = 0.03, 3.0
"""Nor has one that leaves under this part of the PV's range, tied to the OP's levels by under this times chance."""
_FEW_MOVES = 30


def _has_loads(found: Identification) -> bool:
    return any(each.kind in ("load", "start") for own in found.disturbances for each in own)


def leaves_only_noise(found: Identification) -> bool:
    if all(is_one_step(recording) for recording in found.recordings):
        return True
    if _has_loads(found):  # Each may be a jump of the valve, or what it lost at a reversal.
        return False
    curves = found.compare_process(found.best_process).curves
    for index, recording in enumerate(found.recordings):
        curve = curves[index] - found.disturbance_curve(index)
        used = recording.used & ~found.spikes[index] & np.isfinite(curve)
        if not _is_noise(recording.pv[used] - curve[used], recording.pv[used], recording.op[used]):
            return False
    return True


def _is_noise(residual: Floats, pv: Floats, op: Floats) -> bool:
    """Slow noise counts too, if it is small and has nothing to do with the OP's level or its direction."""
    if residual.std() < _QUIET * max(noise_std(pv), resolution(pv) / 3, 1e-3 * np.ptp(pv)):
        return True
    holds = np.cumsum(np.diff(op, prepend=op[0]) != 0)
    groups = holds if holds[-1] < _FEW_MOVES else np.arange(len(op)) * 8 // len(op)
    means = np.bincount(groups, residual - residual.mean()) / np.bincount(groups)
    within = residual - residual.mean() - means[groups]
    # Fisher's F, with the count of independent samples N·(1 − ρ)/(1 + ρ) for noise with the autocorrelation ρ.
    memory = min(max(float(within[1:] @ within[:-1] / (within @ within + 1e-300)), 0.0), 0.9)
    chance = within.var() * (len(means) - 1) / len(op) * (1 + memory) / (1 - memory)
    return bool(means[groups].var() < _BY_LEVEL * chance and residual.std() < _SMALL * np.ptp(pv))


def is_one_step(recording: Recording) -> bool:
    before = recording.op[0] if recording.op_before is None else recording.op_before
    return int(np.count_nonzero(np.diff(recording.op, prepend=before))) < 2
