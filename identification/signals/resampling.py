"""A recording made ready for fitting: the OP as moves on an even grid, and the PV samples that count."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from identification.arrays import Complexes, Floats, Mask, hold, picked
from identification.memo import Memo
from identification.signals.compression import Logged, as_logged
from identification.signals.levels import noise_std
from identification.signals.measured import less_measured
from identification.signals.recording import Recording

USUAL_POINTS = 2000
"""Longer records are averaged in blocks down to this, which costs a linear model nothing it could resolve."""
_MOST_POINTS = 200_000
_EARLY_SAMPLES = 20_000
_CYCLES = 4
_LARGE_STEP = 0.2
_FEW_MOVES = 12
"""Up to this many, adding shifted step responses is quicker than a transform."""
_COARSE = 0.01
_GAP = 2.5
"""An interval of this many usual ones is a gap, and not jitter."""
_JITTER = 0.05
"""Sample times within this part of a period from the grid count as even."""


@dataclass(frozen=True, eq=False)
class Samples:
    """`moves[k]` is the change of OP at k·period. All times count from `origin` on the recording's axis.

    `tolerance` is how far compression or rounding may have left the PV from the truth, for any length of time.
    `pv` lacks the `measured_effect` of measured disturbances, whose error is a sum of the `regressors`.
    """

    recording: Recording
    origin: float
    period: float
    moves: Floats
    time: Floats
    pv: Floats
    logged: Logged
    tolerance: float
    measured_effect: Floats | None = None
    regressors: Floats | None = None

    @property
    def measured(self) -> Floats:
        """What the measured disturbances add to the PV, on the grid."""
        return np.zeros(len(self.moves)) if self.measured_effect is None else self.measured_effect

    @property
    def scan(self) -> float:
        """How often the logger looked at the signals."""
        return self.logged.scan

    @property
    def is_coarse(self) -> bool:
        """Whether the PV is stored as steps or straight lines that hide the shape of a load."""
        return bool(self.tolerance > _COARSE * np.ptp(self.pv))

    @property
    def duration(self) -> float:
        return float(self.time[-1])

    @property
    def given_loads(self) -> tuple[float, ...] | None:
        """The user's loads that reach the PV before the samples end."""
        loads = self.recording.loads
        return loads and tuple(time - self.origin for time in sorted(set(loads)) if time - self.origin < self.duration)

    @cached_property
    def memo(self) -> Memo:
        """What every explanation of these samples can share."""
        return Memo(4)

    @cached_property
    def grid(self) -> Floats:
        return self.period * np.arange(len(self.moves), dtype=float)

    @cached_property
    def op(self) -> Floats:
        """The OP on the grid, as a change from before the record."""
        return np.cumsum(self.moves)

    @cached_property
    def first_move(self) -> float:
        """When the OP first leaves its starting level by more than its own noise."""
        return float(self.grid[_first_departure(self.op)])

    @cached_property
    def steps(self) -> tuple[Floats, Floats]:
        """The times and sizes of the OP's large, sudden moves. One that falls between two points counts once."""
        sizes = np.convolve(self.moves, [1, 1], "full")[1:]
        # In an OP that mostly stands still, a small step is plain to see too.
        least = _LARGE_STEP / 4 if np.count_nonzero(self.moves) < len(self.moves) / 10 else _LARGE_STEP
        large = np.abs(sizes) > least * np.ptp(np.append(self.op, 0.0))
        padded = np.pad(np.abs(sizes), 1)
        places = np.flatnonzero(large & (padded[1:-1] >= padded[:-2]) & (padded[1:-1] > padded[2:]))
        return self.grid[places], sizes[places]

    @cached_property
    def blind_time(self) -> float:
        """How much earlier than logged the OP may have moved, on average, because it moved in a gap of the log."""
        recording = self.recording
        if recording.op_label is None and recording.time_label is not None:
            return 0.0  # The user gave the step's time.
        intervals, sizes = np.diff(recording.time), np.diff(recording.op) ** 2
        # A move with a time stamp of its own, and no PV beside it, was logged when it happened.
        in_gap = (intervals > _GAP * self.scan) & np.isfinite(recording.pv[1:])
        if self.logged.kind == "on change":  # So was one in a row that no change of the PV called for.
            in_gap &= np.abs(np.diff(hold(recording.pv))) > self.logged.tolerance / 2
            in_gap &= sizes[in_gap].sum() > 0.95 * sizes.sum()  # If some moves have rows of their own, all would.
        counted = (recording.time[1:] > self.origin) & (recording.time[1:] <= self.origin + self.time[-1])
        return float(intervals[in_gap & counted] @ sizes[in_gap & counted] / (sizes[counted].sum() or 1.0))

    @cached_property
    def fft_size(self) -> int:
        from scipy.fft import next_fast_len

        return next_fast_len(2 * len(self.moves), real=True)

    @cached_property
    def _moved(self) -> list[int]:
        return list(np.flatnonzero(self.moves)[: _FEW_MOVES + 1].tolist())

    @cached_property
    def _on_grid(self) -> bool:
        return len(self.time) <= len(self.grid) and bool(
            np.allclose(self.time, self.grid[: len(self.time)], 0, 1e-5 * self.period)
        )

    @cached_property
    def _moves_spectrum(self) -> Complexes:
        return np.fft.rfft(self.moves, self.fft_size)

    @cached_property
    def _places(self) -> tuple[np.ndarray[tuple[int], np.dtype[np.intp]], Floats]:
        place = np.round(self.time / self.period, 9)
        index = np.minimum(place.astype(np.intp), len(self.moves) - 2)
        return index, place - index

    def respond(self, steps: Floats) -> Floats:
        """The response on the grid to the recorded OP, from step responses on the grid (one in each row)."""
        if len(places := self._moved) > _FEW_MOVES:
            spectra = np.fft.rfft(steps, self.fft_size) * self._moves_spectrum
            return np.fft.irfft(spectra, self.fft_size)[..., : len(self.moves)]
        result = np.zeros(steps.shape)
        for place in places:
            result[..., place:] += self.moves[place] * steps[..., : len(self.moves) - place]
        return result

    def at_samples(self, signals: Floats) -> Floats:
        """Signals on the grid, read at the times of the PV samples."""
        if self._on_grid:
            return signals[..., : len(self.time)]
        index, fraction = self._places
        before = signals.take(index, axis=-1)
        return before + fraction * (signals.take(index + 1, axis=-1) - before)


