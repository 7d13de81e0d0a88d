"""Whether a controller was running during a test, which way it acted, and what else moved the OP."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from identification.arrays import Floats, picked, solve_scaled
from identification.models.process import Process
from identification.signals.levels import noise_std
from identification.signals.recording import Recording
from identification.signals.running_controller import RunningController, running_controller

_FEWEST_MOVES = 12
_SIGMAS = 4.5
_UNEXPLAINED = 0.3
_FOLLOWS = 0.2
"""The part of the OP's movement that a derivative term and a slow logger leave unexplained by a PI law."""
_ENOUGH_SAMPLES = 50_000


@dataclass(frozen=True)
class Feedback:
    """`sign` is that of the process gain, if the controller's direction shows it, and else 0.

    `declared` means that the loop is known to be open: the user said so, or the OP is a random sequence.
    """

    closed: bool = False
    sign: int = 0
    controller: RunningController | None = None
    declared: bool = False

    def allows(self, process: Process) -> bool:
        """A loop that ran stably rules out every process that would have made it unstable."""
        return process.gain * self.sign >= 0 and not (self.controller and self.controller.is_unstable_on(process))


def find_feedback(recording: Recording) -> Feedback:
    keep = _busiest(recording)
    time, op, pv = recording.time[keep], recording.op[keep], recording.pv[keep]
    sp = recording.sp[keep] if recording.sp is not None and np.isfinite(recording.sp[keep]).all() else None
    if recording.loop == "open" or (
        recording.loop == "auto" and not _is_regulated(op, pv, sp) and _is_random(time, op, pv)
    ):
        return Feedback(declared=True)
    if np.count_nonzero(np.diff(op)) < _FEWEST_MOVES:
        return Feedback(closed=recording.loop == "closed")
    sign = _direction(time, op, pv, sp)
    closed = bool(sign) or recording.loop == "closed" or _follows_pv(time, op, pv) or _is_regulated(op, pv, sp)
    return Feedback(closed, sign, running_controller(time, op, pv, sp) if sign else None)


def _busiest(recording: Recording) -> NDArray[np.intp]:
    """Enough of the used samples: the first run in which the OP moves about as often as anywhere."""
    used = np.flatnonzero(recording.used)
    if len(used) <= _ENOUGH_SAMPLES:
        return used
    moves = np.cumsum(np.diff(picked(recording.op, recording.used), prepend=np.nan) != 0, dtype=np.int32)
    counts = moves[_ENOUGH_SAMPLES:] - moves[:-_ENOUGH_SAMPLES]
    first = int(np.argmax(counts >= 0.9 * counts.max())) if counts.max() >= _FEWEST_MOVES else 0
    return used[first : first + _ENOUGH_SAMPLES]


def _is_random(time: Floats, op: Floats, pv: Floats) -> bool:
    """An OP whose moves are as large as its spread, and that no PI law makes from the PV.

    A quick process then looks like a lead with no integral action. A real derivative term overshoots on noise, which
    gives the OP a negative correlation from one sample to the next.
    """
    moves, centred = np.diff(op), op - op.mean()
    if np.count_nonzero(moves) < _FEWEST_MOVES or np.median(np.abs(moves[moves != 0])) < 0.5 * op.std():
        return False
    if centred[1:] @ centred[:-1] < -3 * (centred @ centred) / math.sqrt(len(op)):
        return False
    rows, slope = _pi_terms(time, -pv), np.diff(pv, prepend=pv[0])
    without_integral = _unexplained(np.array([*rows[:-1], slope]), op)
    return _unexplained(rows, op) > 2 * _FOLLOWS and _unexplained(np.array([*rows, slope]), op) > 0.8 * without_integral


def _direction(time: Floats, op: Floats, pv: Floats, sp: Floats | None) -> int:
    """The sign of the process gain that a controller in the log implies, or 0 if none is seen.

    A controller answers a wiggle of the PV within a sample, and a process answers the OP only later. A loop
    that works pushes against the PV, which fixes the sign of the process gain. That rules out the trap of
    closed-loop data: the inverse of the controller fits them well, and has the other sign.
    """
    error = -pv if sp is None else sp - pv
    op_bends, error_bends = _bends(op), _bends(error)
    # Smooth signals bend together in open loop too, so only noise or a change of set point is evidence.
    if _agreement(error_bends[1:], error_bends[:-1]) < 0:
        answer = max(_agreement(op_bends, error_bends), _agreement(op_bends[1:], error_bends[:-1]), key=abs)
        if abs(answer) > max(_SIGMAS, abs(_agreement(op_bends[:-1], error_bends[1:]))):
            return int(np.sign(answer))
    if sp is None or not np.ptp(sp):
        return 0
    if sign := _sign_of_law(op, error):
        return sign
    # Compression spoils the law from sample to sample, but not over the whole test.
    rows = _pi_terms(time, error)
    proportional, integral = solve_scaled(rows, op)[-2:]
    return int(np.sign(integral)) if _unexplained(rows, op) < 2 * _FOLLOWS and proportional * integral > 0 else 0


