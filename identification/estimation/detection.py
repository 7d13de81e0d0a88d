"""Which disturbances a fit to one experiment needs: forward selection and backward elimination by the criterion."""

import math
from collections.abc import Iterator

import numpy as np

from identification.arrays import Floats
from identification.estimation.criterion import (
    LEAST_EFFECT,
    LIMIT,
    criterion,
    is_start,
    price,
    refitted,
    total_price,
)
from identification.estimation.disturbances import Disturbance, LaggedLoad, Load
from identification.estimation.least_squares import Fit, Solution
from identification.estimation.score_tests import Linearised, cycles, proposals

_MOST_DISTURBANCES, _MOST_CYCLES = 6, 2
_QUICK_CYCLES = 6
"""Fewer cycles in a record could be the misfit of a simple model."""
_SAMPLES_EACH = 10
"""A record needs this many samples for each disturbance that is sought in it."""
_TOLERANCES = 2.5
"""An effect that compression or rounding could have made is not sought."""
_PLAINLY_NEEDED = 150.0
"""The rise in χ² without a disturbance that more wander could not make up for."""


def revisions(fit: Fit) -> list[Fit]:
    """The fit itself and its rivals with other disturbances, the likeliest first.

    They lack those that are not worth their price, or else have one more. Only one is added at a time, since several
    could together pass for dynamics that the process still lacks.
    """
    pruned, score = fit, criterion(fit)
    while fewer := next((trial for trial in _removals(pruned) if criterion(trial) < score), None):
        pruned, score = fewer, criterion(fewer)
    if pruned is not fit:
        return [pruned, fit]
    return sorted((fit, *filter(_all_material, map(refitted, _additions(fit)))), key=criterion)


def with_cycles(fit: Fit) -> Fit:
    """A fit to one experiment, with the quick cycles that are worth their price."""
    for _ in range(_MOST_CYCLES):
        linear = Linearised(fit)
        quick = (
            each for each in cycles(linear) if each.places[0] * linear.samples.duration > 2 * math.pi * _QUICK_CYCLES
        )
        cycle = min(quick, key=linear.deviance, default=None)
        if cycle is None or linear.deviance(cycle) + price(cycle, linear.solution) > linear.deviance():
            break
        trial = refitted(fit.with_disturbances(0, (*fit.experiments[0].disturbances, cycle)))
        if not (_all_material(trial) and criterion(trial) < criterion(fit)):
            break
        fit = trial
    return fit


def with_a_load(fit: Fit) -> Fit:
    """With the one more load through the process that does most, whether or not it is worth its price."""
    linear = Linearised(fit)
    load = min((each for each in proposals(linear) if type(each) is Load), key=linear.deviance)
    return refitted(fit.with_disturbances(0, (*fit.experiments[0].disturbances, load)))


def is_sought(disturbance: Disturbance, solution: Solution) -> bool:
    """Whether it is there because it was found, and not because every explanation has it."""
    return bool(price(disturbance, solution)) and getattr(disturbance, "given", None) is None


def is_material(effect: Floats, solution: Solution) -> bool:
    samples = solution.experiment.samples
    swing = min(np.ptp(solution.response), np.ptp(samples.pv))
    return bool(np.ptp(effect) > max(LEAST_EFFECT * swing, _TOLERANCES * samples.tolerance))


def _all_material(fit: Fit) -> bool:
    (solution,) = fit.solutions
    pairs = zip(solution.experiment.disturbances, solution.effects, strict=True)
    return all(is_material(effect, solution) for each, effect in pairs if is_sought(each, solution))


def _removals(fit: Fit) -> Iterator[Fit]:
    """Without each disturbance in turn, the least needed first. One that is plainly needed is not tried."""
    solution = fit.solutions[0]
    present = solution.experiment.disturbances
    fewer = [
        fit.with_disturbances(0, (*present[:place], *present[place + 1 :]))
        for place, each in enumerate(present)
        if is_sought(each, solution)
    ]
    rises = [(Linearised(trial).cost - float(solution.white @ solution.white), trial) for trial in fewer]
    for rank, (rise, trial) in enumerate(sorted(rises, key=lambda pair: pair[0])):
        # Several loads may stand for one, which a linearised fit cannot see.
        if rise < _PLAINLY_NEEDED + total_price(fit) - total_price(trial) or (not rank and len(rises) > 1):
            yield refitted(trial)


def _additions(fit: Fit) -> Iterator[Fit]:
    """Those that the linearised fit says are worth a try: one more disturbance, or a load with its own lag."""
    solution, linear = fit.solutions[0], Linearised(fit)
    present, samples = solution.experiment.disturbances, solution.experiment.samples
    if len(present) < min(_MOST_DISTURBANCES, len(samples.pv) // _SAMPLES_EACH):
        now = linear.deviance()
        gains = {new: now - linear.deviance(new) - price(new, solution) for new in proposals(linear)}
        for new in sorted(gains, key=lambda new: -gains[new])[:2]:
            if gains[new] > -LIMIT / 2:
                yield fit.with_disturbances(0, (*present, new))
    for place, each in enumerate(present):
        if type(each) is Load and not (is_start(each, solution) or samples.is_coarse):
            own = _with_own_lag(each, solution)
            if linear.deviance() - linear.deviance(own) > 4:
                yield fit.with_disturbances(0, (*present[:place], own, *present[place + 1 :]))


def _with_own_lag(load: Load, solution: Solution) -> LaggedLoad:
    process, duration = solution.process, solution.experiment.samples.duration
    lag = duration / 3 if process.integrating else sum(lag.real for lag in process.lags) * 0.7
    return LaggedLoad((load.arrival(process.delay), math.log(lag)), load.given)
