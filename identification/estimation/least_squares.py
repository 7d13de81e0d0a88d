"""Weighted least squares on the recorded OP, for any parametrisation and any number of recordings.

    PV = P(θ)·OP + Σ size·disturbance(places) + offset + noise

The sizes and the offset are linear, so they are solved for at each θ and set of places: variable projection, with the
Jacobian of Kaufman, "A variable projection method for solving separable nonlinear least squares problems".
"""

import math
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import accumulate, pairwise

import numpy as np

from identification.arrays import Floats
from identification.estimation.disturbances import Disturbance, Load
from identification.estimation.noise import Noise, Spectra
from identification.models.parametrisation import DELAY, GAIN, Parametrisation
from identification.models.process import Process
from identification.models.sensitivity import Sensitivity
from identification.signals.resampling import Samples

OFF_THE_CORNER = 0.3
"""In periods. Added to a starting dead time, it keeps that off the corner that the cost has at each whole sample."""
_NUDGE = 1e-6
_SHORTEST_LAG = 0.02
"""In periods of the grid. Shorter lags all look the same."""
_LONGEST_LAG = 30.0
"""In durations of the record. Longer lags all look like an integrator."""
_LONGEST_TAIL = 0.7
"""The same for a process with a lead, which would otherwise turn any slow disturbance into a huge gain."""
_LARGEST_LOG_GAIN = 65.0
_FEWEST_INDEPENDENT = 50.0
"""A smooth residual may be all misfit, so a fit goes on as if it held at least this many samples."""
_RIDGE = 1e-10
"""Keeps two disturbances that look alike from making their sizes infinite."""


@dataclass(frozen=True, eq=False)
class Experiment:
    """One recording in a fit, with its own noise and disturbances.

    `known_lag` is the lag of a simpler fit, which a richer one must be able to have too.
    """

    samples: Samples
    noise: Noise
    disturbances: tuple[Disturbance, ...] = ()
    known_lag: float = 0.0

    @classmethod
    def plain(cls, samples: Samples) -> "Experiment":
        return cls(samples, Noise(Spectra(samples)))

    def responses(self, processes: list[Process]) -> Floats:
        """On the grid, a row for each process: its response to the OP."""
        return self.samples.respond(np.array([process.step(self.samples.grid) for process in processes]))


def _ridged_inverse(gram: Floats) -> Floats:
    """Most fits have one curve, for which LAPACK's set-up would cost more than the rest of the projection."""
    return np.asarray(1 / (gram + _RIDGE) if len(gram) == 1 else np.linalg.inv(gram + _RIDGE * np.eye(len(gram))))


class Solution:
    """A process laid over one experiment, with the best sizes of its disturbances."""

    def __init__(self, experiment: Experiment, process: Process) -> None:
        self.experiment, self.process = experiment, process
        samples = experiment.samples
        self.response = samples.at_samples(samples.respond(process.step(samples.grid)))
        self.curves = [each.curves(process, samples.time) for each in experiment.disturbances]
        self.curves += [] if samples.regressors is None else [samples.regressors]
        self.correction: Floats | float = 0.0
        """What the regressors add to the effect of the measured disturbances."""
        white = experiment.noise.whiten(np.concatenate([(samples.pv - self.response)[None], *self.curves]))
        self.white, self.basis, self.sizes = white[0], white[1:], list[Floats]()
        if self.curves:
            lengths = np.sqrt(np.add.reduce(self.basis * self.basis, axis=1)) + 1e-300
            self.basis = self.basis / lengths[:, None]
            self._inverse = _ridged_inverse(self.basis @ self.basis.T)
            weights = self._inverse @ (self.basis @ self.white)
            self.white = self.white - weights @ self.basis
            sizes, ends = weights / lengths, accumulate(map(len, self.curves), initial=0)
            self.sizes = [sizes[start:end] for start, end in pairwise(ends)]
            if samples.regressors is not None:
                self.correction = self.sizes.pop() @ samples.regressors

    @cached_property
    def effects(self) -> list[Floats]:
        """What each disturbance adds to the PV."""
        return [sizes @ curves for sizes, curves in zip(self.sizes, self.curves, strict=False)]

    @cached_property
    def residual(self) -> Floats:
        left = self.experiment.samples.pv - self.response - sum(self.effects) - self.correction
        return np.asarray(left - left.mean())

    def projected(self, white: Floats) -> Floats:
        """Whitened rows, less all that the sizes of the disturbances could take up."""
        return white - (white @ self.basis.T) @ self._inverse @ self.basis if self.curves else white

    def derivatives(self, sensitivity: Sensitivity) -> Floats:
        """Of the fitted PV at fixed sizes: by each parameter of the process, then by each place."""
        samples, process = self.experiment.samples, self.process
        by_parameter, by_place = samples.at_samples(samples.respond(sensitivity.of_step(samples.grid))), []
        for index, (each, sizes) in enumerate(zip(self.experiment.disturbances, self.sizes, strict=True)):
            if type(each) is Load:
                own = sizes[0] * sensitivity.of_step(samples.time - each.places[0])
                by_parameter = by_parameter + own
                by_place.append(own[0])  # A later load is the same as more dead time.
                continue
            for moved, step in enumerate(each.steps(samples.duration)):
                places = tuple(place + _NUDGE * step * (k == moved) for k, place in enumerate(each.places))
                effect = sizes @ replace(each, places=places).curves(process, samples.time)
                by_place.append((effect - self.effects[index]) / (_NUDGE * step))
        return np.array([self.response, *by_parameter, *by_place])


