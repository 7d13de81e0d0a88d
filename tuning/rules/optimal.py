"""The PI, PID, FPPI and MSP that serve the goal best, of those that the guarantee allows."""

import math
from collections.abc import Iterator

import numpy as np

from identification.arrays import Floats
from tuning.analysis.design import Design, NoSolutionError
from tuning.analysis.requirements import Goal
from tuning.controllers.kinds import FPPI, MSP, PID
from tuning.rules.optimiser import Family, optimise
from tuning.rules.rule import OPTIMAL_NOTE, Rule, Specifications, Tuning, predicted_delay

_DERIVATIVE_FILTER = 10.0
"""td is at most this many filter times, as in most controllers."""
_FILTER_TO_TR = 4.0
"""A still shorter tr gains an FPPI a few percent of IAE, for a violent kick of the OP at a set-point step."""
_NEAR_INTEGRATOR = 4.0
"""A lag of this many dead times looks like an integrator to a fast loop, so the MSP is worth trying."""
_SLOWINGS = np.geomspace(1, 3e4, 26)
_QUICK_GOALS: tuple[Goal, ...] = ("load", "setpoint")
"""Derivative action and prediction move the OP more, so they have no place in averaging level control."""
_FREE = (-math.inf, math.inf)


def _pid_starts(design: Design, derivative: bool) -> Iterator[Floats]:
    """PIs that cross over at ever lower frequencies, each with a long and a short integral time."""
    model, process = design.tuning_model, design.process
    delay = model.residence_time if model.integrating else model.delay
    peak = design.requirements.peak_limit
    # A tank's loop may be as slow as the load takes to fill the room.
    fill_time = peak / abs(model.gain) if peak and model.integrating else 0.0
    # A slow loop on an integrator rings unless the integral time grows too, far beyond the model's lag.
    # Its gain then never falls below 1/K, so only a heavy filter can keep the noise down.
    may_integrate = not model.integrating and any(band.process.integrating for band in design.band.explanations)
    for slowing in _SLOWINGS * max(1.0, fill_time / (1000 * delay)):
        omega = 0.5 / (delay * slowing)
        usual = min(4 / omega, model.open_loop_time + 0.3 * delay)
        shapes = [(usual, 0.2), (2.5 * usual if model.integrating else usual / 4, 0.2)]
        for ti, filtered in shapes + [(10 / omega, 1.0)] * may_integrate:
            kp = 1 / abs(complex(process.response(1j * omega)) * (1 + 1 / (1j * omega * ti)))
            yield np.log([kp, ti, *([0.25 * min(delay, ti), filtered] if derivative else [])])


def _check_room(design: Design) -> None:
    """Where the process needs no control to keep within the level limit, ever gentler tunings have no end."""
    limit, process = design.requirements.peak_limit, design.process
    if limit and not process.integrating and abs(process.gain) * design.requirements.gain_range[1] <= limit:
        raise NoSolutionError(
            "This process levels off within the level limit by itself, so any slow tuning keeps it. "
            "Give a smaller limit or a larger load."
        )


def _shortest_filter(design: Design, derivative_gain: float) -> float:
    """Half a cycle. Where only the log's sampling is known, less will do if the OP is quiet at any cycle time.

    However fast the controller runs, the derivative multiplies the noise by at most kp·td/tf.
    """
    limit = design.requirements.max_op_noise
    if design.cycle_time or design.noise is None or limit is None:
        return design.period / 2
    return min(design.period / 2, derivative_gain * design.noise / limit)


def _tune_pid(design: Design, derivative: bool) -> Tuning:
    _check_room(design)
    sign, shortest = math.copysign(1, design.model.gain), math.log(design.shortest_time)

    def build(logs: Floats) -> PID:
        kp, ti, *rest = np.exp(logs).tolist()
        if not rest:
            return PID(sign * kp, ti)
        # The filter runs from the shortest that is allowed up to td, with no flat stretch for the search to stop on.
        td, sharpness = rest[0], -logs[3] / math.log(_DERIVATIVE_FILTER)
        least = max(1 / _DERIVATIVE_FILTER, _shortest_filter(design, kp * td) / td)
        return PID(sign * kp, ti, td, td * least ** float(sharpness))

    limits = [_FREE, (shortest - math.log(4), math.inf), (shortest, math.inf), (-math.log(_DERIVATIVE_FILTER), 0.0)]
    lowest, highest = zip(*limits[: 4 if derivative else 2], strict=True)
    family = Family(build, lowest, highest, free_weight=True)
    return Tuning(optimise(design, family, _pid_starts(design, derivative)), OPTIMAL_NOTE)


def _tune_fppi(design: Design, _: Specifications) -> Tuning:
    model = design.model
    delay, shortest = predicted_delay(design, model), math.log(design.shortest_time)

    def build(logs: Floats) -> FPPI:
        tr, ratio = np.exp(logs).tolist()
        return FPPI(model.gain, model.lag, delay, tr, ratio * tr)

    family = Family(build, (shortest, 0.0), (math.inf, math.log(_FILTER_TO_TR)), predicts=True)
    return Tuning(optimise(design, family, (np.log([0.1 * delay * x, 2.0]) for x in _SLOWINGS)), OPTIMAL_NOTE)


def _tune_msp(design: Design, _: Specifications) -> Tuning:
    model = design.model.as_ipdt()
    delay, shortest = predicted_delay(design, model), math.log(design.shortest_time)

    def build(logs: Floats) -> MSP:
        tr, k0, td = np.exp(logs).tolist()
        return MSP(model.gain, delay, tr, k0 / (model.gain * delay), td)

    family = Family(build, (shortest, -math.inf, shortest), (math.inf,) * 3, predicts=True)
    starts = (np.log([delay * x, 0.3 / x, 0.3 * delay]) for x in _SLOWINGS)
    return Tuning(optimise(design, family, starts), OPTIMAL_NOTE)


PI_OPTIMAL_RULE = Rule(
    "pi-optimal",
    "Optimal PI",
    "The guaranteed PI that serves your goal best.",
    "optimal",
    lambda design, _: _tune_pid(design, False),
)
PID_OPTIMAL_RULE = Rule(
    "pid-optimal",
    "Optimal PID",
    "The guaranteed PID, with a filtered derivative, that serves your goal best.",
    "optimal",
    lambda design, _: _tune_pid(design, True),
    goals=_QUICK_GOALS,
)
FPPI_OPTIMAL_RULE = Rule(
    "fppi-optimal",
    "Optimal FPPI",
    "The guaranteed predictive PI that serves your goal best.",
    "optimal",
    _tune_fppi,
    lambda model, _: not model.integrating,
    _QUICK_GOALS,
)
MSP_OPTIMAL_RULE = Rule(
    "msp-optimal",
    "Optimal MSP",
    "The guaranteed predictor for integrating and very slow processes that serves your goal best.",
    "optimal",
    _tune_msp,
    lambda model, _: model.integrating or model.lag > _NEAR_INTEGRATOR * model.delay,
    _QUICK_GOALS,
)
