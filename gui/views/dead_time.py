"""The stable zones of the dead time, a real dead time to drag along them, and their map against one setting."""

import math
from collections.abc import Sequence
from functools import partial
from itertools import pairwise

import numpy as np

from gui.plots.plot import Plot
from gui.session import Session
from gui.terms import controller_gain_unit, margins_sentence
from gui.views.axes import rectangles
from gui.views.dragging import DragPlot
from gui.views.task import Task
from gui.views.traces import draw_pv
from gui.views.view import View
from gui.widgets.fields import TimeField
from gui.widgets.layout import column, row
from gui.widgets.notices import Status
from gui.widgets.text import Label, describe
from identification.arrays import Floats
from identification.models.model import Model, check_size
from identification.units import format_bound
from tuning.analysis.delay_map import DelayMap, growing_map
from tuning.analysis.design import Design
from tuning.analysis.margins import Margins, Zone
from tuning.analysis.proposal import Proposal, plant_delay_span
from tuning.analysis.replay import Replay, replay
from tuning.analysis.whatif import Scenario

_ROWS = {"Stable": 2.0, "Guaranteed": 1.0, "Requested": 0.0}
_HALF_HEIGHT = 0.36
_LISTED = 12
_BAR_TIP = (
    "Stable: every dead time at which the loop is stable on the model. Guaranteed: what holds in spite of the "
    "model's error. Requested: the change that you asked to survive. Drag to try a real dead time."
)
_MAP_TIP = "The dead times that are stable on the model if this one setting is changed. The line is its present value."


def _replay(proposal: Proposal, design: Design, delay: float) -> Replay:
    return replay(proposal.controller, design, Scenario(delay_change=delay - design.delay))


