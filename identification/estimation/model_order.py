"""Richer processes grown from a simple fit, and good starting points for each."""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from identification.arrays import Floats
from identification.estimation.least_squares import Experiment, Fit, polish, start_fit
from identification.models.parametrisation import DELAY, GAIN, IFOPDT, Parametrisation
from identification.models.process import Process
from identification.signals.levels import noise_std

_WORTH_RAISING = 6.0
"""The fall in χ² after which a still larger form is tried."""
_HIGHEST_ORDER = 5
_TRADES = (0.25, 0.5, 0.75, 1.0)


def raise_order(simple: Fit) -> list[Fit]:
    """Each form starts from the one below it. The largest are tried only while the fit keeps improving."""
    lag = max(map(abs, simple.process.lags), default=0.0)
    simple = simple.on(tuple(replace(item, known_lag=lag) for item in simple.experiments))
    fits = [simple]

    def gains(new: Fit, *old: Fit) -> bool:
        return (
            new.independent_samples * math.log((min(fit.cost for fit in old) + 1e-300) / (new.cost + 1e-300))
            > _WORTH_RAISING
        )

    if simple.form == IFOPDT:
        gain, delay, times, _ = _parts(simple)
        fits.append(polish(_start(simple, gain, delay + times[0], [], [])))
    plain = simple
    while plain.form.order < _HIGHEST_ORDER and len(simple.white) > 4 * (plain.form.size + 1):
        earlier = list(fits)
        plain = polish(_with_lag(plain))
        if plain.form.order == 3 and any(map(_is_patterned, plain.residuals)):
            first_order = next(fit for fit in fits if fit.form.order == 1)
            plain = min(plain, polish(_with_pair(first_order)), key=lambda fit: fit.cost)
        fits.append(plain)
        # A lead needs a lag of its own, or the process would jump.
        if plain.form.order > 1 - simple.form.integrating:
            with_lead = [fit for fit in earlier if fit.form.lead]
            starts = (
                _with_lead(plain, simple) if not with_lead else [_with_lag(min(with_lead, key=lambda fit: fit.cost))]
            )
            if with_lead and gains(plain, *earlier):
                starts += _with_lead(plain, simple)[:1]
            fits += [polish(start) for start in starts]
            if not with_lead and is_poor(min(fits, key=lambda fit: fit.cost)):
                fits.append(polish(_scanned_lead(simple)))
            if not gains(min(fits, key=lambda fit: fit.cost), *earlier):
                break
    return fits


def _parts(fit: Fit) -> tuple[float, float, list[float], list[float]]:
    values = fit.parameters.tolist()
    return (
        values[GAIN],
        values[DELAY],
        np.exp(values[fit.form.logs]).tolist(),
        values[fit.form.logs.stop : fit.form.size],
    )


def _start(like: Fit, gain: float, delay: float, times: list[float], lead: list[float]) -> Fit:
    form = Parametrisation(like.form.integrating, len(times), bool(lead))
    parameters: Floats = np.array([gain, max(delay, 0.0), *np.log(times), *lead])
    return start_fit(form, like.sign, like.experiments, parameters)


def _with_lag(fit: Fit) -> Fit:
    """Turn part of the dead time, and of the shortest lag, into one more lag."""
    gain, delay, times, lead = _parts(fit)
    period = fit.period
    shortest = times[-1] if times else delay + period
    starts = []
    for new in (min(0.3 * delay + period, 0.4 * shortest), 0.3 * shortest, 1.5 * shortest)[
        : 3 if len(times) == 1 else 2
    ]:
        if len(times) % 2:  # The single lag and the new one become a pair.
            starts.append(_start(fit, gain, delay - 0.8 * min(new, 0.5 * shortest), [*times, new], lead))
        else:
            starts.append(_start(fit, gain, delay - 0.9 * new, [*times, new], lead))
    return min(starts, key=lambda start: start.cost)


def is_poor(fit: Fit) -> bool:
    """Whether a fit misses more than noise of any usual size and colour would explain."""
    pairs = zip(fit.experiments, fit.residuals, strict=True)
    return any(_is_patterned(residual) and residual.std() > 0.08 * item.samples.pv.std() for item, residual in pairs)


def _is_patterned(residual: Floats) -> bool:
    return bool(residual.std() > 1.2 * noise_std(residual))


def _with_pair(fit: Fit) -> Fit:
    """Turn part of the dead time into an oscillating pair, which adding lags one by one can miss."""
    gain, delay, (lag,), _ = _parts(fit)
    sizes = [part * min(lag, delay + fit.period) for part in (0.1, 0.25, 0.6)]
    starts = [
        _start(fit, gain, delay - size - more * lag, [size, ratio * size, (1 + more) * lag], [])
        for size in sizes
        for ratio in (0.7, 2.5)
        for more in (0, 0.2)
    ]
    return min(starts, key=lambda start: start.cost)