@dataclass(frozen=True, eq=False)
class Fit:
    """A process and what it leaves of each experiment."""

    form: Parametrisation
    sign: float
    experiments: tuple[Experiment, ...]
    parameters: Floats

    @cached_property
    def process(self) -> Process:
        return self.form.process(self.sign, self.parameters)

    @cached_property
    def solutions(self) -> list[Solution]:
        return [Solution(experiment, self.process) for experiment in self.experiments]

    @property
    def residuals(self) -> list[Floats]:
        return [solution.residual for solution in self.solutions]

    @cached_property
    def white(self) -> Floats:
        return np.concatenate([solution.white for solution in self.solutions])

    @cached_property
    def cost(self) -> float:
        """The sum of the squared, whitened residuals: χ² where the noise is known."""
        return float(self.white @ self.white)

    @property
    def independent_samples(self) -> float:
        """What the residual is worth: N·(1 − ρ)/(1 + ρ), where it is not whitened and has the autocorrelation ρ."""
        count = len(self.white)
        if self.experiments[0].noise.weights is not None:
            return max(count, _FEWEST_INDEPENDENT)
        memory = max(float(self.white[1:] @ self.white[:-1]) / (self.cost + 1e-300), 0.0)
        return max(count * (1 - memory) / (1 + memory), _FEWEST_INDEPENDENT)

    @property
    def period(self) -> float:
        return self.experiments[0].samples.period

    @cached_property
    def nudges(self) -> Floats:
        """Small steps in the parameters, for derivatives by differences."""
        steps = np.full(self.form.size, _NUDGE)
        steps[DELAY] *= 100 * self.period
        if self.form.lead:
            steps[-1] *= max(self.process.time_scales)
        return steps

    def neighbours(self) -> list[Process]:
        """The process with each parameter nudged in turn."""
        return [self.form.process(self.sign, moved) for moved in self.parameters + np.diag(self.nudges)]

    @cached_property
    def unknowns(self) -> Floats:
        """The parameters, followed by the places of every disturbance."""
        places = [place for item in self.experiments for each in item.disturbances for place in each.places]
        return np.array([*self.parameters.tolist(), *places])

    @cached_property
    def jacobian(self) -> Floats:
        """A row for each unknown: how the whitened, fitted PV changes with it."""
        sensitivity, size = Sensitivity(self.form, self.process), self.form.size
        own = [each.projected(each.experiment.noise.whiten(each.derivatives(sensitivity))) for each in self.solutions]
        if len(own) == 1:
            return own[0]
        result, row, column = np.zeros((len(self.unknowns), len(self.white))), size, 0
        for rows in own:
            block = result[:, column : column + rows.shape[1]]
            block[:size], block[row : row + len(rows) - size] = rows[:size], rows[size:]
            row, column = row + len(rows) - size, column + rows.shape[1]
        return result

    def on(self, experiments: tuple[Experiment, ...]) -> "Fit":
        """The same process, laid over other experiments."""
        return replace(self, experiments=experiments)

    def with_disturbances(self, index: int, disturbances: tuple[Disturbance, ...]) -> "Fit":
        changed = replace(self.experiments[index], disturbances=disturbances)
        return self.on((*self.experiments[:index], changed, *self.experiments[index + 1 :]))

    def at(self, unknowns: Floats) -> "Fit":
        """With other unknowns, kept within their limits."""
        parameters = _within_limits(self.form, self.experiments, unknowns[: self.form.size].copy())
        experiments, places = list(self.experiments), iter(unknowns[self.form.size :].tolist())
        for index, item in enumerate(experiments):
            if item.disturbances:
                moved = (
                    each.moved(tuple(next(places) for _ in each.places), parameters[DELAY], item.samples.duration)
                    for each in item.disturbances
                )
                experiments[index] = Experiment(item.samples, item.noise, tuple(moved), item.known_lag)
        return Fit(self.form, self.sign, tuple(experiments), parameters)


