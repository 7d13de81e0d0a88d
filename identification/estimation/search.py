"""The global least-squares fit of the three simple models."""

import math
from dataclasses import replace

import numpy as np

from identification.arrays import Floats
from identification.estimation.least_squares import OFF_THE_CORNER, Experiment, Fit, improve, start_fit
from identification.estimation.moments import method_of_moments
from identification.models.model import Model
from identification.models.parametrisation import DELAY, Parametrisation
from identification.models.process import Process
from identification.signals.resampling import Samples

_LAGS = 11
_RIVAL = 1.6
"""A valley of the coarse scan is followed if its cost is within this factor of the lowest."""
_COARSENESS = 0.02
"""The part of the explained squares that the scan's own steps can cost a valley."""
_TIE = 1.01
_REPEATS = 0.75
"""The autocorrelation from which an OP counts as periodic."""
_ALIAS_TIE = 1.5
"""Averaging in blocks alone can favour one alias by this much."""
_MOST_STARTS = 8
_TO_RANK = 1e-3
"""Fits that could still lose this part of their cost are good enough to be ranked."""


def plain_fit(form: Parametrisation, records: list[Samples], sign: int = 0) -> Fit | None:
    """The best fit with no disturbances, from the moments and from the valleys of a scan over every dead time.

    `sign` fixes the sign of the gain. None means that no process of that sign explains anything.
    """
    experiments = tuple(map(Experiment.plain, records))
    moments = method_of_moments(
        records, "fopdt" if not form.integrating else "ifopdt" if form.order else "ipdt", rough=True
    )
    guess = moments.model if moments else None
    starts = _scan(form, experiments, sign)
    if len(starts) > 1 and form.order:
        # A periodic OP leaves a valley in each period, and only a finer ladder of lags ranks them rightly.
        lag = improve(starts[0], tries=10).process.lags[0].real
        starts = sorted([*starts[:2], *_scan(form, experiments, sign, lag)], key=lambda fit: fit.cost)
    if guess is not None and guess.gain * sign >= 0:
        start = _fit_of(form, guess, experiments)
        if not starts or start.cost < _RIVAL * starts[0].cost:
            # The guess takes the place of a valley that it already lies in.
            near = 0.2 * guess.residence_time
            others = [fit for fit in starts if fit.cost < start.cost or abs(fit.process.delay - guess.delay) > near]
            starts = [start, *others]
    if not starts:
        return None
    best = improve(min((improve(start, tolerance=_TO_RANK) for start in starts), key=lambda fit: fit.cost))
    # Under a periodic OP, whole periods more of dead time fit about as well. The least is then the likeliest.
    shorter = (fit for fit in aliases(best) if fit.process.delay < best.process.delay and fit.sign * sign >= 0)
    ranked = (improve(fit, tolerance=_TO_RANK) for fit in shorter)
    return _across_samples(next((improve(fit) for fit in ranked if fit.cost < _ALIAS_TIE * best.cost), best))


def scanned_cost(form: Parametrisation, samples: Samples, sign: int = 0) -> float:
    """The least squared error on the scan's own grid, which is a little over that of `plain_fit` and far quicker."""
    return min((fit.cost for fit in _scan(form, (Experiment.plain(samples),), sign)), default=math.inf)