class DeadTimeView(View):
    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self._tried: tuple[Model, float] | None = None
        self._replay: Task[Replay] = self.task()
        self._map: Task[DelayMap] = self.task(vital=False)
        self.field = TimeField(
            "Real dead time", self._try, placeholder="model's", tip="The dead time to replay the response with."
        )
        self.field.entry.setMaximumWidth(12 * self.fontMetrics().horizontalAdvance("0"))
        self.status = Status()
        self.bar = DragPlot(session, "Stable zones of the dead time", _BAR_TIP, anywhere=True)
        self.bar.dragged.connect(lambda _, x, y: self._try(max(x, 0.0) * self.per_time))
        self.map = Plot(session, "Stable dead times against a setting", log_y=True)
        describe(self.map, self.map.accessibleName(), _MAP_TIP)
        self.map.follow(self.bar)
        self.response = Plot(session, "Response at the real dead time")
        describe(self.response, self.response.accessibleName(), "A step of the set point, and then one of load.")
        self._shape_bar()
        plots = row()
        plots.addLayout(column(self.bar, self.map, grow=self.map, spacing=0), 6)
        plots.addWidget(self.response, 5)
        top = row(Label(self.field.accessibleName()), self.field, 6, self.status, grow=self.status)
        self.set_body(column(top, plots, grow=plots, spacing=4))

    def _shape_bar(self) -> None:
        metrics = self.fontMetrics()
        self.bar.canvas.left.names = tuple((height, name) for name, height in _ROWS.items())
        for canvas in (self.bar.canvas, self.map.canvas):
            canvas.left_width = metrics.horizontalAdvance("Guaranteed") + 22
            canvas.fit_axes()
        self.bar.view.setMouseEnabled(y=False)
        self.bar.setFixedHeight(5 * metrics.height() + 8)

    def _try(self, delay: float | None) -> None:
        check_size("The dead time", delay or 0.0, zero=True)
        design = self.session.design
        self._tried = (design.model, delay) if design and delay is not None else None
        self.invalidate()

    def request_for(self, proposal: Proposal, design: Design) -> None:
        tried = self._tried[1] if self._tried and self._tried[0] == design.model else design.delay
        self._replay.run(_replay, proposal, design, tried)
        self._map.stream(
            growing_map,
            proposal.controller,
            design.process,
            None,
            design.cycle_time,
            design.delay - design.process.delay,
        )
        self.field.show_value(tried, self.session.time_unit)
        # The next key press starts from here, though the replay may not have caught up.
        self.bar.handles = {"real": (tried / self.per_time, 1.0)}

    def draw(self) -> None:
        proposal, design, tried = self._replay.arguments
        assert self._replay.latest is not None
        end = max(_longest_shown(proposal, design), tried)
        self._draw_bar(proposal, design, tried, end)
        self._draw_map(design, tried, end)
        draw_pv(self.response, self.session, self._replay.latest, proposal.rule, f"At {self.time_text(tried)}")
        self.words.run(partial(self._tell, self._replay.latest.margins, tried))

    def _tell(self, margins: Margins, tried: float) -> None:
        if margins.stable:
            self.status.tell(f"Stable at {self.time_text(tried)}: {margins_sentence(margins)}.", "good")
        else:
            self.status.tell(f"Unstable at {self.time_text(tried)}.", "bad")

    def _draw_bar(self, proposal: Proposal, design: Design, tried: float, end: float) -> None:
        per, guarantee = self.per_time, proposal.guarantee
        assured = [plant_delay_span(design, guarantee.delay_margin)] if math.isfinite(guarantee.worst_ms) else []
        rows = (
            ("Stable", proposal.margins.delay_zones, "good"),
            ("Guaranteed", assured, "accent"),
            ("Requested", [plant_delay_span(design, design.requirements.delay_margin)], "muted"),
        )
        with self.bar.redraw():
            self.bar.set_axes(("Dead time", self.session.time_unit), ("", ""))
            for name, spans, colour in rows:
                at = _ROWS[name]
                boxes = [(a / per, min(b, 100 * end) / per, at - _HALF_HEIGHT, at + _HALF_HEIGHT) for a, b in spans]
                self.bar.area(name, *rectangles(boxes), colour, alpha=0.4)
                self.bar.text(
                    f"{name} span", end / per, at, self._span_text(name, proposal, design, spans), "ink", (1, 0.5)
                )
            self.bar.mark("model", design.delay / per, "ink", label="Model's dead time")
            self.bar.mark("real", tried / per, "model", style="solid")
            self.bar.points("handle", [tried / per], [1.0], "model", label="Real dead time: drag it", size=13)
        zones = "; ".join(self._between(*zone) for zone in proposal.margins.delay_zones[:_LISTED]) or "none"
        self.bar.explain(f"Stable zones: {zones}.\n{_BAR_TIP}")
        self.bar.set_home((0.0, end / per), (-0.55, 2.55))

    def _span_text(self, name: str, proposal: Proposal, design: Design, spans: Sequence[Zone]) -> str:
        if not spans:
            return "none"
        low, high = (proposal.margins.delay_range if name == "Stable" else None) or spans[0]
        if name == "Requested":
            return f"± {self.time_text(design.requirements.delay_margin)}"
        return self._between(low, high)

    def _between(self, low: float, high: float) -> str:
        """Rounded inward, so that no dead time is promised that was not found stable."""
        unit = self.session.time_unit
        start = format_bound(low, unit, upper=False)
        if math.isinf(high):
            return f"{start} and up"
        return f"{start.removesuffix(unit)}to {format_bound(high, unit, upper=True)}"

    def _draw_map(self, design: Design, tried: float, end: float) -> None:
        found, per, unit = self._map.current, self.per_time, self.session.time_unit
        with self.map.redraw():
            if found is None:
                self.map.set_axes(("Dead time", unit), self.map.axes[1])
                return
            is_time = found.setting == "tr"
            name = found.setting if found.present > 0 else f"Size of {found.setting}"
            self.map.set_axes(
                ("Dead time", unit), (name, unit if is_time else controller_gain_unit(self.session.result.units))
            )
            scale = per if is_time else 1.0
            values = np.abs(found.values) / scale
            delays, heights = _map_outline(found, 100 * end)
            self.map.area(
                "stable",
                delays / per,
                heights / scale,
                "good",
                alpha=0.25,
                label=f"Stable with another {found.setting}",
            )
            self.map.mark("present", abs(found.present) / scale, "ink", vertical=False, style="solid")
            self.map.text("setting", end / per, abs(found.present) / scale, f"{found.setting} now", "ink", (1, 1))
            self.map.mark("model", design.delay / per, "ink")
            self.map.mark("real", tried / per, "model", style="solid")
        self.map.set_home(None, (values[0], values[-1]))


def _map_outline(found: DelayMap, far: float) -> tuple[Floats, Floats]:
    """Strips that join each row's zones to the next row's, or that end halfway where zones split or vanish."""
    points = []
    for (lower, below), (upper, above) in pairwise(zip(np.abs(found.values), found.zones, strict=True)):
        middle = math.sqrt(lower * upper)
        if len(below) == len(above):
            strips = [(lower, one, upper, other) for one, other in zip(below, above, strict=True)]
        else:
            strips = [(lower, z, middle, z) for z in below] + [(middle, z, upper, z) for z in above]
        for bottom, (a, b), top, (c, d) in strips:
            points += [(a, bottom), (b, bottom), (d, top), (c, top), (math.nan, math.nan)]
    delays, heights = np.array(points).reshape(-1, 2).T
    return np.minimum(delays, far), heights


def _longest_shown(proposal: Proposal, design: Design) -> float:
    """Past every zone, with room to drag into instability and for the figures at the right."""
    edges = [edge for zone in proposal.margins.delay_zones for edge in zone if math.isfinite(edge)]
    return 1.5 * max(*edges, design.delay + design.requirements.delay_margin, design.tuning_model.delay)
