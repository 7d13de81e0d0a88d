"""The model over the data, what it leaves unexplained, and the two areas of the method of moments."""

from typing import TYPE_CHECKING

import numpy as np

from gui.pages.signals import draw_pv, traces
from gui.plots.axis import padded
from gui.plots.plot import Plot
from gui.terms import METHODS, area_unit, gain_unit
from identification.arrays import Floats
from identification.models.model import Model
from identification.units import SECONDS_PER, format_number, format_time
from tuning.study.result import Result

if TYPE_CHECKING:
    from identification.estimation.overlay import Overlay
    from identification.identify import Estimate, Identification

COLOURS = {"least-squares": "model", "moments": "moments", "typed": "ink"}
BEST = "msp-extended"
"""The colour of the best process."""
_AREA_POINTS = 1500
_UNSEEN = 1e-4
_ALIKE = 0.005
"""Step responses that differ by less than this part of their size are one line on the screen."""


def estimates(result: Result) -> "list[Estimate]":
    """Both methods' models, and the typed one if that is in use."""
    found = result.identification
    if found is None or result.estimate is None:
        return []
    own = result.estimate.method
    return [
        *(result.estimate if each.method == own else each for each in (found.least_squares, found.moments) if each),
        *([result.estimate] if own == "typed" else []),
    ]


def best_process(result: Result) -> "Overlay | None":
    """The best process over the recordings, where no model already draws the same curve."""
    found, design = result.identification, result.design
    if not (found and design and result.estimate):
        return None
    best = design.band.process
    step = best.step(time := np.linspace(0, 1.5 * best.settling_time + found.sample_time, 400))
    gap = min(np.abs(each.model.process.step(time) - step).max() for each in estimates(result))
    if gap <= _ALIKE * np.abs(step).max():
        return None
    return design.memo.get("best overlay", lambda: found.compare_process(best))


def draw_fit(plot: Plot, result: Result, index: int, unit: str, *, rivals: bool = True) -> None:
    """One recording, and over it whichever models the result has so far."""
    recording = result.recordings[index] if index < len(result.recordings) else None
    with plot.redraw():
        plot.set_home()
        if recording is None:
            if result.study.model and not result.study.sources:
                _draw_step(plot, result.study.model, unit)
            return
        found = result.identification
        draw_pv(plot, recording, unit, found.spikes[index] if found else None)
        time = traces(plot, recording, unit).time
        if found and found.spikes[index].any():
            plot.set_home(y=_around(recording.pv[recording.used & ~found.spikes[index]], 0.15))
        if found and result.estimate and (added := _disturbances(found, index)) is not None:
            curve = result.estimate.curves[index]
            first = int(np.isfinite(curve).argmax())
            alone = added - added[first] + curve[first]
            plot.line("disturbances", time, alone, "warning", label="Disturbances alone", width=1.2, style="dot")
        for estimate in sorted(estimates(result), key=lambda estimate: estimate is result.estimate):
            name, curve, colour = METHODS[estimate.method], estimate.curves[index], COLOURS[estimate.method]
            if estimate is result.estimate:
                plot.line("model", time, curve, colour, label=f"{name} (in use)", width=1.6)
            elif rivals:
                plot.line(estimate.method, time, curve, colour, label=name, width=1, fit=False)
        if rivals and (best := best_process(result)):
            plot.line("best", time, best.curves[index], BEST, label="Best process", width=1.4)


def _disturbances(found: "Identification", index: int) -> Floats | None:
    """What found and measured disturbances add to the PV together, if anything."""
    if not (found.disturbances[index] or found.recordings[index].measured):
        return None
    added = found.disturbance_curve(index) + found.measured_curve(index)
    return added if np.ptp(added) else None


def _around(values: Floats, room: float) -> tuple[float, float]:
    return padded(float(values.min()), float(values.max()), room)


def _draw_step(plot: Plot, model: Model, unit: str) -> None:
    time = np.linspace(0, 1.2 * model.process.settling_time + model.delay or 1.0, 800)
    plot.set_axes(("Time", unit), ("Change of PV", ""))
    plot.line("model", time / SECONDS_PER[unit], model.process.step(time), "model", label="After a unit step of the OP")


def draw_residual(plot: Plot, result: Result, index: int, unit: str) -> None:
    found, estimate = result.identification, result.estimate
    with plot.redraw():
        if found and estimate:
            recording = found.recordings[index]
            plot.set_axes(("Time", unit), ("Residual", recording.pv_label.unit))
            residual = recording.pv - estimate.curves[index]
            residual[~recording.used | found.spikes[index]] = np.nan
            plot.mark("zero", 0.0, "faint", vertical=False, style="solid")
            plot.line(
                "residual", traces(plot, recording, unit).time, residual, "muted", label="PV minus model", width=1
            )


def draw_residence_area(plot: Plot, result: Result, unit: str) -> str:
    """Returns the plot's caption; empty where the test has no such area."""
    found = result.identification
    with plot.redraw():
        if not (found and (area := found.residence_area) and found.moments):
            return ""
        pv_unit = result.units[1]
        name = ("∫PV", f"{pv_unit or 'PV'}·s") if area.integrated else ("PV", pv_unit)
        plot.set_axes(("Time", unit), name)
        thin = slice(None, None, len(area.time) // _AREA_POINTS + 1)
        time, drive, pv = area.time[thin] / SECONDS_PER[unit], area.scaled_input[thin], area.pv[thin]
        plot.band("area", time, pv, drive, "moments", alpha=0.25)
        integral = area.integrated or found.moments.model.integrating
        plot.line("input", time, drive, "op", label="Scaled ∫OP" if integral else "Scaled OP", width=1.5)
        plot.line("pv", time, pv, "pv", label=name[0], width=1)
        # A controller's kick would leave no room for the area itself.
        plot.set_home(y=_around(pv, 0.6) if np.ptp(drive) > 2 * np.ptp(pv) else None)
        return f"Residence time L + T = {format_time(found.moments.model.residence_time, unit)}"


def draw_error_area(plot: Plot, result: Result, unit: str) -> str:
    """Returns the plot's caption; empty where no error was measured."""
    design = result.design
    with plot.redraw():
        if not (design and result.estimate):
            return ""
        model = design.model
        time, best, modelled = design.band.area_curves(model)
        time, gap = time / SECONDS_PER[unit], best - modelled
        plot.set_axes(("Time", unit), ("Error", gain_unit(model.integrating, result.units)))
        plot.band("area", time, np.zeros_like(gap), gap, "model", alpha=0.25)
        plot.line("gap", time, gap, "model", label="Process minus model", width=1)
        unseen = np.abs(gap).max() < _UNSEEN * abs(model.gain)
        if unseen:
            plot.text("none", 0, 0, "No error stands out;\nA allows for the noise.")
        plot.set_home(
            (0.0, float(time[-1]) / 1.5), (-0.01 * abs(model.gain), 0.01 * abs(model.gain)) if unseen else None
        )
        return f"Error area A = {format_number(design.area)} {area_unit(model, result.units)}"