def aliases(fit: Fit) -> list[Fit]:
    """The fit with its dead time moved by each lag at which the OP repeats or mirrors itself; shortest first."""
    samples = fit.experiments[0].samples
    op = samples.op - samples.op.mean()
    correlation = np.fft.irfft(np.abs(np.fft.rfft(op, samples.fft_size)) ** 2, samples.fft_size)[: len(op) // 2]
    likeness = correlation / (correlation[0] + 1e-300) / (1 - np.arange(len(correlation)) / len(op))
    size = np.abs(likeness)
    peaks = 1 + np.flatnonzero((size[1:-1] > _REPEATS) & (size[1:-1] > size[:-2]) & (size[1:-1] >= size[2:]))
    delay = fit.process.delay
    back = peaks[peaks * samples.period <= delay + samples.period][::-1][:2]
    found = []
    for lag in (*(-back).tolist(), *peaks[:2].tolist()):
        unknowns = fit.unknowns.copy()
        unknowns[DELAY] = max(delay + lag * samples.period, 0.0)
        found.append(replace(fit.at(unknowns), sign=fit.sign * math.copysign(1, likeness[abs(lag)])))
    return found


def _fit_of(form: Parametrisation, model: Model, experiments: tuple[Experiment, ...]) -> Fit:
    lag = [math.log(max(model.lag, 1e-3 * experiments[0].samples.period))] * form.order
    return start_fit(
        form, math.copysign(1, model.gain), experiments, np.array([math.log(abs(model.gain)), model.delay, *lag])
    )


def _across_samples(fit: Fit) -> Fit:
    """The cost has a corner wherever the dead time passes a sample; a fast process has a valley between each."""
    period = fit.period
    if fit.form.integrating or fit.process.lags[0].real > 10 * period:
        return fit
    rivals = [fit]
    for change in (-period, period):
        if fit.process.delay + change >= 0:
            parameters = fit.parameters.copy()
            parameters[DELAY] += change
            rivals.append(improve(replace(fit, parameters=parameters), tries=20))
    return min(rivals, key=lambda rival: rival.cost)


def _scan(form: Parametrisation, experiments: tuple[Experiment, ...], sign: int, near: float = 0.0) -> list[Fit]:
    """For a ladder of lags, correlation gives the best gain and its cost at every dead time at once."""
    lead = max(experiments, key=lambda item: item.samples.time[-1] - item.samples.first_move).samples
    span = max(lead.time[-1] - lead.first_move, 2 * lead.period)
    longest = span / 2 if form.integrating else 5 * span
    lags = (
        np.geomspace(*((near / 1.7, near * 1.7) if near else (lead.period / 2, longest)), _LAGS)
        if form.order
        else np.zeros(1)
    )
    processes = [Process(1.0, 0.0, (lag,) if lag else (), integrating=form.integrating) for lag in lags.tolist()]
    delays = lead.grid[lead.grid <= 0.95 * span]
    sums = [_correlations(item, processes, delays) for item in experiments]
    cross, power = sum(pair[0] for pair in sums), sum(pair[1] for pair in sums)
    gains = cross / np.maximum(power, 1e-9 * np.max(power, axis=1, keepdims=True) + 1e-300)
    explained = np.where(gains * sign >= 0, gains * cross, 0.0)
    profile = explained.max(axis=0)
    padded = np.concatenate([[0.0], profile, [0.0]])
    peaks = np.flatnonzero((profile > padded[:-2]) & (profile >= padded[2:]))
    starts = []
    for column in peaks[np.argsort(-profile[peaks] * (1 - (_TIE - 1) * delays[peaks] / span))][:_MOST_STARTS]:
        row = int(explained[:, column].argmax())
        gain = float(gains[row, column])
        parameters = [
            math.log(abs(gain)),
            delays[column] + OFF_THE_CORNER * lead.period,
            *np.log(lags[row : row + form.order]),
        ]
        starts.append(start_fit(form, math.copysign(1, gain), experiments, np.array(parameters)))
    starts.sort(key=lambda fit: fit.cost)
    return [fit for fit in starts if fit.cost <= _RIVAL * starts[0].cost + _COARSENESS * profile.max()]


def _correlations(experiment: Experiment, processes: list[Process], delays: Floats) -> tuple[Floats, Floats]:
    """Σ x·y and Σ x² for each response x at each delay, once the offset is taken out."""
    samples, size = experiment.samples, experiment.samples.fft_size
    cell = np.minimum(np.round(samples.time / samples.period).astype(np.intp), len(samples.moves) - 1)

    def correlate(spectra: np.ndarray[tuple[int, ...], np.dtype[np.complex128]], weights: Floats) -> Floats:
        rows = np.array([np.bincount(cell, row, len(samples.moves)) for row in np.atleast_2d(weights)])
        values = np.fft.irfft(np.fft.rfft(rows, size) * spectra.conj(), size)
        shifts = np.round(delays / samples.period).astype(np.intp)
        return np.where(shifts < len(samples.moves), values[:, np.minimum(shifts, size - 1)], 0.0)

    responses = experiment.responses(processes)
    spectra, ones = np.fft.rfft(responses, size), np.ones(len(cell))
    pv = samples.pv - samples.pv.mean()
    cross = correlate(spectra, pv)
    power = correlate(np.fft.rfft(responses**2, size), ones) - correlate(spectra, ones) ** 2 / len(cell)
    return cross, power
