"""The one test that every controller goes through: stability over the error band and the dead-time range.

The loop is stable for every process in the band if it is stable for the band's best estimate and

    |1 + k·C·centre·e^(−jωδ)| > k·|C|·radius    for all ω, all |δ| ≤ ΔL and all factors k in the gain range,

since a root cannot cross the axis while a process moves from that estimate to any other in the discs. The worst
δ and the worst k both have closed forms, so only ω is on a grid.

Stability rests on the discs alone. The worst Ms also uses the band's outline, which fits the data more closely.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from identification.arrays import Complexes, Floats, Mask
from identification.error_band.band import ErrorBand
from identification.error_band.outline import distance_outside
from identification.models.process import Process
from identification.source import Span
from tuning.analysis.requirements import FIXED_GAIN
from tuning.analysis.sweep import (
    Sweep,
    UnresolvedLoopError,
    around,
    local_minima,
    near_touches,
    sign_changes,
    sweep,
)
from tuning.controllers.kinds import Feedback

_ZOOMS = 4
_NEAR, _SLACK = 1.2, 0.03
"""A dip within this factor of the deepest may be deeper between two frequencies. A clearance gets the slack as well."""
_ALIASES = (-2, -1, 1, 2)
"""For a process with no lag, these add up to the half cycle by which sampling can round a dead time."""


@dataclass(frozen=True)
class Guarantee:
    """`holds`: stable for the requested change of dead time. The rest is the worst over the band and the gains.

    `delay_margin` is the largest change, either way, that passes. `worst_ms` is at the present dead time,
    and is infinite where stability is not assured even there.
    """

    holds: bool
    delay_margin: float = 0.0
    worst_ms: float = math.inf


def guarantee(controller: Feedback, band: ErrorBand, delay_margin: float, gain_range: Span = FIXED_GAIN) -> Guarantee:
    """The worst over every explanation that the band holds."""
    found = [_over_discs(controller, discs, delay_margin, gain_range) for discs in band.explanations]
    return Guarantee(
        all(each.holds for each in found),
        min(each.delay_margin for each in found),
        max(each.worst_ms for each in found),
    )


def _over_discs(controller: Feedback, band: ErrorBand, delay_margin: float, gain_range: Span) -> Guarantee:
    # The highest gain reaches furthest in frequency, so the sweep is made there and the factors count down from it.
    lowest = gain_range[0] / gain_range[1]
    try:
        grid = sweep(controller, replace(band.process, gain=band.process.gain * gain_range[1]), band)
    except UnresolvedLoopError:
        return Guarantee(holds=False)
    if grid.unstable_roots():
        return Guarantee(holds=False)
    for zoom in range(_ZOOMS + 1):
        centre, radius, folded = _loop_discs(grid, band)
        size = np.abs(centre)
        clearance = least_clearance(centre, radius, lowest)
        if clearance.min() <= 0 or (lowest < 1 and _cuts_axis(centre, lowest)):
            return Guarantee(holds=False)
        if band.outline is not None:
            clearance = _with_outline(clearance, grid, band, folded, lowest)
        crossing = sign_changes(size - 1) | sign_changes(size * lowest - 1)
        longer, shorter = _delay_changes(grid.omega, centre, radius, lowest, around_crossing=crossing)
        if zoom < _ZOOMS:
            # A disc can reach the unit circle, or −1, between two frequencies: look closer wherever it might.
            doubt = crossing | near_touches(size + radius - 1) | near_touches((size - radius) * lowest - 1)
            for values, slack in ((clearance, _SLACK), (longer, 0.0), (shorter, 0.0)):
                doubt |= around(local_minima(values) & (values < _NEAR * values.min() + slack))
            grid = grid.refined(doubt)
    shortening = float(shorter.min())
    margin = min(float(longer.min()), shortening if shortening <= band.longest_delay else math.inf)
    turning = band.process.delay or band.confidence
    least = min(float(clearance.min()), 1 - grid.tail if turning else 1.0)
    if least <= 0:
        return Guarantee(holds=False)
    if grid.tail >= 1:
        margin = 0.0
    return Guarantee(margin >= delay_margin, margin, 1 / least)


def _with_outline(clearance: Floats, grid: Sweep, band: ErrorBand, folded: Floats, lowest: float) -> Floats:
    """The discs' clearance, raised to the outline's wherever it may be among the least."""
    loop = grid.loop
    # The best estimate is within the outline, so its own clearance bounds the least.
    near = clearance < _NEAR * np.abs(1 + loop).min() + _SLACK
    outline = band.outline_at(grid.omega[near])
    assert outline is not None
    raised = clearance.copy()
    raised[near] = np.maximum(clearance[near], outline_clearance(loop[near], outline, lowest) - folded[near])
    return raised


def aliasing(process: Process, omega: Floats, cycle: float) -> Floats:
    """How much the frequencies that sampling folds onto ω can add to the process, as seen through the hold."""
    folded = omega + np.array(_ALIASES)[:, None] * 2 * np.pi / cycle
    return np.asarray(np.abs(process.response(1j * folded) * omega / folded).sum(axis=0))


def _loop_discs(grid: Sweep, band: ErrorBand) -> tuple[Complexes, Floats, Floats]:
    """The centres, the radii, and the part of each radius that is for aliasing."""
    shift, spread = band.relative(grid.omega)
    loop = grid.loop
    folded = np.zeros(len(loop))
    if cycle := grid.controller.cycle:
        folded = aliasing(grid.process, grid.omega, cycle) * np.abs(loop / grid.plant) * (np.abs(shift) + spread)
    return loop * shift, np.abs(loop) * spread + folded, folded


def outline_clearance(loop: Complexes, outline: Floats, lowest: float) -> Floats:
    """A lower bound on |1 + k·loop·p|, for every p within the outline and k from `lowest` to 1.

    That is |loop| times the distance from −1/loop to k·p. Each side moves in proportion to k, so the worst k is at
    an end.
    """
    loop = loop + 1e-100
    reach = outline if lowest == 1 else np.maximum(outline, lowest * outline)
    return np.asarray(np.abs(loop) * distance_outside(-1 / loop, reach))


def least_clearance(centre: Complexes, radius: Floats, lowest: float) -> Floats:
    """The least of |1 + k·centre| − k·radius for k from `lowest` to 1.

    It is convex in k. With c = |centre|, its slope is zero at k·c² = −Re centre + radius·|Im centre|/√(c² − radius²).
    """
    if lowest == 1:
        return np.abs(1 + centre) - radius
    square = np.abs(centre) ** 2 + 1e-200
    level = (
        radius * np.abs(centre.imag) / np.sqrt(np.maximum(square - radius**2, 1e-12 * square)) - centre.real
    ) / square
    factor = np.where(radius**2 < square, np.clip(level, lowest, 1), 1.0)
    return np.asarray(np.abs(1 + factor * centre) - factor * radius)


def blocked_angle(size: Floats, radius: Floats, lowest: float) -> Floats:
    """How far from the negative real axis a disc begins to cover −1/k, for some k from `lowest` to 1.

    This is the law of cosines. The angle is widest where −1/k is the point at which a ray from zero touches the disc.
    """
    tangent = size**2 - radius**2
    point = 1.0 if lowest == 1 else np.clip(np.sqrt(np.maximum(tangent, 0)), 1, 1 / lowest)
    return np.asarray(np.arccos(np.clip((point**2 + tangent) / (2 * point * size), -1, 1)))


def _cuts_axis(centre: Complexes, lowest: float) -> bool:
    """Whether the curve passes through some −1/k between two frequencies, which a thin band would not show."""
    where = np.flatnonzero(sign_changes(centre.imag))
    before, after = centre[where], centre[where + 1]
    cuts = -(before + (after - before) * before.imag / (before.imag - after.imag)).real
    return bool(((cuts >= 1) & (cuts * lowest <= 1)).any())


def _delay_changes(
    omega: Floats, centre: Complexes, radius: Floats, lowest: float, around_crossing: Mask
) -> tuple[Floats, Floats]:
    """At each frequency, the lengthening and the shortening of dead time that first bring the disc to −1."""
    size = np.abs(centre) + 1e-300
    reaches = (size + radius >= 1) & ((size - radius) * lowest <= 1)
    reaches[:-1] |= around_crossing
    reaches[1:] |= around_crossing
    width = blocked_angle(size, radius, lowest)
    angle = np.angle(-centre) % (2 * np.pi)
    longer, shorter = (np.maximum(turn - width, 0) / omega for turn in (angle, 2 * np.pi - angle))
    return np.where(reaches, longer, np.inf), np.where(reaches, shorter, np.inf)


def tolerated_error(controller: Feedback, process: Process, omega: Floats, delay_margin: float) -> Floats:
    """The largest |δP| at each frequency that leaves the loop stable over the range of dead times."""
    numerator, denominator = controller.factors(1j * omega)
    loop = numerator * process.response(1j * omega) / denominator
    gap = gap_to_instability(omega, loop, delay_margin, min(delay_margin, process.delay))
    return np.asarray(np.abs(1 - np.abs(loop) * np.exp(1j * gap)) * np.abs(denominator / numerator))


def gap_to_instability(omega: Floats, loop: Complexes, longer: float, shorter: float) -> Floats:
    """The angle that is left between the loop and the negative real axis after the worst change of dead time."""
    angle = np.angle(-loop) % (2 * np.pi)
    return np.maximum(np.minimum(angle - omega * longer, 2 * np.pi - angle - omega * shorter), 0.0)
