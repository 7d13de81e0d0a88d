"""The valve and the linear process that together predict a PV best.

The method is that of Srinivasan, Rengaswamy, Narasimhan and Miller, "Control loop performance assessment. 2.
Hammerstein model approach for stiction diagnosis", with the global search of Jelali, "Estimation of valve stiction in
control loops using separable least-squares and global search algorithms". Times here are counted in samples.
"""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from operator import attrgetter
from typing import TypeVar

import numpy as np

from identification.arrays import Floats
from identification.health.lags import Lags, polish
from identification.health.prediction import Predictor, whitened
from identification.models.valve import Valve, bent, stems

_BANDS = np.concatenate([np.geomspace(0.015, 0.3, 17), np.linspace(0.34, 1.0, 15)])
"""Sizes to start from, as parts of the OP's range."""
_BENDS = (-1.6, -0.8, -0.4, -0.2, 0.2, 0.4, 0.8, 1.6)
"""The logarithm of the gain's change over the OP's range."""
_BEND_PRICE = 12.0
"""The fall in the misfit for which the search goes on with a curved gain."""
_PARENTS = 6
_FEW_MOVES = 100

T = TypeVar("T")


@dataclass(frozen=True)
class Fitted:
    valve: Valve
    lags: Lags
    gain: float
    misfit: float


