"""The model beside the evidence for it."""

from collections import deque
from collections.abc import Iterator
from typing import TYPE_CHECKING

from PySide6.QtCore import QTimer
from PySide6.QtGui import QHideEvent
from PySide6.QtWidgets import QWidget

from gui.pages.model.editor import ModelEditor
from gui.pages.model.levels import draw_gain_curve
from gui.pages.model.loads import DisturbanceList, LoadPlot, Loads
from gui.pages.model.measured import MeasuredList
from gui.pages.model.plots import (
    BEST,
    COLOURS,
    best_process,
    draw_error_area,
    draw_fit,
    draw_residence_area,
    draw_residual,
    estimates,
)
from gui.pages.model.second_test import SecondTest, draw_second_test
from gui.pages.page import Page, model_warnings
from gui.plots.plot import Plot
from gui.terms import METHODS, TIPS, gain_unit
from gui.widgets.fields import Choice
from gui.widgets.layout import Sidebar, button, column, frame, row
from gui.widgets.notices import Banner, NoticeList
from gui.widgets.panel import Veil
from gui.widgets.table import Cell, Table
from gui.widgets.text import Label
from identification.units import SECONDS_PER, format_number
from tuning.analysis.plants import formula

if TYPE_CHECKING:
    from identification.identify import Estimate

_LONG = 200_000
"""With more samples the page is shown first and its plots next, since both at once would stall the window."""
_LISTED = ("disturbed", "drift")
"""Warnings that the list of disturbances stands for."""
_SECOND_TEST = -1
"""Its place in the list of recordings."""
_INTERVAL = "In brackets: the 95 % confidence interval."


