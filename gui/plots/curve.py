"""A line that stays quick however many points it has."""

import math
from typing import Any

import numpy as np
import pyqtgraph as pg

from identification.arrays import Floats

_COLUMNS = 1000
"""About one for each pixel: more points than two a column cannot be seen."""
_BLOCK = 64
_SMOOTH_LENGTH = 40
"""Antialiasing costs by the pixel, so a line that travels more plot heights than this is drawn without it."""
_SHORT_PATH = 300
"""Qt strokes a wide path of more points slowly, and separate segments quickly, though less evenly."""
_STRIDES = (4, 16, 64)
_UNSEEN = 1 / 3000
"""A share of the view that is well under a pixel."""


def extremes(x: Floats, y: Floats, starts: Any) -> tuple[Floats, Floats]:
    """The lowest and the highest value in each stretch, so that thinning hides no spike."""
    pairs = np.column_stack([np.fmin.reduceat(y, starts), np.fmax.reduceat(y, starts)])
    ends = np.append(starts[1:], len(y)) - 1
    falling = y[ends] < y[starts]
    pairs[falling] = pairs[falling, ::-1]
    return np.column_stack([x[starts], x[ends]]).ravel(), pairs.ravel()


def simplified(x: Floats, y: Floats, tolerances: tuple[float, ...]) -> tuple[Floats, Floats]:
    """Without the points that lie within the tolerances, in x and in y, of a straight line between others."""
    index, keep = np.arange(len(x)), np.ones(len(x), bool)
    for stride in _STRIDES if len(x) > _BLOCK else ():
        ends = np.append(index[:-1:stride], index[-1])
        with np.errstate(invalid="ignore"):
            near_x, near_y = (
                np.abs(values - np.interp(index, ends, values[ends])) <= tolerance
                for values, tolerance in zip((x, y), tolerances, strict=True)
            )
        straight = np.logical_and.reduceat(near_x & near_y, ends[:-1])
        if not straight.any():  # Then no longer stretch is.
            break
        keep[:-1] &= ~np.repeat(straight, np.diff(ends))
        keep[ends] = True
    return x[keep], y[keep]


class Curve(pg.PlotCurveItem):
    """Where x rises, only what is in view is drawn, at the screen's resolution. NaN leaves a gap.

    A `splittable` line looks much the same when it is drawn segment by segment.
    """

    def __init__(self) -> None:
        super().__init__()
        self._levels: list[tuple[Floats, Floats]] = []
        self._bounds: list[tuple[float, float] | tuple[None, None]] = [(None, None)] * 2
        self.splittable = self._held = self._long = False
        self._drawn: object = None

    def set_points(self, x: Floats, y: Floats, *, held: bool = False) -> None:
        """`held` keeps each value until the next."""
        self._levels, self._held, self._drawn = [(x, y)], held, None
        self._long = len(x) > 2 * _COLUMNS and bool((x[1:] >= x[:-1]).all())
        while self._long and len(x) > _BLOCK * _COLUMNS:
            x, y = extremes(x, y, np.arange(0, len(x), _BLOCK))
            self._levels.append((x, y))
        finite = np.isfinite(x) & np.isfinite(y)
        self._bounds = [
            (float(values[finite].min()), float(values[finite].max())) if finite.any() else (None, None)
            for values in (x, y)
        ]
        self.viewRangeChanged()
        self.informViewBoundsChanged()

    def dataBounds(self, ax: int, frac: float = 1.0, orthoRange: Any = None) -> Any:
        return self._bounds[ax]

    def viewRangeChanged(self, *_: object) -> None:
        view = self.getViewBox()
        if not self._levels or not isinstance(view, pg.ViewBox):
            return
        # Powers of two, so that a small change of range needs no new points.
        tolerances = tuple(math.ldexp(_UNSEEN, math.frexp(high - low)[1] - 1) for low, high in view.viewRange())
        level, first, last = part = self._in_view(view.viewRange()[0])
        if self._drawn != (part, tolerances):
            self._drawn = (part, tolerances)
            x, y = self._levels[level]
            self._draw(x[first:last], y[first:last], tolerances)

    def _in_view(self, span: list[float]) -> tuple[int, int, int]:
        """The finest level that is quick enough, and its first and last point."""
        for level, (x, _) in enumerate(self._levels):  # noqa: B007
            first, last = np.searchsorted(x, span) if self._long else (0, len(x))
            first, last = max(first - 1, 0), min(last + 1, len(x))
            if last - first <= _BLOCK * _COLUMNS:
                break
        return level, first, last

    def _draw(self, x: Floats, y: Floats, tolerances: tuple[float, ...]) -> None:
        if self._long and len(x) > 2 * _COLUMNS:
            edges = np.searchsorted(x, np.linspace(x[0], x[-1], _COLUMNS, endpoint=False))
            x, y = extremes(x, y, np.unique(edges))
        if self._held and len(x) > 1:
            moves = np.concatenate([[True], y[1:-1] != y[:-2], [True]])
            x, y = np.repeat(x[moves], 2)[1:], np.repeat(y[moves], 2)[:-1]
        x, y = simplified(x, y, tolerances)
        seen = y[np.isfinite(y)]
        smooth = not seen.size or bool(np.abs(np.diff(seen)).sum() <= _SMOOTH_LENGTH * np.ptp(seen))
        self.setSegmentedLineMode("on" if self.splittable and (len(x) > _SHORT_PATH or not smooth) else "off")
        self.setData(x, y, connect="finite", antialias=smooth)
