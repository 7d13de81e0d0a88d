"""The process and the paths of the measured disturbances in one least-squares fit.

PV = P·OP + Σ Pd·disturbance + the other disturbances + offset + noise
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from identification.arrays import Floats
from identification.estimation.criterion import (
    LEAST_EFFECT,
    LIMIT,
    LOAD_PRICE,
    PARAMETER_PRICE,
    START_PRICE,
    criterion,
    settled,
    with_own_noise,
)
from identification.estimation.disturbances import Drift
from identification.estimation.least_squares import OFF_THE_CORNER, Experiment, Fit, Solution, polish, start_fit
from identification.estimation.model_order import raise_order
from identification.estimation.noise import Noise
from identification.measured.path import Drive, Path, path_of, start_of, term_of, with_path
from identification.measured.scan import Coarse, beside, best_pairs, ladder
from identification.models.parametrisation import FOPDT, IFOPDT
from identification.models.sensitivity import Sensitivity
from identification.signals.levels import noise_std
from identification.signals.recording import Recording
from identification.signals.resampling import Samples

_VALLEYS = 2
_RIVAL = 6.0
"""A start is followed if its squared error is within this factor of the lowest."""
_PLAIN_TO_SEE = 0.25
"""The part of the residual that is left with a column."""
_PATH_PRICE = LOAD_PRICE - 2 * PARAMETER_PRICE
"""Beside that of its parameters. A path can have any dead time, so it costs what a load with its own lag does."""
_FEWEST = 10
"""The samples that can show that a column moved before the record."""
_LEAD_PRICE = 10.0
"""Beside that of a parameter. With a lead, a slow tail can follow any wander, and would then set the gain."""


@dataclass(frozen=True, eq=False)
class Joint:
    """A fit to one experiment. `drives` are its columns that move; one whose effect is not seen has no path.

    The effect of those that are `unsure` fits the PV far better than none, and yet wander would be as likely.
    """

    fit: Fit
    drives: tuple[Drive, ...]
    unsure: tuple[Drive, ...] = ()

    @property
    def solution(self) -> Solution:
        return self.fit.solutions[0]

    def attached_to(self, recording: Recording) -> Recording:
        """The recording with these paths.

        A column whose effect is not seen may still have one that passed for the OP's. It gets the shape of the process
        with no gain, so that the error band allows for that.
        """
        columns = {each.title: replace(each, path=None, start=None) for each in recording.measured}
        for drive in self.drives:
            path = path_of(drive, self.solution) or replace(self.fit.process, gain=0.0)
            columns[drive.column.title] = replace(drive.column, path=path, start=start_of(drive, self.solution))
        return replace(recording, measured=tuple(columns.values()))


def drives_of(samples: Samples) -> tuple[Drive, ...]:
    drives = (Drive(column, samples) for column in samples.recording.measured)
    return tuple(drive for drive in drives if np.ptp(drive.samples.op[:-1]) > 0)


def first_joint(samples: Samples, drives: tuple[Drive, ...], sign: int) -> Joint:
    """From nothing, with no loads. `sign` is that of the process gain, or 0 where it is open."""
    starts = [polish(start) for integrating in (False, True) for start in _starts(samples, drives, sign, integrating)]
    # Starts that have met at one optimum have the same cost.
    distinct = sorted({round(100 * math.log(fit.cost + 1e-300)): fit for fit in starts}.items())
    grown = [_grown(fit) for _, fit in distinct if fit.cost <= _RIVAL * distinct[0][1].cost]
    allowed = [fit for fit in grown if fit.sign * sign >= 0] or grown
    return _with_best_paths(min(map(settled, allowed), key=_score), drives)


def final_joint(best: Fit, index: int) -> Joint:
    """From the best explanation of a recording that had its columns taken out, with all that it found besides."""
    item = best.experiments[index]
    less = item.samples
    samples = replace(less, pv=less.pv + less.at_samples(less.measured), measured_effect=None, regressors=None)
    drives = drives_of(samples)
    known = (
        replace(Path.like(path, drive), starts=drive.at_rest and bool(drive.column.start))
        for drive in drives
        if (path := drive.column.path) and path.gain
    )
    fit = best.on((replace(item, samples=samples, disturbances=(*item.disturbances, *known)),))
    return _with_best_paths(settled(fit), drives)


def has_moved(joint: Joint, solution: Solution) -> bool:
    """Whether the paths differ from those that `solution` was made with: visibly, or beyond its regressors."""
    samples = solution.experiment.samples
    change = _effect(joint.solution) - samples.at_samples(samples.measured)
    beyond = np.sum(solution.projected(solution.experiment.noise.whiten(change)) ** 2)
    return bool(beyond > LIMIT or np.ptp(change) > LEAST_EFFECT * np.ptp(solution.response))


def _effect(solution: Solution) -> Floats:
    pairs = zip(solution.experiment.disturbances, solution.effects, strict=True)
    return sum((effect for each, effect in pairs if isinstance(each, Path)), np.zeros(len(solution.response)))


def _starts(samples: Samples, drives: Sequence[Drive], sign: int, integrating: bool) -> Iterator[Fit]:
    """The OP is scanned against each column in turn, with the others where they last did best."""
    coarse = Coarse(samples)
    drift, target = coarse(samples.time[None])[:integrating], coarse(samples.pv)
    op, ladders = ladder(samples, integrating), [ladder(drive.samples, integrating) for drive in drives]
    chosen: dict[int, int] = {}
    for turn in list(range(len(drives))) * min(len(drives), 2):
        known = np.array([*drift, *(ladders[k].rows[row] for k, row in chosen.items() if k != turn)])
        pairs = best_pairs(op.beside(known), ladders[turn].beside(known), target, sign, _VALLEYS)
        chosen[turn] = pairs[0][1]
    for process, row in pairs:
        shapes = (ladders[k].processes[row if k == turn else chosen[k]] for k in range(len(drives)))
        paths = (replace(path, starts=_may_start(path.drive)) for path in map(Path.like, shapes, drives))
        terms = (*[Drift()] * integrating, *paths)
        # Part of a period more keeps the start off the corner that the cost has at each whole sample.
        delay, lag = process.delay + OFF_THE_CORNER * samples.period, process.lags[0].real
        parameters = np.array([math.log(abs(process.gain) + 1e-300), delay, math.log(lag)])
        experiment = replace(Experiment.plain(samples), disturbances=terms)
        yield start_fit(IFOPDT if integrating else FOPDT, math.copysign(1, process.gain), (experiment,), parameters)


def _grown(simple: Fit) -> Fit:
    return min(
        raise_order(simple),
        key=lambda fit: len(fit.white) * math.log(fit.cost + 1e-300) + PARAMETER_PRICE * fit.form.size,
    )


def _with_best_paths(fit: Fit, drives: tuple[Drive, ...]) -> Joint:
    """For each column in turn, the likeliest of no path, one lag, two lags, and two lags with a lead."""
    unsure = []
    for drive in drives:
        without = with_path(fit, drive, None)
        plain = _scanned(without, drive)
        starts = [plain, *([fit] if term_of(drive, fit.solutions[0]) is not None else [])]
        rivals = list(map(settled, starts))
        base = min(rivals, key=_score)
        for shapes in (_with_one_lag, _with_second_lag, _with_lead):
            term = _term(base, drive)
            trials = (with_path(base, drive, replace(path, starts=term.starts)) for path in shapes(term))
            rivals.append(settled(polish(min(trials, key=lambda trial: trial.cost))))
        fit = min([*rivals, settled(settled(without))], key=_score)
        if _is_plain_to_see(plain, fit, without):
            unsure += [drive] * (term_of(drive, fit.solutions[0]) is None)
            fit = with_own_noise(plain)
    return Joint(fit, drives, tuple(unsure))


def _is_plain_to_see(plain: Fit, weighted: Fit, without: Fit) -> bool:
    """Weights let a slow effect go as wander. But wander seldom follows a column as closely as this."""
    left = _PLAIN_TO_SEE * weighted.residuals[0].std(), _PLAIN_TO_SEE * polish(_unweighted(without)).residuals[0].std()
    return bool(plain.residuals[0].std() < min(left))


def _scanned(without: Fit, drive: Drive) -> Fit:
    """Plain least squares from the best rung for what a fit leaves, given that the process can still change."""
    solution, answers = without.solutions[0], ladder(drive.samples, without.form.integrating)
    samples = solution.experiment.samples
    coarse = Coarse(samples)
    known = coarse(np.concatenate([solution.derivatives(Sensitivity(without.form, without.process)), *solution.curves]))
    best = answers.processes[answers.beside(known).best(beside(coarse(samples.pv), known))]
    path = Path.like(replace(best, delay=best.delay + OFF_THE_CORNER * samples.period), drive)
    fit = polish(_unweighted(with_path(without, drive, path)))
    if not _may_start(drive):
        return fit
    started = replace(path, places=(samples.period, math.log(samples.duration / 4)), starts=True)
    trials = (with_path(fit, drive, each) for each in (started, replace(_term(fit, drive), starts=True)))
    return min(fit, *map(polish, trials), key=_score)


def _may_start(drive: Drive) -> bool:
    """Whether the PV is on its way before the OP or a column at rest can have moved it."""
    samples = drive.original
    first = samples.pv[samples.time < min(samples.first_move, drive.samples.first_move)]
    early, late = np.array_split(first, 2)
    return drive.at_rest and len(first) > _FEWEST and abs(late.mean() - early.mean()) > 2 * noise_std(samples.pv)


def _term(fit: Fit, drive: Drive) -> Path:
    return next(each for each in fit.experiments[0].disturbances if isinstance(each, Path) and each.drive is drive)


def _with_one_lag(path: Path) -> Iterator[Path]:
    shape = path.shape(False)
    second = min(map(abs, shape.lags)) / 2 if len(shape.lags) > 1 else 0.0
    lag = max(sum(shape.lags).real - second, second)
    yield Path.like(replace(shape, delay=shape.delay + second, lags=(lag,)), path.drive)


def _with_second_lag(path: Path) -> Iterator[Path]:
    shape, period = path.shape(False), path.drive.samples.period
    lag = sum(shape.lags).real
    for second in (min(0.3 * max(shape.delay, 0.0) + period, 0.4 * lag), 0.15 * lag, 0.45 * lag):
        first = lag - max(second - shape.delay, 0.0)
        yield Path.like(replace(shape, delay=max(shape.delay - second, 0.0), lags=(first, second)), path.drive)


def _with_lead(path: Path) -> Iterator[Path]:
    """A slow tail, or an inverse response that takes up dead time."""
    shape = path.shape(False)
    lag = sum(shape.lags).real
    for lags, delay in (((3 * lag, 0.6 * lag), shape.delay), ((0.6 * lag, 0.3 * lag), shape.delay / 2)):
        yield Path.like(replace(shape, delay=delay, lags=lags, lead=1.0), path.drive)


def _unweighted(fit: Fit) -> Fit:
    return fit.on(tuple(replace(item, noise=Noise(item.noise.spectra)) for item in fit.experiments))


def _score(fit: Fit) -> float:
    """The criterion of the explanation with the columns taken out, and the prices of their paths."""
    (item,) = fit.experiments
    paths = [each for each in item.disturbances if isinstance(each, Path)]
    others = tuple(each for each in item.disturbances if not isinstance(each, Path))
    less = replace(item.samples, pv=item.samples.pv - _effect(fit.solutions[0]))
    prices = (
        _PATH_PRICE + PARAMETER_PRICE * path.size + _LEAD_PRICE * path.lead + START_PRICE * path.starts
        for path in paths
    )
    return criterion(fit.on((replace(item, samples=less, disturbances=others),))) + sum(prices)
