"""What is fitted in place of a log: the stem's position behind a faulty valve."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from identification.arrays import Floats
from identification.health.valve import ValveFit
from identification.health.valve_findings import valve_findings
from identification.models.model import Model
from identification.models.valve import Valve, stems
from identification.problems import InputError, Notice
from identification.signals.recording import Label, Recording
from identification.source import Span
from identification.units import format_number

_SIZE_ERROR = 0.25
"""In automatic, the band of a simulated valve is within this part of its estimate nine times in ten and more."""
_WIDEST_DOUBT = 2.0
"""A test that leaves the gain more open than this factor gives no model."""


@dataclass(frozen=True, eq=False)
class Correction:
    """`gains` are the factors on the model's gain that the test leaves open, or that a curved gain spans.

    They are None where the valve hides the gain.
    """

    recording: Recording
    fit: ValveFit
    gains: Span | None
    notices: tuple[Notice, ...]


def corrected(recording: Recording, fit: ValveFit) -> Correction:
    """The recording with the valve's opening for its OP."""
    valve, op, guess = fit.valve, fit.examined.op, ""
    stem = valve.stem(op)
    if not np.ptp(stem):
        return Correction(_behind(recording, fit), fit, None, ())
    factors = (stem.std() / np.maximum(stems(fit.rivals, op).std(axis=1), 1e-150)).tolist()
    low, high = min(1.0, *factors), max(1.0, *factors)
    if valve.band and len(np.unique(op)) == 2:
        valve, high = _least_backlash(op, stem)
        low, guess = 1.0, "the first move lost no more than half of the backlash"
    fit = replace(fit, valve=valve)
    if not (gains := _open_gains(fit, low, high)):
        return Correction(_behind(recording, fit), fit, None, ())
    return Correction(_behind(recording, fit), fit, gains, tuple(_notices(fit, gains, guess)))


def _open_gains(fit: ValveFit, low: float, high: float) -> Span | None:
    """`low` and `high` are the factors that the valve's rivals give."""
    valve, op = fit.valve, fit.examined.op
    # The gain rests on what the stem travels beyond the band, so a band near the OP's whole range leaves it to chance.
    if (travel := float(np.ptp(op)) - valve.band) < valve.band / 2:
        return None
    if not fit.by_hand:
        doubt = _SIZE_ERROR * valve.band
        low, high = min(low, travel / (travel + doubt)), max(high, travel / (travel - doubt))
    if high > _WIDEST_DOUBT * low:
        return None
    ends = [math.exp(valve.bend * (end - fit.centre)) for end in (op.min(), op.max())]
    return _outward(low * min(ends), math.floor), _outward(high * max(ends), math.ceil)


def _behind(recording: Recording, fit: ValveFit) -> Recording:
    before = recording.op[0] if recording.op_before is None else recording.op_before
    first = max(int(np.searchsorted(recording.time, fit.series_start)), 0)
    wanted = np.append(before, recording.op)
    # Before the part that was examined, the stem is taken to have kept its distance from the OP.
    known = fit.valve.opening(wanted[first + bool(first) :], fit.centre)
    opening = np.append(wanted[: -len(known)] + known[0] - wanted[-len(known)], known)
    label = recording.op_label and Label("Valve opening, estimated", recording.op_label.unit)
    start = None if recording.op_before is None else float(opening[0])
    loop = recording.loop if fit.by_hand else "closed"
    return replace(recording, op=opening[1:], op_before=start, op_label=label, loop=loop)


def allowed_for(pieces: Sequence[Recording], fit: ValveFit) -> tuple[Span, tuple[Notice, ...]]:
    """For a dead band that a history shows and its tests do not: a test may have lost that much of its move."""
    move = min(float(np.ptp(each.op)) for each in pieces)
    if fit.valve.band > move * (1 - 1 / _WIDEST_DOUBT):
        raise no_gain(pieces[0])
    gains = 1.0, _outward(move / (move - fit.valve.band), math.ceil)
    finding = next(valve_findings(fit))
    covers = f"The guarantee is for a sound valve, and up to {format_number(gains[1])} times the model's gain."
    return gains, (Notice(finding.code, finding.message, f"{finding.remedy} {covers}"),)


def beside_a_rival(plain: Model, behind: Model, period: float, fit: ValveFit) -> tuple[Span, Notice] | None:
    """For a `plain` model whose log would also allow another one `behind` a valve. None if they are too far apart.

    They are compared at ω = 1/L, between the crossover of a usual tuning and the frequency at which it would cycle.
    """
    s = 1j / (plain.delay + period)
    ratio = complex(behind.process.response(s) / plain.process.response(s))
    if ratio.real <= 0 or not 1 / _WIDEST_DOUBT < abs(ratio) < _WIDEST_DOUBT:
        return None
    gains = _outward(min(abs(ratio), 1.0), math.floor), _outward(max(abs(ratio), 1.0), math.ceil)
    fault = f"a dead band of {fit.examined.op_text(fit.valve.band)}" if fit.valve.band else "a curved gain"
    return gains, Notice(
        "valve-in-doubt",
        f"The valve may have {fault}, but disturbances explain the log a little better.",
        f"The guarantee covers {_times_the_gain(gains)}. Two steps in each direction, in manual, would settle it.",
    )


def _times_the_gain(gains: Span) -> str:
    return f"{format_number(gains[0])} to {format_number(gains[1])} times the model's gain"


def _least_backlash(op: Floats, stem: Floats) -> tuple[Valve, float]:
    """Between two levels, only the ratio r of the later moves to the first shows.

    The least backlash that explains it is (1 − r) times the step, if the first move lost nothing. Had the stem stood in
    the middle of its band, the gain would be 2 − r times as high.
    """
    moves = np.diff(stem)[np.flatnonzero(np.diff(op))]
    ratio = min(abs(float(moves[1] / (moves[0] or 1e-300))), 1.0)
    direction = float(np.sign(np.diff(op)[np.flatnonzero(np.diff(op))[0]]))
    return Valve(float(np.ptp(op)) * (1 - ratio), start=direction), 2 - ratio


def _outward(factor: float, rounded: Callable[[float], int]) -> float:
    return 1.0 if abs(factor - 1) < 1e-9 else rounded(100 * factor) / 100


def no_gain(recording: Recording) -> InputError:
    return InputError(
        f"The valve hardly follows the OP in {recording.name}, so the log does not show the process gain. "
        "Test with moves several times as large as the valve's dead band, two in each direction."
    )


def _notices(fit: ValveFit, gains: Span, guess: str) -> list[Notice]:
    covers, notices = _times_the_gain(gains), []
    for finding in valve_findings(fit):
        if finding.code == "curved-gain":
            at = fit.examined.op_text(fit.centre, 3)
            remedy = (
                f"The model has the gain at {at}, and the guarantee covers {covers}. A characteriser would allow more."
            )
            notices.append(Notice(finding.code, finding.message, remedy))
            continue
        remedy = f"{finding.remedy} It was taken out of the model, so the guarantee is for a sound valve"
        remedy += f" and {covers}." if gains != (1, 1) else "."
        remedy += " With this valve the loop may still cycle: What-if shows how."
        remedy += " Add a second move in the same direction to pin the gain down." if guess else ""
        notices.append(Notice(finding.code, finding.message, remedy, guess=guess))
    return notices
