"""A fitted valve's faults, in words and with their remedies."""

import math
from collections.abc import Iterator

from identification.health.findings import Finding
from identification.health.valve import ValveFit
from identification.units import format_number


def valve_findings(fit: ValveFit, cycles: bool = False) -> Iterator[Finding]:
    valve, series = fit.valve, fit.examined
    spans = ((float(series.time[0]), float(series.time[-1])),)
    if valve.band:
        size = series.op_text(valve.band)
        lost = f"after a reversal the OP must move by {size} before the PV answers"
        if fit.slips is False:
            message = f"The valve has backlash: {lost}."
            remedy = "Check its linkage and positioner. No tuning removes backlash."
        else:
            jump = f" The stem then jumps by about {series.op_text(valve.jump, 1)}." if valve.jump else ""
            doubt = "" if fit.slips else " This log cannot tell whether friction or backlash is to blame."
            message = f"The valve sticks: {lost}.{jump}{doubt}"
            remedy = f"Repair the valve; retuning will not {'stop this cycle' if cycles else 'cure it'}."
        figures = ("size", valve.band), ("jump", valve.jump), ("evidence", fit.evidence)
        extent = 0.5 * cycles + min(5 * valve.band / series.span, 0.5)
        yield Finding("backlash" if fit.slips is False else "stiction", message, remedy, size, figures, extent, spans)
    if valve.bend:
        low, high = float(series.op.min()), float(series.op.max())
        ratio = math.exp(valve.bend * (high - low))
        times = format_number(max(ratio, 1 / ratio), 2)
        strong, weak = (series.op_text(end, 3) for end in ((high, low) if ratio > 1 else (low, high)))
        yield Finding(
            "curved-gain",
            f"The process gain is {times} times as high at an OP of {strong} as at {weak}.",
            "Tune for the highest gain, or straighten it with a characteriser.",
            f"{times} times",
            (("ratio", ratio), ("op_low", low), ("op_high", high)),
            1 - min(ratio, 1 / ratio),
            spans,
        )
