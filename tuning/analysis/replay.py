"""A scenario played beside the response on the model, for long enough to see both steps die out."""

import math
from dataclasses import dataclass, replace

import numpy as np

from identification.models.process import Process
from tuning.analysis.design import Design
from tuning.analysis.envelope import Trial, plan_trial, trial_response
from tuning.analysis.margins import Margins, margins
from tuning.analysis.plants import total_lag
from tuning.analysis.proposal import judge
from tuning.analysis.simulation import Response, Responses
from tuning.analysis.whatif import Scenario, simulate
from tuning.controllers.kinds import Controller, as_run

_DEAD_TIMES = 4.0
"""Each step is watched for at least this many of the scenario's dead times."""
_STEPS = 800
"""About one for each pixel of a plot. A quick controller gets more."""
_LONGEST = 20.0
"""Limits make a replay at most this many times as long as it is without them."""
_WITH_A_VALVE = 3.0
"""A sticking valve's cycle is slow, so a replay with one is this many times as long."""


@dataclass(frozen=True, eq=False)
class Replay:
    """`response` and `margins` are for the scenario's process; the margins leave out limits, noise and the valve.

    `nominal` is the same two steps on the model, with no limits, and None where the loop is unstable there.
    """

    scenario: Scenario
    response: Response
    nominal: Response | None
    margins: Margins
    load_time: float
    load: float


def replay(controller: Controller, design: Design, scenario: Scenario) -> Replay:
    """A scenario with no cycle time of its own takes the target controller's."""
    model, proposal = design.process, judge(controller, design)
    plant, cycle = scenario.applied_to(model), scenario.cycle_time or design.cycle_time
    trial = plan_trial(model, proposal.margins, proposal.responses)
    held_back = min(_ramp_time(scenario, model), _LONGEST * trial.load_time)
    load_time = max(trial.load_time, _DEAD_TIMES * (plant.delay + (cycle or 0.0)), held_back)
    load_time *= _WITH_A_VALVE if scenario.valve_band else 1
    load = trial.load * (scenario.setpoint_step or 1.0) if scenario.load_step is None else scenario.load_step
    unchanged = plant == model and cycle == design.cycle_time
    found = proposal.margins if unchanged else margins(as_run(controller, cycle), plant)
    step = scenario.setpoint_step
    plain = not (cycle or scenario.op_limits or scenario.rate_limit or scenario.noise or scenario.valve)
    if found.stable and step and plain:
        # The Response tab's transform is ten times quicker than stepping, which lets a replay follow a drag.
        unit = trial_response(controller, found, Trial(plant, load_time, load / step))
        response = Response(unit.time, np.where(unit.time <= plant.delay, 0.0, step * unit.pv), step * unit.op)
    else:
        played = replace(scenario, cycle_time=cycle, load_step=load)
        response = simulate(controller, model, played, 2 * load_time, load_time, _STEPS)
    nominal = None
    if proposal.responses:
        nominal = _both_steps(proposal.responses, response, scenario.setpoint_step, load_time, load)
        # Interpolation would start the rise early.
        nominal = replace(nominal, pv=np.where(nominal.time <= model.delay, 0.0, nominal.pv))
    return Replay(scenario, response, nominal, found, load_time, load)


def _ramp_time(scenario: Scenario, model: Process) -> float:
    """About how long the limits hold the PV back, twice over."""
    reach = abs(scenario.setpoint_step / model.gain)
    widest = max(map(abs, scenario.op_limits)) if scenario.op_limits else math.inf
    rate = scenario.rate_limit or math.inf
    if model.integrating:
        time = max(reach / widest if widest else 0.0, 2 * math.sqrt(reach / rate))
    else:
        time = reach / rate + (total_lag(model) if widest < math.inf else 0.0)
    return 2 * time


def _both_steps(responses: Responses, like: Response, step: float, load_time: float, load: float) -> Response:
    time, first, second = like.time, responses.setpoint, responses.load
    pv, op = (
        step * np.interp(time, first.time, one) + load * np.interp(time - load_time, second.time, other, left=0.0)
        for one, other in ((first.pv, second.pv), (first.op, second.op))
    )
    return Response(time, pv, op)
