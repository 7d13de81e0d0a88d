"""Starting points for the paths: a ladder of lags at every dead time, on a coarse copy of the record."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from identification.arrays import Floats
from identification.estimation.noise import cosine_transform
from identification.models.process import Process
from identification.signals.resampling import Samples

_POINTS, _DELAYS, _LAGS = 500, 48, 8
_WANDER_CORNER = 4
"""Coefficients slower than this count for less, so that edges outweigh levels."""
_ALIKE = 1e-3
"""Two curves of which less than this part differs cannot both be used."""


@dataclass(frozen=True, eq=False)
class Coarse:
    """Turns signals at the samples into weighted cosine coefficients of their block means."""

    samples: Samples

    @cached_property
    def _blocks(self) -> np.ndarray[tuple[int], np.dtype[np.intp]]:
        return np.unique(np.linspace(0, len(self.samples.pv), _POINTS, endpoint=False).astype(np.intp))

    def means(self, signals: Floats) -> Floats:
        counts = np.diff(self._blocks, append=len(self.samples.pv))
        return np.asarray(np.add.reduceat(signals, self._blocks, axis=-1) / counts)

    def weighted(self, means: Floats) -> Floats:
        return np.asarray(cosine_transform(means) / np.hypot(1, _WANDER_CORNER / np.arange(1, means.shape[-1])))

    def __call__(self, signals: Floats) -> Floats:
        return self.weighted(self.means(signals))


@dataclass(frozen=True, eq=False)
class Ladder:
    """The answers to one input: a row of coarse coefficients for each process of unit gain."""

    processes: list[Process]
    rows: Floats

    def beside(self, known: Floats) -> "Ladder":
        """Less all that the known rows can do."""
        return replace(self, rows=beside(self.rows, known))

    def best(self, target: Floats) -> int:
        return int(((self.rows @ target) ** 2 / _powers(self.rows)).argmax())


def ladder(driven: Samples, integrating: bool) -> Ladder:
    coarse, span = Coarse(driven), max(driven.duration - driven.first_move, 2 * driven.period)
    delays = np.unique(np.round(0.8 * span * np.linspace(0, 1, _DELAYS) ** 2.2 / driven.period)) * driven.period
    lags = np.geomspace(driven.period / 2, span * (0.2 if integrating else 1.0), _LAGS).tolist()
    shapes = [Process(1.0, 0.0, (lag,), integrating=integrating) for lag in lags]
    responses = driven.respond(np.array([shape.step(driven.grid) for shape in shapes]))
    times = coarse.means(driven.time) - delays[:, None]
    rows = np.concatenate([np.interp(times, driven.grid, response, left=0.0) for response in responses])
    return Ladder([replace(shape, delay=delay) for shape in shapes for delay in delays.tolist()], coarse.weighted(rows))


def beside(rows: Floats, known: Floats) -> Floats:
    if not len(known):
        return rows
    _, sizes, directions = np.linalg.svd(known / np.sqrt(_powers(known))[:, None], False)
    basis = directions[sizes > 1e-6]
    return np.asarray(rows - rows @ basis.T @ basis)


def _powers(rows: Floats) -> Floats:
    powers = np.einsum("ij,ij->i", rows, rows)
    return np.asarray(powers + 1e-12 * powers.max() + 1e-300)


def best_pairs(op: Ladder, column: Ladder, target: Floats, sign: int, count: int) -> list[tuple[Process, int]]:
    """The OP's process, with its gain, and the column's row that explain most together; one for each valley.

    For unit rows with the correlation r and the products a and b with the target, that is (a² + b² − 2·r·a·b)/(1 − r²).
    """
    lengths = np.sqrt(_powers(op.rows))
    first, second = op.rows / lengths[:, None], column.rows / np.sqrt(_powers(column.rows))[:, None]
    a, b, r = (first @ target)[:, None], second @ target, first @ second.T
    gains = (a - r * b) / np.maximum(1 - r**2, _ALIKE)
    explained = np.where(gains * sign >= 0, b**2 + gains * (a - r * b), 0.0)
    partners = explained.argmax(axis=1)
    by_delay = explained.max(axis=1).reshape(_LAGS, -1)
    profile = np.pad(by_delay.max(axis=0), 1, constant_values=-1.0)
    peaks = np.flatnonzero((profile[1:-1] > profile[:-2]) & (profile[1:-1] >= profile[2:]))
    found = []
    for peak in peaks[np.argsort(-profile[peaks + 1])][:count].tolist():
        row = int(by_delay[:, peak].argmax()) * by_delay.shape[1] + peak
        gain = float(gains[row, partners[row]] / lengths[row])
        found.append((replace(op.processes[row], gain=gain), int(partners[row])))
    return found