def _first_departure(change: Floats) -> int:
    """Where a signal first leaves zero by more than its own noise."""
    return int(np.argmax(np.abs(change) > min(6 * noise_std(change), 0.2 * np.abs(change).max())))


def _op_history(recording: Recording, start: float, end: float) -> tuple[Floats, Floats, float]:
    """The times and values of the OP from about `start` to `end`, and its level before that."""
    first, last = int(np.searchsorted(recording.time, start)), int(np.searchsorted(recording.time, end)) + 1
    time, op = recording.time[first:last], recording.op[first:last]
    if not first and recording.op_before is not None:
        return time, op, recording.op_before
    early = recording.op[max(first - 1, 0) :][:_EARLY_SAMPLES]
    if not first and (cycle := _switching_cycle(early)):
        # An output that is switched on and off in a steady cycle from the start was doing so before it too.
        repeats = max(len(time) // (2 * cycle), 1)
        before = time[0] - recording.sample_time * np.arange(repeats * cycle, 0, -1)
        return np.append(before, time), np.append(np.tile(op[:cycle], repeats), op), float(op[:cycle].mean())
    # A noisy OP rests at its mean, not at one sample; an integrator would turn the difference into a ramp.
    return time, op, float(early[: max(_first_departure(early - np.median(early[:3])) * 4 // 5, 1)].mean())


def _switching_cycle(op: Floats) -> int:
    """The samples in a cycle of an OP that is time-proportioned from its first sample on; else zero."""
    edges = np.flatnonzero(np.diff(op))[: 2 * _CYCLES + 1] + 1
    if len(edges) <= 2 * _CYCLES or len(np.unique(op[: edges[-1]])) > 2:
        return 0
    cycles = np.diff(edges[::2])
    steady = np.ptp(cycles) <= 1 + 0.05 * cycles.mean() and edges[0] <= edges[2] - edges[1] + 1
    cycle = round(cycles.mean())
    # With a duty that never changes it is a square-wave test, and those start from rest.
    duties = op[: len(op) // (_CYCLES * cycle) * _CYCLES * cycle].reshape(-1, _CYCLES * cycle).mean(axis=1)
    return cycle if steady and len(duties) > _CYCLES and np.ptp(duties) > 0.05 * np.ptp(op) else 0


def prepare(recording: Recording, used: Mask, finest: float = math.inf, *, early: bool = False) -> Samples:
    """Put a recording on a grid. A long one is averaged in blocks, of at most `finest` seconds if possible.

    The OP before the used samples still drives the process, so as much again of it is kept. `early` takes each
    move to have come just after the sample before the one that shows it.
    """
    logged = as_logged(picked(recording.time, used), picked(recording.pv, used), recording.sample_time)
    time, pv = logged.time, logged.pv
    knots, op, before = _op_history(recording, 2 * time[0] - time[-1], time[-1])
    origin, duration = float(knots[0]), float(time[-1] - knots[0])
    period, time = logged.scan, time - origin
    wanted = max(min(duration / USUAL_POINTS, finest), duration / _MOST_POINTS)
    if (block := math.floor(wanted / period + 0.5)) > 1:
        period *= block
        cell = (time / period + 0.5 / block).astype(np.intp)
        counts = np.bincount(cell)
        time, pv = (np.bincount(cell, values)[counts > 0] / counts[counts > 0] for values in (time, pv))
    elif np.abs(time / period - np.round(time / period)).max() > _JITTER and duration / period < USUAL_POINTS / 2:
        period /= 2
    edges = period * np.arange(math.ceil(duration / period - 1e-3) + 2)
    # Averaging the held OP over each cell keeps its integral, and with it the timing of every move.
    moved = np.append(True, op[1:] != op[:-1])
    knots, op = knots[moved], op[moved]
    knots = np.append(np.maximum(knots - origin - early * logged.scan, 0.0), edges[-1] + period)
    integral = np.concatenate([[0.0], np.cumsum((op - before) * np.diff(knots))])
    held = np.diff(np.interp(edges, knots, integral)) / period
    # Rounding makes no move. A slow creep does, so what is too small is carried on to the next one that counts.
    least = 1e-6 * np.abs(held).max()
    moved = np.abs(np.diff(held, prepend=0.0)) >= least
    # The offset keeps round values of the OP off the borders between the rungs of this ladder.
    moved |= np.diff(np.round(held / (least or 1.0) + 1 / math.pi), prepend=0.0) != 0
    moves = np.zeros(len(held))
    moves[moved] = np.diff(held[moved], prepend=0.0)
    return less_measured(Samples(recording, origin, period, moves, time, pv, logged, logged.tolerance))


def busiest_stretch(recording: Recording, used: Mask, length: float) -> Mask:
    """The used samples in a stretch of this length over which the OP moves about as much as anywhere."""
    time = picked(recording.time, used)
    if time[-1] - time[0] <= 2 * length:
        return used
    starts = np.arange(time[0], time[-1], max(length / 10, (time[-1] - time[0]) / _MOST_POINTS))
    edges = np.maximum(np.searchsorted(recording.time, starts, "right") - 1, 0)
    highest, lowest = (
        each(each.reduceat(recording.op, edges)[:-1], recording.op[edges[1:]]) for each in (np.maximum, np.minimum)
    )
    seen = np.diff(np.searchsorted(time, starts)) > 0
    # A stretch begins with a tenth of rest, and its second half is left for the responses.
    scores = np.convolve((highest - lowest) ** 2 * seen, np.ones(4))[4:]
    start = starts[int(np.argmax(scores >= 0.9 * scores.max()))]
    stretch = used & (recording.time >= start) & (recording.time <= start + length)
    return stretch if scores.max() and np.count_nonzero(stretch) >= USUAL_POINTS // 4 else used