def start_fit(form: Parametrisation, sign: float, experiments: tuple[Experiment, ...], parameters: Floats) -> Fit:
    return Fit(form, sign, experiments, _within_limits(form, experiments, np.array(parameters, dtype=float)))


def _within_limits(form: Parametrisation, experiments: tuple[Experiment, ...], parameters: Floats) -> Floats:
    shortest = min(item.samples.period for item in experiments) * _SHORTEST_LAG
    longest = max(item.samples.duration for item in experiments) * (_LONGEST_TAIL if form.lead else _LONGEST_LAG)
    longest = max(longest, 3 * experiments[0].known_lag) if form.lead else longest
    low, high = math.log(shortest), math.log(longest)
    parameters[form.logs] = [min(max(value, low), high) for value in parameters[form.logs].tolist()]
    if form.lead:
        parameters[-1] = min(max(parameters[-1], -longest), longest)
    parameters[GAIN] = min(max(parameters[GAIN], -_LARGEST_LOG_GAIN), _LARGEST_LOG_GAIN)
    return parameters


def _longest_steps(fit: Fit) -> Floats:
    """An unknown with next to no effect must not be sent far away by one step."""
    steps = np.full(fit.form.size, 0.3)
    steps[DELAY] = 0.1 * fit.experiments[0].samples.duration
    if fit.form.lead:
        steps[-1] = 0.3 * max(fit.process.time_scales)
    own = [each.steps(item.samples.duration) for item in fit.experiments for each in item.disturbances]
    return np.concatenate([steps, *own])


class _ConvergedError(Exception):
    """Stops the search a step sooner than it would stop itself."""


def improve(start: Fit, *, held: tuple[int, ...] = (), tolerance: float = 1e-8, tries: int = 60) -> Fit:
    """The nearest least-squares optimum (Levenberg and Marquardt), with a dead time of zero or more."""
    from scipy.linalg.lapack import dgesv
    from scipy.optimize import leastsq

    free = np.array([place for place in range(len(start.unknowns)) if place not in held], dtype=np.intp)
    size = math.sqrt(start.cost)
    if not 0 < size < math.inf or not 0 < len(free) <= len(start.white):
        return start
    # Steps are counted in units of equal effect, from one, so that the search is the same in any units.
    effect = np.linalg.norm(start.jacobian[free], axis=1)
    unit = np.minimum(size / np.maximum(effect, 1e-100 * size), _longest_steps(start)[free])
    seen = {np.zeros(len(free)).tobytes(): start}

    def at(offsets: Floats) -> Fit:
        if (key := offsets.tobytes()) not in seen:
            unknowns = start.unknowns.copy()
            unknowns[free] += offsets * unit
            seen[key] = start.at(unknowns)
        return seen[key]

    def errors(offsets: Floats) -> Floats:
        usable = math.isfinite(sum(offsets.tolist())) and math.isfinite((fit := at(offsets)).cost)
        return fit.white / size if usable else np.full(len(start.white), 1e9)

    def gradients(offsets: Floats) -> Floats:
        fit = at(offsets)
        rows: Floats = fit.jacobian[free] * (unit / size)[:, None]
        # The most that a Gauss-Newton step could still gain.
        along, gram = rows @ fit.white, rows @ rows.T
        gram.flat[:: len(gram) + 1] += 1e-9 * np.maximum(gram.diagonal(), 1.0)  # Grown rows would swamp a fixed ridge.
        if along @ dgesv(gram, along)[2] < tolerance * fit.cost:
            raise _ConvergedError
        return -rows

    with np.errstate(all="ignore"), suppress(_ConvergedError):
        leastsq(
            errors,
            np.zeros(len(free)),
            Dfun=gradients,
            col_deriv=True,
            full_output=True,
            ftol=tolerance,
            xtol=1e-10,
            maxfev=tries,
            factor=2.0,
            diag=np.ones(len(free)),
        )
    with np.errstate(all="ignore"):
        best = min(seen.values(), key=lambda fit: fit.cost if math.isfinite(fit.cost) else math.inf)
    if best.parameters[DELAY] >= 0:
        return best
    unknowns = best.unknowns.copy()
    unknowns[DELAY] = 0.0
    at_zero = improve(best.at(unknowns), held=(*held, DELAY), tolerance=tolerance, tries=tries)
    return min(at_zero, start, key=lambda fit: fit.cost)


def polish(fit: Fit, held: tuple[int, ...] = ()) -> Fit:
    """Improve a fit until χ² moves by much less than one."""
    return improve(fit, held=held, tolerance=0.2 / fit.independent_samples, tries=20)