def averaged(signals: Floats, block: int) -> Floats:
    whole = signals[..., : signals.shape[-1] // block * block]
    return np.asarray(whole.reshape(*signals.shape[:-1], -1, block).mean(axis=-1)) if block > 1 else signals


def shortened(op: Floats, block: int) -> tuple[Floats, Callable[[Floats], Floats]]:
    """The OP with each hold cut to two samples, and what turns signals at those into means over blocks of the whole.

    A stem rests while the OP does, so a week with a few moves by hand then costs no more than an hour.
    """
    if block == 1:
        return op, lambda signals: signals
    from scipy.sparse import csr_array

    moved = np.diff(op, prepend=np.nan) != 0
    kept = moved | np.append(False, moved[:-1])
    rows = np.arange(len(op) // block * block)
    places = rows // block, np.cumsum(kept)[rows] - 1
    means = csr_array((np.full(len(rows), 1 / block), places), shape=(len(op) // block, int(kept.sum())))
    return op[kept], lambda signals: np.ascontiguousarray((means @ signals.T).T)


class Search:
    """Keeps every fit that it has tried, the best first. It is seeded, so that a log always gives the same answer.

    The predictor has one sample for each `block` of the OP's.
    """

    def __init__(self, op: Floats, predictor: Predictor, sign: int, block: int = 1) -> None:
        self.op, self.predictor, self.sign, self.block = op, predictor, sign, block
        self.reach, self.centre = float(np.ptp(op)), float(op.mean())
        self.fits: list[Fitted] = []
        self._screened: dict[Valve, float] = {}
        self._drives: dict[Valve, Floats] = {}
        self._random = np.random.default_rng(0)

    def screen(self, swing: float | None) -> tuple[float, float, float]:
        """The least misfits through any linear process: of a free stem, of a stuck one, and of the OP as it is.

        In a limit cycle the OP's `swing` is a little more than the band, and a jump must be timed to the sample.
        """
        self._screen([Valve(), *(Valve(bend=bend / self.reach) for bend in _BENDS)])
        free = min(self._screened, key=self._screened.__getitem__)
        bend = free.bend if self._screened[Valve()] - self._screened[free] > _BEND_PRICE else 0.0
        self._screen(valve for curve in {0.0, bend} for valve in self._starting_valves(curve))
        if swing:
            bands = (swing * np.linspace(0.8, 1.02, 23)).tolist()
            self._screen(Valve(band, band * share) for band in bands for share in (0.0, 0.7))
        for width in (0.12, 0.05):
            self._screen(self._near(valve, width) for valve in self._picks(self._best_screened(), 50))
        return self._screened[free], self._screened[self._best_screened()[0]], self._screened[Valve()]

    def fit(self) -> None:
        """Go on from the best screened valves with a process of low order, which chance can seldom satisfy."""
        grid = self._grid((0, 1, 2, 4, 7, 11, 17, 26, 40, 60), 1 / 8)
        free = min((valve for valve in self._screened if not valve.band), key=self._screened.__getitem__)
        screened = self._best_screened()
        self.add([(valve, lags) for valve in dict.fromkeys((Valve(), free, screened[0])) for lags in grid])
        self._polish_from_afar((*dict.fromkeys((Valve(), free, screened[0])),), grid)
        best = [self.best(sticks)[0].lags for sticks in (True, False)]
        others = [*screened[:20], *[valve for valve in screened if not (valve.bend or valve.jump)][:4]]
        self.add([(valve, lags) for valve in (*others, Valve()) for lags in best])
        self.refine()

    def fit_test(self) -> None:
        """For a test by hand, whose few moves show the process first. The valves are then tried through that."""
        grid, valves = self._grid((0, 2, 5, 9, 14, 20, 28, 38, 50, 65, 80), 1 / 3), self._starting_valves(0.0)
        # A valve that ignores most moves hides the process, so the pair that agrees best with the PV is a start too.
        agreement = self._agreement(self.drives(valves), grid).max(axis=0)
        self._polish_from_afar([Valve()], grid)
        self._polish_from_afar([valves[int(agreement.argmax())]], grid, every_shape=False)
        self._polish_leaders()
        lags, bends = self._families()[0][0].lags, [Valve(bend=bend / self.reach) for bend in _BENDS]
        self.add([(valve, lags) for valve in (Valve(), *bends, *valves)])
        if bend := self.best(False)[0].valve.bend:
            self.add([(replace(fit.valve, bend=bend), lags) for fit in self.best(True)[:12]])
        white = self.predictor.noise_weights(None)
        self.add([self._polished(fits[0].valve, lags, white) for fits in self._families()])
        self.refine()
        self._polish_leaders()

    def _grid(self, delays: Sequence[float], longest: float) -> list[Lags]:
        count = len(self.predictor.pv)
        return [
            Lags(delay, lag) for delay in delays if delay < longest * count for lag in (0.4, 2, 8, 30, 120, 5 * count)
        ]

    def _starting_valves(self, bend: float) -> list[Valve]:
        return [
            Valve(band, band * share, slides, start, bend)
            for k, band in enumerate((_BANDS * self.reach).tolist())
            for share, slides, start in (
                (0, True, k % 3 - 1),
                (0.3, k % 2 == 0, 0),
                (0.65, k % 2 == 1, 0),
                (1, False, 0),
            )
        ]

    def refine(self) -> None:
        """Vary the best fits, ever more finely. The misfit is too ragged for a method that follows its slope.

        Backlash mimics a jump, and a curved gain mimics both. So the best of each family is kept in the search.
        """
        for width in (0.2, 0.12, 0.08, 0.05, 0.03, 0.015):
            families = self._families()
            leaders = [fits[0] for fits in families]
            parents = [fit for fits in families for fit in self._picks(fits[:3], 28 // len(families))]
            parents += self._picks(self.best(True), 24)
            self.add(
                [
                    (self._near(fit.valve, width), fit.lags)
                    if k % 3 and (fit.valve.band or (fit.valve.bend and k % 2))
                    else (fit.valve, self._other(fit.lags, width))
                    for k, fit in enumerate(parents)
                ]
                + [(fit.valve, leaders[0].lags) for fit in leaders[1:]]
            )
        self._polish_leaders()

    def _polish_leaders(self) -> None:
        leaders = (
            [fits[0] for fits in self._families()] if self._is_smooth else [self.best(k)[0] for k in (True, False)]
        )
        noise = (self.predictor.noise_weights(self.response(fit)) for fit in leaders)
        self.add([self._polished(fit.valve, fit.lags, weights) for fit, weights in zip(leaders, noise, strict=True)])

    def response(self, fit: Fitted) -> Floats:
        return fit.gain * fit.lags.respond(self.drives([fit.valve])[0])

    @property
    def _is_smooth(self) -> bool:
        """Whether the OP moves so seldom that the misfit is smooth in the valve's sizes, and the stem quick to find."""
        return int(np.count_nonzero(np.diff(self.op))) < _FEW_MOVES

    def _families(self) -> list[list[Fitted]]:
        families: dict[tuple[bool, ...], list[Fitted]] = {}
        for fit in self.fits:
            valve = fit.valve
            key = bool(valve.band), bool(valve.bend), valve.jump > 0, valve.jump > valve.band / 2
            families.setdefault(key, []).append(fit)
        return list(families.values())

    def _agreement(self, drives: Floats, grid: Sequence[Lags]) -> Floats:
        """How well each process, in the rows, and each drive correlate with the PV."""
        rows = []
        for lags in grid:
            responses = lags.respond(drives)
            responses -= responses.mean(axis=1, keepdims=True)
            rows.append(responses @ self.predictor.pv / (np.linalg.norm(responses, axis=1) + 1e-300))
        return np.array(rows) * self.sign if self.sign else np.abs(rows)

    def forget_below(self, band: float) -> None:
        """Drop the valves with a smaller dead band, unless no other is left."""
        if any(fit.valve.band >= band for fit in self.fits):
            self.fits = [fit for fit in self.fits if not 0 < fit.valve.band < band]

    def _polish_from_afar(self, valves: Sequence[Valve], grid: Sequence[Lags], every_shape: bool = True) -> None:
        """With low noise the best process lies in a narrow valley. A fit with no noise model finds it from afar."""
        white, pairs = self.predictor.noise_weights(None), []
        for valve, place in zip(valves, self._agreement(self.drives(valves), grid).argmax(axis=0), strict=True):
            nearest = grid[place]
            starts = [nearest]
            if self._is_smooth and every_shape:
                slow = min(nearest.lag, 30)
                starts += [replace(nearest, ring=slow), Lags(nearest.delay / 3, nearest.lag, slow / 2, -slow / 2)]
                starts += [Lags(nearest.delay, 3 * nearest.lag, nearest.lag / 2, 2 * nearest.lag)] * (nearest.lag < 100)
            pairs += [self._polished(valve, lags, white) for lags in starts]
        self.add(pairs)

    def _polished(self, valve: Valve, lags: Lags, weights: Floats) -> tuple[Valve, Lags]:
        """By Levenberg and Marquardt, with the noise model held. The gain is solved for at each step."""
        rich = self._is_smooth
        smooth = rich and valve != Valve()

        def pair(x: Sequence[float]) -> tuple[Valve, Lags]:
            delay, lag, lag2, lead, ring, size, start, bend = [*x, *[0.0] * 5][:8]
            process = Lags(abs(delay), lags.lag * math.exp(min(max(lag, -9), 9)), abs(lag2), lead, abs(ring))
            if not smooth:
                return valve, process
            scale, start = math.exp(min(max(size, -3), 0.7)), min(max(valve.start + start, -1), 1)
            own = Valve(
                scale * valve.band, scale * valve.jump, valve.slides, start * bool(valve.band), valve.bend * (1 + bend)
            )
            return own if abs(own.bend) * self.reach < 2 * max(_BENDS) else valve, process

        start = [lags.delay + 0.05, 0.0, max(lags.lag2, 0.3), *[lags.lead, max(lags.ring, 0.1)] * rich]
        start += [0.0] * (3 * smooth)
        return pair(polish(pair, start, lambda valves: whitened(self.drives(valves), weights), self.predictor, weights))

    def best(self, sticks: bool) -> list[Fitted]:
        return [fit for fit in self.fits if bool(fit.valve.band) == sticks]

    def add(self, pairs: Sequence[tuple[Valve, Lags]]) -> None:
        responses = self.drives([valve for valve, _ in pairs])
        alike: dict[Lags, list[int]] = {}
        for row, (_, lags) in enumerate(pairs):
            alike.setdefault(lags, []).append(row)
        for lags, rows in alike.items():
            responses[rows] = lags.respond(responses[rows])
        misfits, gains = (each.tolist() for each in self.predictor.scaled(responses, self.sign))
        self.fits += [Fitted(*pair, gain, misfit) for pair, gain, misfit in zip(pairs, gains, misfits, strict=True)]
        self.fits.sort(key=attrgetter("misfit"))

    def drives(self, valves: Sequence[Valve]) -> Floats:
        if new := list(dict.fromkeys(valve for valve in valves if valve not in self._drives)):
            op, to_blocks = self._shortened
            openings = [bent(stem, each.bend, self.centre) for each, stem in zip(new, stems(new, op), strict=True)]
            self._drives.update(zip(new, to_blocks(np.array(openings)), strict=True))
        return np.array([self._drives[valve] for valve in valves])

    @cached_property
    def _shortened(self) -> tuple[Floats, Callable[[Floats], Floats]]:
        return shortened(self.op, self.block)

    def _screen(self, valves: Iterable[Valve]) -> None:
        listed = list(valves)
        self._screened.update(zip(listed, self.predictor.any_process(self.drives(listed)).tolist(), strict=True))

    def _best_screened(self) -> list[Valve]:
        return sorted((valve for valve in self._screened if valve.band), key=self._screened.__getitem__)

    def _picks(self, ranked: Sequence[T], count: int) -> list[T]:
        return [ranked[int(min(_PARENTS, len(ranked)) * chance**2)] for chance in self._random.random(count)]

    def _near(self, valve: Valve, width: float) -> Valve:
        size, share, start, bend = (width * self._random.standard_normal(4)).tolist()
        valve = replace(valve, bend=valve.bend + 2 * bend / self.reach if valve.bend else 0.0)
        if not valve.band:
            return valve
        band, chance = valve.band * math.exp(size), self._random.random()
        jumps = chance > (0.1 if valve.jump else 0.65)
        jump = band * min(max(valve.jump / valve.band + 2 * share, 0.0), 1.0) if jumps else 0.0
        return Valve(band, jump, valve.slides ^ (chance > 0.8), min(max(valve.start + 6 * start, -1), 1), valve.bend)

    def _other(self, lags: Lags, width: float) -> Lags:
        delay, lag, shift = (3 * width * self._random.standard_normal(3)).tolist()
        # A second lag takes its time from the dead time, as in Skogestad's half rule.
        lag2 = max(lags.lag2 + shift * (1 + lags.delay + lags.lag2), 0.0)
        late = max(lags.delay + delay * (1 + lags.delay / 3) - 0.7 * (lag2 - lags.lag2), 0.0)
        return replace(lags, delay=late, lag=lags.lag * math.exp(1.5 * lag), lag2=lag2)