def _follows_pv(time: Floats, op: Floats, pv: Floats) -> bool:
    """Whether a PI law on the PV explains an OP that wanders to and fro. Rounding does not hide this."""
    coarse = op[:: len(op) // 100 + 1]
    if len(np.unique(op)) < _FEWEST_MOVES or np.abs(np.diff(coarse)).sum() < 1.5 * np.ptp(op):
        return False
    return _unexplained(_pi_terms(time, -pv), op) < _FOLLOWS


def _is_regulated(op: Floats, pv: Floats, sp: Floats | None) -> bool:
    """Whether an OP that keeps moving holds the PV around its set point."""
    if sp is None or len(np.unique(op)) < _FEWEST_MOVES:
        return False
    error = sp - pv
    return bool(abs(error.mean()) < 0.7 * error.std() and np.count_nonzero(np.diff(error > 0)) >= 4)


def _pi_terms(time: Floats, error: Floats) -> Floats:
    error = error - error.mean()
    return np.array([np.ones(len(time)), time - time[0], error, np.cumsum(error * np.gradient(time))])


def _unexplained(rows: Floats, op: Floats) -> float:
    return float((op - solve_scaled(rows, op) @ rows).std() / op.std())


def _sign_of_law(op: Floats, error: Floats) -> int:
    """Fit a PID's difference equation to the log. If one explains the OP, which way does it push?"""
    rows, moves = np.array([error[2:], error[1:-1], error[:-2]]).T, np.diff(op)[1:]
    weights = np.linalg.lstsq(rows, moves)[0]
    if np.sum((moves - rows @ weights) ** 2) > _UNEXPLAINED * (moves @ moves):
        return 0
    return int(np.sign(weights @ [10, 9, 8]))  # The OP ten samples after a step of the error.


def _bends(values: Floats) -> Floats:
    bends = np.diff(values, 2)
    return np.where(np.abs(bends) > 1e-9 * np.ptp(values), np.sign(bends), 0.0)


def _agreement(first: Floats, second: Floats) -> float:
    """How many standard deviations more often than by chance two series of signs agree: the sign test."""
    products = first * second
    return float(products.sum()) / math.sqrt(max(int(np.count_nonzero(products)), 1))


def is_excited(recording: Recording) -> bool:
    """Whether something besides the PV moved the OP. Without that, a closed loop holds no model of its process.

    See Gustavsson, Ljung and Söderström, "Identification of processes in closed loop".
    """
    used = np.flatnonzero(recording.used)
    part = np.append(max(used[0] - 1, 0), used) if np.isfinite(recording.pv[max(used[0] - 1, 0)]) else used
    op, pv = recording.op[part], recording.pv[part]
    from_start = recording.op_before is not None and used[0] <= len(used) // 20
    if recording.sp is None or not np.isfinite(sp := recording.sp[part]).all():
        return from_start or _is_kicked(op, pv) or _op_leads(op, pv)
    error = sp - pv
    switched_on = from_start and abs(np.median(error[:5])) > 3 * np.median(np.abs(error))
    return (
        bool(np.ptp(sp) > 5 * np.median(np.abs(error)) or np.ptp(sp) > 0.3 * np.ptp(pv))
        or switched_on
        or _is_moved_by_hand(op)
    )


def _is_kicked(op: Floats, pv: Floats) -> bool:
    """A jump of the OP that no jump of the PV explains, as a change of set point gives."""
    moves, rows = np.diff(op)[1:], np.array([np.ones(len(pv) - 2), pv[2:], pv[1:-1], pv[:-2]])
    own = np.abs(moves - solve_scaled(rows, moves) @ rows)
    largest = int(own.argmax())
    stands_out = own[largest] > max(15 * np.median(own), 0.05 * np.ptp(op), 3 * np.percentile(own, 90))
    return bool(stands_out and own[largest] > 0.7 * abs(moves[largest]) > 0.35 * own[largest])


def _is_moved_by_hand(op: Floats) -> bool:
    """A large jump after which the OP stands still."""
    hold = max(len(op) // 30, 5)
    jumps = np.flatnonzero(np.abs(np.diff(op[:-hold])) > 0.1 * np.ptp(op))[:200] + 1
    return any(np.ptp(op[k : k + hold]) < 0.1 * abs(op[k] - op[k - 1]) for k in jumps)


def _op_leads(op: Floats, pv: Floats) -> bool:
    """With no jump, as under integral action alone, the OP still leaves its rest before the PV does."""
    op_leaves, pv_leaves = (
        int(np.argmax(np.abs(values - np.median(values[:5])) > max(0.05 * np.ptp(values), 5 * noise_std(values))))
        for values in (op, pv)
    )
    # Under a steady set point the PV comes back to where it was, whatever the load.
    moved_on = abs(np.median(pv[len(pv) // 2 :]) - np.median(pv[:5])) > 0.5 * np.ptp(pv)
    return bool(moved_on) and 0.02 * len(op) < op_leaves < pv_leaves - max(2, 0.1 * op_leaves)
