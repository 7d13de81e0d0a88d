"""The loop's frequency response for Bode and Nyquist plots, and the model's error against what is tolerated."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from identification.arrays import Complexes, Floats
from identification.error_band.band import ErrorBand
from identification.problems import InputError
from tuning.analysis.guarantee import tolerated_error
from tuning.analysis.margins import margins
from tuning.analysis.plants import Plant, phase_lag, process_of
from tuning.analysis.sweep import sweep
from tuning.controllers.kinds import Feedback

_PER_DECADE = 80
_PER_TURN = 72
_MOST_POINTS = 20_000
_SMOOTH = 0.1
"""The largest relative change between neighbours that still looks like a curve."""
_BELOW, _ABOVE = 30.0, 4.0
"""How far a plot reaches below the first crossover and above the last one."""


@dataclass(frozen=True, eq=False)
class LoopResponse:
    """C·P at the frequencies `omega` in rad/s. `phase` is in degrees and counts every turn since ω = 0."""

    omega: Floats
    loop: Complexes
    phase: Floats

    @property
    def gain(self) -> Floats:
        return np.abs(self.loop)

    @property
    def sensitivity(self) -> Floats:
        return 1 / np.abs(1 + self.loop)


@dataclass(frozen=True, eq=False)
class LoopBand:
    """The discs in which the real loop lies, and the bounds that they put on its gain and phase."""

    centre: Complexes
    radius: Floats
    gain: tuple[Floats, Floats]
    phase: tuple[Floats, Floats]


@dataclass(frozen=True, eq=False)
class ErrorCurves:
    """As parts of the model's response: its error lies from `least` to `most`, and is likely `estimate`.

    `tolerated` is the largest error, of any phase, that leaves the loop stable over the range of dead times.
    It is zero throughout for a loop that is unstable on the model.
    """

    omega: Floats
    least: Floats
    estimate: Floats
    most: Floats
    tolerated: Floats


def loop_response(controller: Feedback, model: Plant, omega: ArrayLike | None = None) -> LoopResponse:
    """The loop at any frequencies, however few; by default at those that draw it well."""
    if omega is None:
        omega = plot_frequencies(controller, model, margins(controller, process_of(model)).crossovers)
    at = np.atleast_1d(np.asarray(omega, float))
    if not (np.isfinite(at) & (at > 0)).all():
        raise InputError("Frequencies must be positive numbers, in rad/s.")
    numerator, denominator = controller.factors(1j * at)
    loop = numerator * process_of(model).response(1j * at) / denominator
    phase = _controller_phase(controller, model, at) - phase_lag(model, at)
    return LoopResponse(at, loop, np.degrees(phase))


def _controller_phase(controller: Feedback, model: Plant, omega: Floats) -> Floats:
    """Follow the phase on a grid that resolves it, and read from there which turn each frequency is on."""
    scales = controller.time_scales or (1.0,)
    grid = _logarithmic(1e-3 / max(scales), np.pi / controller.cycle if controller.cycle else 1e3 / min(scales))
    if controller.delay:
        # Past the sweep a predictor's denominator stays in the right half plane, so it makes no more turns.
        grid = np.union1d(grid, sweep(controller, process_of(model)).omega)
    signs = (math.copysign(1, model.gain), 1.0)
    phases = []
    for sign, followed, wanted in zip(
        signs, controller.factors(1j * grid), controller.factors(1j * omega), strict=True
    ):
        path, angle = np.unwrap(np.angle(sign * followed)), np.angle(sign * wanted)
        if path[0] > 0.75 * np.pi:  # A gain of the wrong sign counts as half a turn of lag.
            path -= 2 * np.pi
        phases.append(angle + 2 * np.pi * np.round((np.interp(omega, grid, path) - angle) / (2 * np.pi)))
    return np.asarray(phases[0] - phases[1])


def _logarithmic(low: float, high: float) -> Floats:
    return np.geomspace(low, high, 2 + int(_PER_DECADE * abs(math.log10(high / low))))


def plot_frequencies(
    controller: Feedback, model: Plant, crossovers: tuple[float, ...], above: float = _ABOVE
) -> Floats:
    """From well below the first crossover to past the last, with the crossovers among them."""
    delay = max(model.delay, controller.delay)
    marks = [*crossovers, *([np.pi / delay] if delay else [])]
    marks = marks or [1 / time for time in (*controller.time_scales, *process_of(model).time_scales)] or [1.0]
    low, high = min(marks) / _BELOW, max(marks) * (above if delay else _BELOW)
    if controller.cycle:
        high = min(high, np.pi / controller.cycle)
        low = min(low, high / _BELOW)
    turns = np.linspace(low, high, min(int(high * delay / (2 * np.pi) * _PER_TURN), _MOST_POINTS))
    omega = np.unique(np.concatenate([_logarithmic(low, high), turns, crossovers]))
    # A predictor's gain has peaks far narrower than a turn.
    while len(omega) < _MOST_POINTS:
        denominator = controller.factors(1j * omega)[1]
        coarse = (np.abs(np.diff(denominator)) > _SMOOTH * np.abs(denominator[1:])) & (
            np.diff(omega) > 1e-6 * omega[1:]
        )
        if not coarse.any():
            break
        omega = np.union1d(omega, (omega[1:] + omega[:-1])[coarse] / 2)
    return omega


def loop_band(response: LoopResponse, model: Plant, band: ErrorBand) -> LoopBand:
    """The error band around a loop on the model. A disc that covers the origin allows any phase."""
    centre, radius = _relative_discs(model, band, response.omega)
    size = np.abs(centre)
    middle = response.phase + np.degrees(np.unwrap(np.angle(centre)))
    width = np.where(radius < size, np.degrees(np.arcsin(radius / np.maximum(size, radius + 1e-300))), 180.0)
    gain = response.gain
    return LoopBand(
        response.loop * centre,
        gain * radius,
        (gain * np.maximum(size - radius, 0.0), gain * (size + radius)),
        (middle - width, middle + width),
    )


def error_curves(
    controller: Feedback, model: Plant, band: ErrorBand, delay_margin: float, omega: Floats | None = None
) -> ErrorCurves:
    nominal = margins(controller, process_of(model))
    if omega is None:
        omega = plot_frequencies(controller, model, nominal.crossovers, _BELOW)  # A model is worst at high frequencies.
    centre, radius = _relative_discs(model, band, omega)
    estimate, tolerated = np.abs(centre - 1), np.zeros(len(omega))
    if nominal.stable:
        tolerated = tolerated_error(controller, process_of(model), omega, delay_margin)
        tolerated /= np.abs(process_of(model).response(1j * omega))
    return ErrorCurves(omega, np.maximum(estimate - radius, 0.0), estimate, estimate + radius, tolerated)


def rival_words(rival: ErrorBand) -> str:
    """Another explanation of the data, worded to follow "If"."""
    return "the process integrates" if rival.process.integrating else "the PV levels off"


def _relative_discs(model: Plant, band: ErrorBand, omega: Floats) -> tuple[Complexes, Floats]:
    centre, radius = band.discs(omega)
    response = process_of(model).response(1j * omega)
    return centre / response, radius / np.abs(response)