def _with_lead(fit: Fit, simple: Fit) -> list[Fit]:
    """Two starts: an inverse response that takes up dead time, and a slow tail."""
    gain, delay, times, _ = _parts(fit)
    period = fit.period
    dips = []
    for part in (0.15, 0.3, 0.45):
        dip = part * delay + period
        slower = [*times[:-1], max(times[-1], 0.6 * dip)]
        dips.append(_start(fit, gain, delay - dip - (slower[-1] - times[-1]), slower, [-dip]))
    gain, delay, times, _ = _parts(simple)
    lag = times[0] if times else delay + period
    tails = []
    for slow, fast, share in (
        (4 * lag, 0.7 * lag, 0.2),
        (1.5 * lag, 0.2 * lag, 0.6),
        (1.2 * lag, 0.05 * lag, 0.85),
    ):
        pair = [slow] if simple.form.integrating else [slow + fast, slow * fast / (slow + fast)]
        lead = (1 - share) * slow + share * fast
        tails.append(_start(fit, gain, delay + 0.1 * min(fast, lag), pair, [lead]))
    return [min(starts, key=lambda start: start.cost) for starts in (dips, tails)]


def _scanned_lead(simple: Fit) -> Fit:
    """A deep inverse response can leave the simple fit far from the truth, and even with the wrong sign."""
    experiment, integrating = max(simple.experiments, key=lambda item: len(item.samples.pv)), simple.form.integrating
    scan = partial(_scan_leads, experiment, integrating)
    delay, lag, gain, slope = experiment.samples.memo.get((_scan_leads, integrating), scan)
    times = [lag] if integrating else [2 * lag, 0.49 * lag]
    like = replace(simple, sign=math.copysign(1, gain))
    return _start(like, math.log(abs(gain) + 1e-300), delay, times, [slope / (gain or 1.0)])


def _scan_leads(experiment: Experiment, integrating: bool) -> tuple[float, ...]:
    """The best dead time and equal lags of a grid, with the gain and the gain times the lead, which are linear."""
    samples = experiment.samples
    span = samples.time[-1] - samples.first_move
    shifts = np.unique(np.round(np.linspace(0, 1, 25) ** 2 * span / 2 / samples.period).astype(int))
    lags = np.geomspace(samples.period, span / 3, 10).tolist()
    responses = experiment.responses([Process(1.0, 0.0, (lag,) * (2 - integrating), 0.0, integrating) for lag in lags])
    both = np.stack([responses, np.gradient(responses, samples.period, axis=1)], axis=1)
    pv, trials = samples.pv - samples.pv.mean(), []
    for shift in shifts.tolist():
        rows = samples.at_samples(np.pad(both, ((0, 0), (0, 0), (shift, 0)))[..., : both.shape[-1]])
        rows -= rows.mean(axis=-1, keepdims=True)
        sizes = np.linalg.norm(rows, axis=-1) + 1e-300
        rows /= sizes[..., None]
        weights = np.linalg.solve(rows @ rows.transpose(0, 2, 1) + 1e-9 * np.eye(2), (cross := rows @ pv)[..., None])[
            ..., 0
        ]
        best = int((weights * cross).sum(axis=1).argmax())
        trials.append((float(weights[best] @ cross[best]), shift, lags[best], *(weights[best] / sizes[best]).tolist()))
    _, shift, *best_shape = max(trials)
    return shift * samples.period, *best_shape


def with_less_dead_time(base: Fit, *, merged: bool = False) -> Iterator[Fit]:
    """Fits in which ever more of the dead time is traded for lags or oscillation, and held there.

    A single lag gets a pair beside it, or is `merged` with the traded time into one.
    """
    gain, delay, times, _ = _parts(base)
    if len(times) > 2 or (merged and len(times) != 1) or delay < 2 * base.period:
        return
    for traded in (part * delay for part in _TRADES):
        if len(times) == 2:
            shapes = [[*times, traded]]
        elif merged:
            shapes = [
                [part * (times[0] + traded), ratio * (times[0] + traded)] for part in (0.6, 1) for ratio in (0.2, 0.6)
            ]
        else:
            shapes = [
                [size * traded, ratio * traded, *times] for size, ratio in ((1, 0.2), (1, 0.5), (1, 1.2), (0.7, 3))
            ]
        starts = [_start(base, gain, delay - traded, shape, []) for shape in shapes]
        yield polish(min(starts, key=lambda start: start.cost), held=(DELAY,))
