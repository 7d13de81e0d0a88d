"""Starting points for a record whose loads are large enough to mislead a plain fit.

On a coarse copy of the record, every lag of a ladder is tried at every dead time. Each gets the few loads that suit it
best, by orthogonal least squares (Chen, Billings and Luo, "Orthogonal least squares methods and their application to
non-linear system identification"), which needs only the inner products of the curves.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from identification.arrays import Floats, solve_scaled
from identification.estimation.disturbances import Disturbance, Drift, Load
from identification.estimation.least_squares import OFF_THE_CORNER, Experiment, Fit, start_fit
from identification.estimation.noise import cosine_transform
from identification.models.parametrisation import FOPDT, IFOPDT
from identification.models.process import Process

_POINTS, _DELAYS, _ARRIVALS = 160, 56, 64
_MOST_LOADS = 3
_LOAD_MUST_GAIN = 2.0
"""The factor on the squared error that a load must save. The coarse steps alone leave it something to explain."""
_WANDER_CORNER = 8
"""Coefficients slower than this count for less, so that edges outweigh levels."""
_VALLEYS = 3
_RIVAL = 4.0
"""A valley is followed if its squared error is within this factor of the lowest."""


@dataclass(frozen=True)
class _Trial:
    cost: float
    process: Process
    arrivals: tuple[float, ...]


@dataclass(frozen=True, eq=False)
class _Table:
    """A column for each dead time: the cost with no load, one and so on, and their arrivals (infinite for a drift)."""

    process: Process
    costs: Floats
    arrivals: Floats


def scan_with_loads(experiment: Experiment, pv: Floats, sign: int) -> list[Fit]:
    """The best valleys, as simple fits with loads. `pv` lacks the disturbances that the experiment already has."""
    samples = experiment.samples
    span = max(samples.duration - samples.first_move, 2 * samples.period)
    delays = np.unique(np.round(0.9 * span * np.linspace(0, 1, _DELAYS) ** 1.7 / samples.period)) * samples.period
    tables = {}
    for integrating in (False, True):
        single = span * (np.array([0.004, 0.03, 0.12]) if integrating else np.geomspace(0.008, 0.6, 6))
        triple = span * np.array([0.03] if integrating else [0.012, 0.025, 0.05, 0.1])
        shapes = [*((lag,) for lag in single.tolist()), *((1.3 * lag, lag, 0.7 * lag) for lag in triple.tolist())]
        tables[integrating] = [
            _table(experiment, pv, Process(1.0, 0.0, lags, 0.0, integrating), delays, sign) for lags in shapes
        ]
    trials = [trial for each in tables.values() for trial in _valleys(each, delays, _MOST_LOADS)[:_VALLEYS]]
    least = min((trial.cost for trial in trials), default=0.0)
    trials = [trial for trial in trials if trial.cost <= _RIVAL * least]
    # Further loads can make up for a coarse shape, so the best with a single load is always a start.
    trials += sorted(
        (trial for each in tables.values() for trial in _valleys(each, delays, 1)), key=lambda trial: trial.cost
    )[:1]
    fits = (_as_fit(experiment, trial) for trial in dict.fromkeys(trials))
    return [fit for fit in fits if fit.sign * sign >= 0]


def _valleys(tables: list[_Table], delays: Floats, most_loads: int) -> list[_Trial]:
    """The local minima along the dead time, the lowest first."""
    costs = np.array([table.costs[: most_loads + 1] for table in tables])
    profile = np.pad(costs.min(axis=(0, 1)), 1, constant_values=math.inf)
    found = []
    for k in np.flatnonzero((profile[1:-1] < profile[:-2]) & (profile[1:-1] <= profile[2:])).tolist():
        index, count = np.unravel_index(costs[..., k].argmin(), costs.shape[:2])
        process = replace(tables[index].process, delay=float(delays[k]))
        found.append(_Trial(float(profile[k + 1]), process, tuple(tables[index].arrivals[:count, k].tolist())))
    return sorted(found, key=lambda trial: trial.cost)


def _table(experiment: Experiment, pv: Floats, process: Process, delays: Floats, sign: int) -> _Table:
    """The best loads for this process at each dead time."""
    samples = experiment.samples
    blocks = np.unique(np.linspace(0, len(samples.pv), _POINTS, endpoint=False).astype(np.intp))
    counts = np.diff(blocks, append=len(samples.pv))
    time, pv = (np.add.reduceat(values, blocks) / counts for values in (samples.time, pv))
    weights = 1 / np.hypot(1, _WANDER_CORNER / np.arange(1, len(time)))
    given = samples.given_loads
    arrivals = (
        np.linspace(time[0], time[-1], _ARRIVALS, endpoint=False) if given is None else np.array([time[0], *given])
    )
    responses = np.interp(time - delays[:, None], samples.grid, experiment.responses([process])[0], left=0.0)
    # The last curve is a drift.
    loads = np.concatenate([process.step(time - arrivals[:, None]), [time]])
    responses, loads = (cosine_transform(rows) * weights for rows in (responses, loads))
    responses, loads = (rows / (np.linalg.norm(rows, axis=1, keepdims=True) + 1e-300) for rows in (responses, loads))
    target = cosine_transform(pv) * weights
    gram, along, rows = loads @ loads.T, responses @ target, np.arange(len(delays))
    # For each dead time: the loads' parts along the curves chosen so far, and what is left of them and of the PV.
    taken = [responses @ loads.T]
    cross, power = loads @ target - along[:, None] * taken[0], 1 - taken[0] ** 2
    left = target @ target * (1 + 1e-6) - along**2
    costs, chosen = [np.where(along * sign >= 0, left, np.inf)], []
    for count in range(1, min(_MOST_LOADS, len(time) // 10) + 1):
        best = np.where(power > 1e-4, cross**2 / np.maximum(power, 1e-4), 0.0).argmax(axis=1)
        length = np.sqrt(np.maximum(power[rows, best], 1e-4))
        new = (gram[best] - sum(part[rows, best, None] * part for part in taken)) / length[:, None]
        step = cross[rows, best] / length
        cross, power, left = cross - step[:, None] * new, power - new**2, left - step**2
        taken.append(new)
        chosen.append(best)
        costs.append(np.abs(left) * _LOAD_MUST_GAIN**count)
    return _Table(
        process, np.array(costs), np.append(arrivals, math.inf)[np.array(chosen, int).reshape(-1, len(delays))]
    )


def _as_fit(experiment: Experiment, trial: _Trial) -> Fit:
    process, samples = trial.process, experiment.samples
    found: list[Disturbance] = [
        Drift() if math.isinf(arrival) else Load((arrival - process.delay,))
        for arrival in trial.arrivals
        if arrival not in (samples.given_loads or ())
    ]
    found = list(dict.fromkeys([*experiment.disturbances, *known_disturbances(experiment, process), *found]))
    rows = [samples.at_samples(experiment.responses([process])), np.ones((1, len(samples.pv)))]
    gain = float(
        solve_scaled(np.concatenate([*rows, *(each.curves(process, samples.time) for each in found)]), samples.pv)[0]
    )
    lag, rest = process.lags[0].real, sum(lag.real for lag in process.lags[1:])
    delay = process.delay + rest / 2 + OFF_THE_CORNER * samples.period
    parameters = np.array([math.log(abs(gain) + 1e-300), delay, math.log(lag + rest / 2)])
    experiments = (replace(experiment, disturbances=tuple(found)),)
    return start_fit(IFOPDT if process.integrating else FOPDT, math.copysign(1, gain), experiments, parameters)


def known_disturbances(experiment: Experiment, process: Process) -> tuple[Disturbance, ...]:
    """Those that every explanation has: an integrator's drift, and the loads that the user placed."""
    loads = (Load((arrival - process.delay,), arrival) for arrival in experiment.samples.given_loads or ())
    return (*([Drift()] if process.integrating else []), *loads)
