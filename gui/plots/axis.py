"""An axis with few, round ticks, whose labels never run into each other."""

import math
from dataclasses import dataclass, field

from identification.memo import Memo
from identification.units import format_number

Tick = tuple[float, str]
"""A place in the view's coordinates, and its label."""

_MOST_TICKS = 12


def digits_to_tell(value: float, difference: float) -> int:
    """The significant digits that show a difference of this size in a value."""
    if not value or not difference:
        return 3
    return min(max(math.floor(math.log10(abs(value))) - math.floor(math.log10(abs(difference))) + 1, 3), 14)


def padded(one: float, other: float, share: float = 0.06) -> tuple[float, float]:
    """The span between two values, with some room at both ends."""
    low, high = sorted((one, other))
    room = share * (high - low) or abs(high) or 1.0
    return low - room, high + room


@dataclass
class Axis:
    """`gap` is the least distance between two labels, in pixels.

    Ticks lie at the multiples of `step` while those fit. `names` replace the ticks, and have no grid lines.
    """

    gap: int
    log: bool = False
    title: str = ""
    numbered: bool = True
    step: float = 0.0
    names: tuple[Tick, ...] = ()
    _placed: Memo = field(default_factory=lambda: Memo(1), repr=False, compare=False)

    def ticks(self, low: float, high: float, pixels: float) -> list[Tick]:
        if self.log:
            low, high = (min(max(end, -300), 300) for end in (low, high))
        if not 0 < high - low < math.inf or pixels <= 0:
            return []
        if self.names:
            return list(self.names)
        place = self._logarithmic if self.log else self._linear
        return list(self._placed.get((low, high, pixels, self.step), lambda: place(low, high, pixels)))

    def _logarithmic(self, low: float, high: float, pixels: float) -> list[Tick]:
        room = pixels / (high - low) / self.gap  # Labels in a decade.
        factors = (1, 2, 5) if room >= 3.3 else (1, 3) if room >= 2 else (1,)
        every = math.ceil(1 / room)
        decades = range(math.floor(low / every) * every, math.ceil(high) + 1, every)
        places = [at for decade in decades for f in factors if low <= (at := decade + math.log10(f)) <= high]
        if len(places) > 1 or high - low > 1:
            return [(at, format_number(10**at)) for at in places]
        # Over so short a range the scale is nearly linear.
        return [(math.log10(at), label) for at, label in self._linear(10**low, 10**high, pixels)]

    def _linear(self, low: float, high: float, pixels: float) -> list[Tick]:
        least = (high - low) * min(max(self.gap / pixels, 1 / _MOST_TICKS), 1.0)
        if not least:
            return []
        decade = 10.0 ** math.floor(math.log10(least))
        steps = [factor * decade for factor in (0.2, 0.5, 1, 2, 5, 10)]
        if self.step and self.step <= high - low:
            steps = [self.step * 2 ** max(math.ceil(math.log2(least / self.step)), 0)]
        # One label alone gives no scale.
        steps = [step for step in steps if math.floor(high / step) > math.ceil(low / step)] or steps[:1]
        step = next((step for step in steps if step >= least), steps[-1])
        values = (count * step for count in range(math.ceil(low / step), math.floor(high / step) + 1))
        return [(value, format_number(value, digits_to_tell(value, step))) for value in values]