class ModelPage(Page):
    def build(self) -> Iterator[None]:
        session = self.session
        self.loads = Loads(session)
        self.fit_plot = LoadPlot(self.loads, "Model over the data")
        self.disturbances = DisturbanceList(self.loads, self.fit_plot)
        yield
        self._later = QTimer(self, singleShot=True, interval=1)
        self._later.timeout.connect(self._draw_more)
        self._drawing: Iterator[bool] = iter(())
        self.editor, self.notices = ModelEditor(session), NoticeList(answerable=True)
        self.notices.asked.connect(self.wants_facts)
        self._onward = button("Show the tunings", lambda: self.wants_page.emit("tune"), "primary")
        self.second_test, self._checking = SecondTest(session, self._second_test_arrived), False
        self.measured = MeasuredList(session)
        self._sidebar = Sidebar(
            self.editor, self.second_test, self.measured, self.disturbances, self.notices, self._onward
        )
        yield
        self.problem = Banner(button("Check the data", lambda: self.wants_page.emit("data"), "link"))
        self.recordings = Choice("Recording", self._choose, tip="The recording that the model is laid over.")
        self.residual_plot = Plot(session, "Residual")
        yield
        self.residual_plot.follow(self.fit_plot)
        self.check_plot, self.check_residual = (
            Plot(session, "Model over the second test"),
            Plot(session, "Its residual"),
        )
        self.check_residual.follow(self.check_plot)
        yield
        self._fitted, self._unfitted = (
            _pair(self.fit_plot, self.residual_plot),
            _pair(self.check_plot, self.check_residual),
        )
        self._unfitted.hide()
        fit = column(self.recordings, self._fitted, self._unfitted, margin=8, spacing=2)
        self.residence_plot, self.error_plot = Plot(session, "Residence-time area"), Plot(session, "Error area")
        yield
        self.gain_plot = Plot(session, "Gain against OP")
        self._captions = [Label(role="heading", wrap=True, tip=TIPS[name]) for name in ("levels", "residence", "area")]
        self._areas = [
            frame(column(caption, plot, grow=plot, margin=8, spacing=2))
            for caption, plot in zip(
                self._captions, (self.gain_plot, self.residence_plot, self.error_plot), strict=True
            )
        ]
        self._side = frame(column(*self._areas), "")
        plots = row(frame(fit), self._side)
        plots.setStretch(0, 7)
        plots.setStretch(1, 4)
        yield
        self.methods = Table("The models of each method", _INTERVAL)
        self.methods.horizontalHeader().setStretchLastSection(True)
        self._table = frame(column(self.methods, margin=4))
        evidence = frame(column(plots, self._table, grow=plots), "")
        yield
        self.veil = Veil(evidence)
        body = column(self.problem, evidence, grow=evidence)
        self.setLayout(row(self._sidebar, body, grow=body, spacing=6))

    def reveal(self, facts: tuple[str, ...]) -> None:
        editor = self.editor
        if facts[0] == "disturbances":
            self._sidebar.reveal(self.measured)
        elif self.session.study.sources:
            self._sidebar.reveal(editor.process if facts[0] == "process" else editor.fit)
        else:
            self._sidebar.reveal(editor.gain)
            editor.gain.entry.selectAll()

    def refresh(self) -> None:
        session, result = self.session, self.session.result
        self.editor.refresh()
        self.veil.set_stale(not session.model_is_current)
        self.problem.say(str(result.problem or "") if session.model_is_current else "")
        self.notices.show_notices(notice for notice in model_warnings(result) if notice.code not in _LISTED)
        self._onward.setVisible(not session.study.sources)
        self.loads.recording = min(self.loads.recording, max(len(result.recordings) - 1, 0))
        self.second_test.refresh()
        self._list_recordings()
        self.disturbances.setVisible(bool(result.recordings))
        self.disturbances.refresh()
        self.measured.refresh()
        self._list_methods()
        self._drawing = self._draw()
        if max((len(recording.time) for recording in result.recordings), default=0) > _LONG:
            self._later.start()
        else:
            deque(self._drawing, maxlen=0)

    def _list_recordings(self) -> None:
        """A second test is the last in the list, and has plots of its own, since loads cannot be placed on it."""
        result, second = self.session.result, self.second_test.found
        fits = [f"  ·  fit {fit:.1f} %" for fit in result.estimate.fit_percents] if result.estimate else None
        names = [recording.name + (fits[i] if fits else "") for i, recording in enumerate(result.recordings)]
        options = [(name, index) for index, name in enumerate(names or ["Step response"])]
        if second and second.recording:
            options.append((f"{second.name}  ·  not fitted  ·  fit {second.fit_percent:.1f} %", _SECOND_TEST))
        checking = self._checking and options[-1][1] == _SECOND_TEST
        self.recordings.set_options(options)
        self.recordings.show_value(_SECOND_TEST if checking else self.loads.recording)
        self.recordings.setVisible(len(options) > 1)
        self._fitted.setVisible(not checking)
        self._unfitted.setVisible(checking)
        self.disturbances.setEnabled(not checking)
        if second and checking:
            draw_second_test(self.check_plot, self.check_residual, second, self.session.time_unit)

    def _second_test_arrived(self, new: bool) -> None:
        self._checking |= new
        self._list_recordings()

    def _draw_more(self) -> None:
        if next(self._drawing, False):
            self._later.start()

    def _draw(self) -> Iterator[bool]:
        """It yields between plots, so that the window can answer the user while a long recording is drawn."""
        result, unit = self.session.result, self.session.time_unit
        draw_fit(self.fit_plot, result, self.loads.recording, unit)
        self.fit_plot.show_loads()
        yield True
        draw_residual(self.residual_plot, result, self.loads.recording, unit)
        self.residual_plot.set_shown(result.estimate is not None)
        yield True
        captions = (
            curved := draw_gain_curve(self.gain_plot, result),
            # There is room for two, and an area that rests on one gain says little where there are several.
            "" if curved else draw_residence_area(self.residence_plot, result, unit),
            draw_error_area(self.error_plot, result, unit),
        )
        for area, label, caption in zip(self._areas, self._captions, captions, strict=True):
            label.setText(caption)
            area.setVisible(bool(caption))
        self._side.setVisible(any(captions))

    def hideEvent(self, event: QHideEvent) -> None:
        self._behind |= self._later.isActive()
        self._later.stop()

    def _list_methods(self) -> None:
        result, unit = self.session.result, self.session.time_unit
        self._table.setVisible(result.estimate is not None)
        if result.estimate is None:
            return
        named = (
            (f"Gain K ({gain_unit(result.estimate.model.integrating, result.units)})", "gain"),
            (f"Lag T ({unit})", "lag"),
            (f"Dead time L ({unit})", "delay"),
        )
        titles = [
            Cell("Method (95 % intervals)"),
            *(Cell(title, f"{TIPS[name]} {_INTERVAL}") for title, name in named),
            Cell("Fit", TIPS["fit"]),
        ]
        rows = [self._row(estimate) for estimate in estimates(result)]
        if result.identification and not result.identification.moments:
            why = "Needs a test that starts at rest and ends at a new level, after a pulse or on a ramp."
            rows.insert(1, [Cell("Moments", colour="muted", swatch="faint"), Cell(why, why, "muted")])
        if result.design and (best := best_process(result)):
            words = f"{formula(result.design.band.process)}  ·  fit {best.fit_percent:.1f} %"
            rows.append([Cell("Best process", TIPS["best"], swatch=BEST), Cell(words, f"{words}. {TIPS['best']}")])
        self.methods.fill(titles, rows)
        self.methods.setFixedHeight(self.methods.height_for(len(rows)) + 10)

    def _row(self, estimate: "Estimate") -> list[Cell]:
        used = estimate is self.session.result.estimate
        cells = [
            Cell(METHODS[estimate.method] + " ✓" * used, "In use." * used, swatch=COLOURS[estimate.method], bold=used)
        ]
        for name in ("gain", "lag", "delay"):
            scale = 1.0 if name == "gain" else SECONDS_PER[self.session.time_unit]
            text = format_number(getattr(estimate.model, name) / scale, 4)
            if interval := estimate.intervals.get(name):
                text += "  ({} to {})".format(*(format_number(end / scale, 4) for end in interval))
            cells.append(Cell("–" if name == "lag" and estimate.model.kind == "ipdt" else text))
        return [*cells, Cell(f"{estimate.fit_percent:.1f} %")]

    def _choose(self, index: int) -> None:
        self._checking = index == _SECOND_TEST
        if not self._checking:
            self.loads.recording = index
        self.fit_plot.reset_zoom()
        self.invalidate()


def _pair(plot: Plot, residual: Plot) -> QWidget:
    layout = column(plot, residual, spacing=2)
    layout.setStretch(0, 2)
    layout.setStretch(1, 1)
    return frame(layout, "")
