"""How likely an explanation of the data is: its deviance, plus a price for all that it assumes.

Each price is −2·ln of a prior probability, in the manner of Schwarz, "Estimating the dimension of a model". The best of
M places for a disturbance lowers the deviance by up to 2·ln(M/α) through chance alone, at a false-alarm rate α of
1 %, so a disturbance that can be anywhere costs more.
"""

import math
from dataclasses import replace

import numpy as np

from identification.arrays import Floats
from identification.estimation.coincidence import NEAR, is_a_gain_change, is_the_response, step_with
from identification.estimation.disturbances import Cycle, Disturbance, Drift, LaggedLoad, Load
from identification.estimation.least_squares import Fit, Solution, polish
from identification.estimation.noise import cosine_transform, slow_part
from identification.models.parametrisation import GAIN

CONFIDENCE = 0.99
LIMIT = -2 * math.log(1 - CONFIDENCE)
"""The rise in χ² that bounds a complex value, which has two degrees of freedom, at that confidence."""
PARAMETER_PRICE = 6.0
"""About the logarithm of the usual number of samples."""
_DRIFT_PRICE, _WANDER_PRICE, START_PRICE, LOAD_PRICE, _CYCLE_PRICE = 8.0, 10.0, 12.0, 20.0, 24.0
_COINCIDENCE_PRICE = 10.0
"""A load that comes close to a step can mimic dynamics of any kind, by a time and a size that are far too exact."""
_USUAL_LOAD = 0.9
"""The standard deviation of a load's effect, as a part of the response's. Three times the response is ruled out."""
_USUAL_WANDER = 0.12
"""The same for the standard deviation of what is left as noise and wander."""
_TAIL = 10.0
"""The deviations at which a prior on a size stops being normal."""
_LEAST_SIGNAL = 30.0
"""The χ² that a response must explain. A search finds up to about 20 in a PV that only wanders."""
_PLAIN_TO_SEE = 0.2
"""A smooth walk can pass for any smooth response, but seldom follows one to within this part of it."""
_EXACT = 1e-3
_RULED_OUT = 1e6
LEAST_EFFECT = 0.02
"""An effect under this part of the response is left to the noise. No model of a real plant is that exact."""
_USUAL_LEAD = 1.5
"""The standard deviation of a lead, as a multiple of the sum of the lags."""
_RINGING_PRICE, _UNSEEN_PRICE = 3.5, 14.0
_RARE = 2
"""In parameters."""
_LASTING = 3.0
"""How many times more a resonance pays if its decay takes as long as the record."""


def with_own_noise(fit: Fit) -> Fit:
    """The fit under the noise that its residuals show."""
    pairs = zip(fit.experiments, fit.residuals, strict=True)
    return fit.on(tuple(replace(item, noise=item.noise.fitted_to(cosine_transform(left))) for item, left in pairs))


def settled(fit: Fit) -> Fit:
    """Improved under that noise."""
    return polish(with_own_noise(fit))


def refitted(fit: Fit) -> Fit:
    """After a change of process or disturbances, which must find their values before the noise is judged."""
    return settled(polish(fit))


def criterion(fit: Fit) -> float:
    """Lower is likelier. It compares fits to the same samples, whatever their noise and disturbances."""
    total = total_price(fit) + delay_price(fit)
    for solution in fit.solutions:
        total += _deviance(solution)
        swing = _swing(solution)
        total += _size_price(float(solution.residual.std()) / swing / _USUAL_WANDER)
        total += min(_WANDER_PRICE, _size_price(float(slow_part(solution.residual).std()) / swing / (LEAST_EFFECT / 2)))
    return total


def is_seen(fit: Fit) -> bool:
    """Whether the response stands out from the noise, and is worth its price against an OP that does nothing."""
    if all(map(_is_plain_to_see, fit.solutions)):
        return True
    caution = min(item.noise.caution for item in fit.experiments)
    if caution * fit.jacobian[GAIN] @ fit.jacobian[GAIN] < _LEAST_SIGNAL:
        return False
    without = 0.0
    for solution in fit.solutions:
        # The disturbances stay, with sizes of their own, so that they cannot speak for the response.
        samples = solution.experiment.samples
        still = replace(solution.experiment, samples=replace(samples, moves=0 * samples.moves))
        without += _deviance(Solution(still, fit.process)) - _deviance(solution)
    return without > _process_price(fit, PARAMETER_PRICE)


def _is_plain_to_see(solution: Solution) -> bool:
    """An exact broken line shows its bend, whatever its slope. What compression may have hidden is for the band."""
    size = solution.response.std()
    exact = solution.experiment.samples.logged.segments and solution.residual.std() < _EXACT * size
    return bool(exact or (solution.residual + sum(solution.effects)).std() < _PLAIN_TO_SEE * size)


def _deviance(solution: Solution) -> float:
    coefficients = cosine_transform(solution.residual)
    return solution.experiment.noise.fitted_to(coefficients).deviance(coefficients)


def total_price(fit: Fit, each: float = PARAMETER_PRICE) -> float:
    """`each` is the price of a parameter of the process."""
    return _process_price(fit, each) + sum(map(_disturbances_price, fit.solutions))


