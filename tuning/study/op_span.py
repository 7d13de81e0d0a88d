"""The range of the controller's output, from the unit and the values in the recordings."""

import math
import re
from collections.abc import Sequence
from typing import TYPE_CHECKING, Literal

import numpy as np

from identification.source import Span

if TYPE_CHECKING:
    from identification.signals.recording import Recording

SpanOrigin = Literal["given", "inferred", "default"]

PERCENT: Span = (0.0, 100.0)
_OVERRANGE = 1.05
"""An output, or a measurement of it, may run this far past its span."""
_LIVE_ZERO = 3.6
"""A 4 to 20 mA signal below this is a fault (NAMUR NE 43), so a recording that goes lower starts at 0 mA."""
_VOLTS = (5.0, 10.0, 12.0, 24.0)
_COUNTS = (255.0, 1023.0, 4095.0, 16383.0, 27648.0, 32767.0, 65535.0)
"""The full scales of converters with 8 to 16 bits, and of a Siemens analog output."""
_UNITS = {
    "percent": r".*%.*|pct|percent",
    "volts": r"v|vdc|volts?",
    "milliamps": r"ma|madc",
    "counts": r"counts?|cts|pwm|raw|bits?|lsb|dac|digits?",
    "none": r"|-|1|pu|p\.u\.|fraction",
}


def inferred_span(recordings: "Sequence[Recording]") -> Span:
    """The smallest usual span that holds the OP. Where the OP goes negative, the span is as wide on either side."""
    label = recordings[0].op_label
    unit = label.unit.strip().lower() if label else ""
    kind = next((name for name, pattern in _UNITS.items() if re.fullmatch(pattern, unit)), "other")
    low, high = min(each.op_extent[0] for each in recordings), max(each.op_extent[1] for each in recordings)
    size = max(-low, high) or max(float(np.abs(each.op).max()) for each in recordings) or 1.0
    if kind == "milliamps" and low >= _LIVE_ZERO and size <= 20 * _OVERRANGE:
        return 4.0, 20.0
    whole = all(each.op_is_whole for each in recordings)
    usual = {
        "percent": (100.0,),
        "volts": _VOLTS,
        "milliamps": (20.0,),
        "counts": _COUNTS,
        # With no OP column the values are a step's size, which says nothing of fractions.
        "none": (*((1.0,) if label else ()), 100.0, *(_COUNTS if whole else ())),
        "other": (),
    }[kind]
    top = next((top for top in usual if size <= top * (1 if top in _COUNTS else _OVERRANGE)), None)
    top = top or (100.0 if kind == "percent" else _round_up(size))
    return -top if low < (1 - _OVERRANGE) * top else 0.0, top


def _round_up(size: float) -> float:
    decade = 10.0 ** math.floor(math.log10(size))
    return next(factor * decade for factor in (1, 2, 5, 10, 20) if factor * decade >= size)
