"""The linear process behind a valve, and its fit by least squares. Times here are counted in samples."""

import cmath
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from identification.arrays import Floats, filtered
from identification.health.prediction import Predictor
from identification.models.valve import Valve

_NUDGE = 1e-7
_UNFELT = 1e-10
_LEAST_IMPROVEMENT = 0.05
"""A step that lowers the misfit, N·ln Σe², by less than this decides nothing."""


@dataclass(frozen=True)
class Lags:
    """(lead·s + 1)·e^(−delay·s)/((lag·s + 1)(lag2·s + 1) + (ring·s)²).

    A lag longer than the record stands for an integrator. Only a test by hand is clear enough for `lead` and `ring`.
    """

    delay: float
    lag: float
    lag2: float = 0.0
    lead: float = 0.0
    ring: float = 0.0

    def respond(self, drive: Floats) -> Floats:
        """To a drive that is held between samples, so that a sample never answers the drive of its own time."""
        late = self.late(drive.shape[-1])
        *numerator, a1, a2 = self.weights(late)
        response = np.zeros(drive.shape)
        response[..., late:] = filtered(numerator, (1.0, a1, a2), drive[..., :-late] - drive[..., :1])
        return response

    def late(self, count: int) -> int:
        """The first sample that answers, in a record of so many."""
        return min(int(self.delay), count // 2) + 1

    def weights(self, late: int) -> tuple[float, ...]:
        """b₀, b₁, b₂, a₁ and a₂ of q^−late·B/A = q^−late·(b₀ + b₁q⁻¹ + b₂q⁻²)/(1 + a₁q⁻¹ + a₂q⁻²)."""
        mean, product = (self.lag + self.lag2) / 2, self.lag * self.lag2 + self.ring**2
        slow = mean + cmath.sqrt(mean**2 - product)
        a, b = (cmath.exp(-1 / lag) if abs(lag) > 1e-3 else 0j for lag in (slow, product / slow))
        gain, part, lead = ((1 - a) * (1 - b)).real, min(self.delay + 1 - late, 1.0), self.lead
        early, last = gain * (1 - part) * (1 + lead), -gain * part * lead
        return early, gain - early - last, last, -(a + b).real, (a * b).real

    def sensitivities(self, drive: Floats, response: Floats) -> Floats:
        """The derivatives of the response y by the five weights: ∂y/∂bₖ = q^−(late+k)·u/A and ∂y/∂aₖ = −q^−k·y/A."""
        late, count = self.late(len(drive)), len(drive)
        by_b, by_a = filtered((1.0,), (1.0, *self.weights(late)[3:]), np.array([drive - drive[0], -response]))
        rows = np.zeros((5, count))
        for row, signal, shift in zip(rows, [by_b] * 3 + [by_a] * 2, (late, late + 1, late + 2, 1, 2), strict=True):
            row[shift:] = signal[:-shift]
        return rows


def polish(
    pair: Callable[[Sequence[float]], tuple[Valve, Lags]],
    start: Sequence[float],
    drives: Callable[[Sequence[Valve]], Floats],
    predictor: Predictor,
    weights: Floats,
) -> list[float]:
    """The parameters of the `pair` with the least prediction errors, under the noise model of those `weights`.

    The `drives` of valves are whitened already, since the noise model and the process commute. The gain is solved for
    at each step, as in Golub and Pereyra, "The differentiation of pseudo-inverses and nonlinear least squares problems
    whose variables separate".
    """
    from scipy.optimize import leastsq

    target = predictor.errors(predictor.pv, weights)
    drive_of = lru_cache(1)(lambda valve: drives([valve])[0])

    @lru_cache(1)
    def solved(*x: float) -> tuple[Floats, Floats, float]:
        valve, lags = pair(x)
        column = predictor.unexplained(response := lags.respond(drive_of(valve)))
        return response, column, float(column @ target / (column @ column + 1e-300))

    def errors(x: Floats) -> Floats:
        _, column, gain = solved(*x.tolist())
        return target - gain * column

    def jacobian(x: Floats) -> Floats:
        (valve, lags), (response, column, gain) = pair(x.tolist()), solved(*x.tolist())
        nudged, late = [pair(each) for each in (x + _NUDGE * np.eye(len(x))).tolist()], lags.late(len(target))
        changes = np.array([each.weights(late) for _, each in nudged]) - lags.weights(late)
        changes = changes @ lags.sensitivities(drive_of(valve), response)
        if others := [k for k, (each, _) in enumerate(nudged) if each != valve]:
            changes[others] = lags.respond(drives([nudged[k][0] for k in others]) - drive_of(valve))
        slopes = predictor.unexplained(changes / _NUDGE)
        gains = slopes @ (target - 2 * gain * column) / (column @ column + 1e-300)
        rows = -gain * slopes - gains[:, None] * column
        # A lag far below the sample time has next to no effect, and a step in proportion to that would overflow.
        return np.where(np.linalg.norm(rows, axis=1, keepdims=True) > _UNFELT * np.linalg.norm(target), rows, 0.0)

    with np.errstate(all="ignore"):  # For the covariance, which is not used.
        found = leastsq(
            errors,
            start,
            Dfun=jacobian,
            full_output=True,
            col_deriv=True,
            ftol=_LEAST_IMPROVEMENT / len(target),
            xtol=1e-8,
            gtol=1e-8,
            maxfev=10 * len(start),
        )
    return list(found[0].tolist())
