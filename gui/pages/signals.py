"""A recording's signals as they are drawn, on the Data page and under a model."""

from dataclasses import dataclass

import numpy as np

from gui.plots.plot import Plot
from identification.arrays import Floats, Mask
from identification.signals.recording import Recording
from identification.units import SECONDS_PER

_MOST_MARKS = 500
Points = tuple[Floats, Floats]


@dataclass(frozen=True, eq=False)
class Traces:
    """Times are in the unit on show. `logged` is every PV sample, and `used` has gaps where some are left out."""

    time: Floats
    logged: Points
    used: Points
    missing: Points


def marks(x: Floats, y: Floats, where: Mask) -> Points:
    """At most as many as can be told apart."""
    chosen = np.flatnonzero(where)
    chosen = chosen[:: len(chosen) // _MOST_MARKS + 1]
    return x[chosen], y[chosen]


def traces(plot: Plot, recording: Recording, unit: str) -> Traces:
    """The plot keeps them, so that it sees the same arrays again and need not thin them anew."""
    return plot.memo.call(_traces, recording, unit)


def _traces(recording: Recording, unit: str) -> Traces:
    time = recording.time if unit == "s" else recording.time / SECONDS_PER[unit]
    pv, used = recording.pv, recording.used
    lost = np.isnan(pv)
    logged, used = ((time[~lost], pv[~lost]), used[~lost]) if lost.any() else ((time, pv), used)
    gaps = marks(time, pv, lost)[0]
    in_use = logged if used.all() else (logged[0], np.where(used, logged[1], np.nan))
    return Traces(time, logged, in_use, (gaps, np.interp(gaps, *logged) if gaps.size else gaps))


def draw_pv(plot: Plot, recording: Recording, unit: str, spikes: Mask | None) -> None:
    """The PV, with what is left out, missing or a spike still visible. Call it inside `redraw`."""
    shown = traces(plot, recording, unit)
    plot.set_axes(("Time", unit), ("PV", recording.pv_label.unit))
    if shown.used is not shown.logged:
        plot.line("left out", *shown.logged, "faint", label="Left out", width=1)
    plot.line("pv", *shown.used, "pv", label=recording.pv_label.name, width=1)
    if shown.missing[0].size:
        plot.points("missing", *shown.missing, "warning", label="Missing", symbol="d", size=7)
    if spikes is not None and spikes.any():
        plot.points("spikes", *marks(shown.time, recording.pv, spikes), "bad", label="Spike, left out", symbol="x")
