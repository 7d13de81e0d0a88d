"""What the user asks of a tuning."""

import math
from collections.abc import Callable
from dataclasses import replace

from PySide6.QtCore import Qt
from PySide6.QtGui import QWheelEvent
from PySide6.QtWidgets import QSlider

from gui.export.target import SpanField
from gui.pages.page import limit_warnings
from gui.pages.tune.goal import GoalFields
from gui.session import Session
from gui.terms import TIPS
from gui.widgets.fields import NumberField, TimeField
from gui.widgets.layout import Fold, column, form, frame, row
from gui.widgets.notices import Status
from gui.widgets.panel import Panel, ReadingPace
from gui.widgets.switch import Switch
from gui.widgets.text import Label, describe
from identification.source import Span
from identification.units import format_number
from tuning.analysis.design import Design
from tuning.study.choices import DelayMargin, Study

_MOST_PERCENT = 200
_CALM_STEPS = 50
_LIMITS = "Limits and cycle time"
_STRUCTURES = (
    ("PI", "pi", "Only a PI is recommended."),
    ("PID", "pid", "A PI or a PID is recommended."),
    ("Any", "any", "Dead-time predictors too. They need a Smith-predictor block, or the code that Lagtune exports."),
)


class Slider(QSlider):
    """`commit` gets the position whenever the user moves it."""

    def __init__(self, session: Session, name: str, tip: str, most: int, commit: Callable[[int], None]) -> None:
        super().__init__(Qt.Orientation.Horizontal)
        self.setMaximum(most)
        self.setPageStep(most // 10)
        describe(self, name, tip)
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.valueChanged.connect(commit)
        self.sliderReleased.connect(session.end_drag)

    def show_value(self, position: float) -> None:
        if not self.isSliderDown():
            self.blockSignals(True)
            self.setValue(round(min(position, self.maximum())))
            self.blockSignals(False)

    def wheelEvent(self, event: QWheelEvent) -> None:
        event.ignore()


class MarginField(TimeField):
    """Commits a DelayMargin."""

    def _parse(self, text: str) -> DelayMargin:
        return DelayMargin.parse(text) if "%" in text else DelayMargin(super()._parse(text))


def _slider_scale(design: Design) -> float:
    """The seconds that 100 % on the slider stands for: the dead time, unless there is next to none."""
    return max(design.delay, design.period) or design.model.lag / 20 or 1.0


class Requirements(Panel):
    def __init__(self, session: Session) -> None:
        super().__init__(session, session.study_changed, session.selection_changed)
        self._pace = ReadingPace(session, self)
        edit, name = session.edit, "Dead time may change by"
        self.margin = MarginField(name, lambda m: edit(delay_margin=m), placeholder="default", tip=TIPS["delay_margin"])
        self.margin_slider = Slider(session, "Delay margin", TIPS["delay_margin"], _MOST_PERCENT, self._drag_margin)
        self._share = Label(role="muted")
        # At a fixed size, a new text does not lay out the window again.
        self._share.setFixedSize(self.fontMetrics().size(0, "0.000 % of L"))
        tip = "Fast is the tuning as designed. Calm slows it up to four times; the guarantee is tested again."
        self.speed = Slider(session, "Calm to fast", tip, _CALM_STEPS, self._drag_speed)
        self.structure = Switch("My controller runs", lambda s: edit(structure=s, selected=None), _STRUCTURES)
        self.max_ms = NumberField("Ms at most", lambda ms: edit(max_ms=ms), tip=TIPS["ms"])
        self.max_noise = NumberField(
            "OP noise at most", lambda noise: edit(max_op_noise=noise), placeholder="none", tip=TIPS["op_noise"]
        )
        self.cycle = TimeField(
            "Cycle time",
            lambda cycle: edit(target=replace(session.study.target, cycle_time=cycle)),
            placeholder="not given",
            tip="How often your controller runs. The guarantee then allows for its sampling.",
        )
        self.goal = GoalFields(session)
        self.gain_range = SpanField(
            "Gain may be ×", lambda span: edit(gain_range=span), TIPS["gain_range"], optional=True
        )
        self.op_span = SpanField("OP span", self._set_span, TIPS["op_span"], optional=True)
        self._span_note = Label(role="muted", wrap=True, tip=TIPS["op_span"])
        fields = form(self.gain_range, self.max_ms, self.max_noise, self.op_span, self.cycle)
        self.limits = Fold(_LIMITS, fields)
        self.warnings = Status()
        parts = column(
            self.goal,
            2,
            Label(name, "heading", tip=TIPS["delay_margin"]),
            row(Label("±"), self.margin, self._share, grow=self.margin),
            self.margin_slider,
            6,
            row(Label("Calm", "heading", tip=tip), self.speed, Label("Fast", "heading", tip=tip), grow=self.speed),
            2,
            Label("My controller runs", "heading"),
            self.structure,
            self.limits,
            self._span_note,
            self.warnings,
            margin=10,
            spacing=6,
        )
        self.setLayout(column(frame(parts)))

    def refresh(self) -> None:
        self._show_sliders()
        self._pace.run(self._show_limits)

    def _show_limits(self) -> None:
        study, design, unit = self.session.study, self.session.design, self.session.time_unit
        self.structure.show_value(study.structure)
        self.max_ms.show_value(study.max_ms)
        self.max_noise.show_value(study.max_op_noise, self.session.result.units[0])
        usual = design.requirements.max_op_noise if design and study.max_op_noise is None else None
        self.max_noise.entry.setPlaceholderText(f"{format_number(usual)}, auto" if usual else "none")
        self.cycle.show_value(study.target.cycle_time, unit if unit in ("ns", "µs", "ms") else "s")
        self.goal.show_study()
        self.gain_range.show_value(study.gain_range, "")
        self._show_span()
        chosen = (study.max_op_noise, study.target.cycle_time, study.gain_range, study.target.op_span_given)
        self.limits.heading.setText(_LIMITS + " (set)" * (study.max_ms != Study.max_ms or any(chosen)))
        self.warnings.tell(" ".join(map(str, limit_warnings(self.session.result))), "warning")

    def _show_sliders(self) -> None:
        study, design, unit = self.session.study, self.session.design, self.session.time_unit
        self.speed.show_value(_CALM_STEPS * (1 - study.calm))
        self.margin_slider.setEnabled(design is not None)
        if design is None:
            self.margin.show_value(None, unit)
            self._share.setText("")
            return
        delay = design.delay
        seconds = study.delay_margin.seconds(delay) if study.delay_margin else design.requirements.delay_margin
        self.margin.show_value(seconds, unit, digits=3)
        self.margin_slider.show_value(100 * seconds / _slider_scale(design))
        share = 100 * seconds / delay if delay else math.inf
        self._share.setText(f"{format_number(share)} % of L" if share < 1e4 else "")

    def _show_span(self) -> None:
        target, result = self.session.study.target, self.session.result
        (low, high), unit = result.op_span, result.units[0]
        self.op_span.show_value(target.op_span if target.op_span_given else (low, high), unit)
        if result.op_span_origin != "given":
            self.op_span.low.setPlaceholderText(f"{low:g}")
            self.op_span.high.setPlaceholderText(f"{high:g}")
        inferred = result.op_span_origin == "inferred" and not target.op_span_given
        self._span_note.say(f"The OP span is taken as {low:g} to {high:g} {unit}".strip() + "." if inferred else "")

    def _set_span(self, span: Span | None) -> None:
        target = self.session.study.target
        # Passing through the field must not turn the inferred span into a given one.
        if target.op_span_given or span != self.session.result.op_span:
            self.session.edit(target=target.with_op_span(span))

    def _drag_margin(self, percent: int) -> None:
        if design := self.session.design:
            scale = _slider_scale(design)
            margin = DelayMargin(percent, True) if scale == design.delay else DelayMargin(percent / 100 * scale)
            self.session.edit(drag="margin", delay_margin=margin)

    def _drag_speed(self, position: int) -> None:
        self.session.edit(drag="calm", calm=1 - position / _CALM_STEPS)