def _process_price(fit: Fit, each: float) -> float:
    """For the parameters, and more for what fits noise easily: a sharp resonance, or what the sampling cannot see."""
    process, period = fit.process, fit.period
    ringing = [lag for lag in process.lags if lag.imag > lag.real]
    unseen = (fit.form.lead and process.jumps_within(period)) + sum(abs(lag) < 1.5 * period for lag in ringing)
    # A ring that the record does not see die away can follow any slow upset.
    longest = max(item.samples.duration for item in fit.experiments)
    sharpness = sum(
        max(math.log(0.5 * abs(lag) / lag.real), 0.0)
        * (1 + min(_LASTING * abs(lag) ** 2 / lag.real / longest, _LASTING))
        for lag in ringing
    )
    # A lead far longer than the lags cancels the gain or the integrator, whose sign then means nothing.
    overlong = (process.lead / (_USUAL_LEAD * sum(map(abs, process.lags)) + period)) ** 2
    # Few plants have a lead besides a ring or an integrator, and a load or two can look like that.
    size = fit.form.size + _RARE * bool(process.lead > 0 and (ringing or process.integrating))
    return overlong + each * size + _UNSEEN_PRICE * unseen + _RINGING_PRICE * sharpness


def delay_price(fit: Fit) -> float:
    """A dead time is as likely in one decade as in the next, so of two that fit alike the shorter is likelier."""
    return 2 * math.log(fit.process.delay / fit.experiments[0].samples.duration + 0.02)


def _disturbances_price(solution: Solution) -> float:
    swing, total = _swing(solution), 0.0
    for each, sizes, effect in zip(solution.experiment.disturbances, solution.sizes, solution.effects, strict=True):
        size = float(np.ptp(effect)) / swing
        total += price(each, solution)
        if isinstance(each, Drift):
            # An integrator's drift is free only while it is small.
            total += min(_DRIFT_PRICE, _size_price(size / LEAST_EFFECT)) * solution.process.integrating
            total += _size_price(size / _USUAL_LOAD)
        elif isinstance(each, Cycle):
            total += _size_price(size / _USUAL_LOAD)
        elif isinstance(each, Load) and each.given is None:
            total += _size_price(size / _USUAL_LOAD) + _coincidence_price(each, sizes, solution)
            total += _RULED_OUT * is_the_response(each, effect, solution)
    return total


def coincidence_price(fit: Fit) -> float:
    """What its loads pay for coming close to a step of the OP."""
    return sum(
        _coincidence_price(each, sizes, solution)
        for solution in fit.solutions
        for each, sizes in zip(solution.experiment.disturbances, solution.sizes, strict=True)
        if isinstance(each, Load)
    )


def _coincidence_price(load: Load, sizes: Floats, solution: Solution) -> float:
    if not step_with(load, solution, NEAR) or is_a_gain_change(load, sizes, solution):
        return 0.0
    # With the first step it would also have spoilt the one response that starts from rest.
    first = (
        load.arrival(solution.process.delay) - solution.process.delay < solution.experiment.samples.steps[0][:2].mean()
    )
    return _COINCIDENCE_PRICE * (2 if first else 1)


def _size_price(deviations: float) -> float:
    """Normal up to a point and then with a long tail, so that clear data can overrule it."""
    return min(deviations, _TAIL) * min(deviations, 1e3)


def _swing(solution: Solution) -> float:
    """The size of the response. One that a load nearly cancels is a coincidence, unless a controller saw to it."""
    samples, size = solution.experiment.samples, float(np.ptp(solution.response))
    return (size if samples.recording.loop == "closed" else min(size, float(np.ptp(samples.pv)))) + 1e-300


def price(disturbance: Disturbance, solution: Solution) -> float:
    if isinstance(disturbance, Cycle):
        return _CYCLE_PRICE
    if isinstance(disturbance, Drift):
        # The OP that balances an integrator is never known exactly, and what is left over is a drift.
        return 0.0 if solution.process.integrating else _DRIFT_PRICE
    assert isinstance(disturbance, Load)
    samples, own_lag = solution.experiment.samples, PARAMETER_PRICE * isinstance(disturbance, LaggedLoad)
    if disturbance.given is not None:
        return own_lag
    # A start not at rest is common, and has few places to be, if it shows before the OP moves.
    seen_first = disturbance.arrival(solution.process.delay) < max(samples.first_move, 0.05 * samples.duration)
    if not is_start(disturbance, solution):
        return own_lag + LOAD_PRICE
    # One that shows only later can stand in for the first answers to a staircase, and so hide steps of dead time.
    return own_lag + (START_PRICE if seen_first else LOAD_PRICE * (2 if len(samples.steps[0]) > 1 else 1))


def is_start(load: Load, solution: Solution) -> bool:
    """Whether it acted before the record began, and so stands for a process that was not at rest."""
    samples = solution.experiment.samples
    return bool(load.places[0] < samples.time[0] + 0.01 * samples.duration + samples.period)
