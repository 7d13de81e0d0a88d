"""What every analysis tab shares: following the selection, and never passing off an old picture as the new one."""

from typing import Any

from PySide6.QtCore import Qt
from PySide6.QtGui import QHideEvent
from PySide6.QtWidgets import QLayout

from gui.session import Session
from gui.views.task import Task
from gui.widgets.layout import column, frame
from gui.widgets.panel import Panel, ReadingPace, Veil
from gui.widgets.text import Label
from identification.units import SECONDS_PER, format_time
from tuning.analysis.design import Design
from tuning.analysis.proposal import Proposal

_NO_TUNING = "No tuning is selected. Pick one in the table below."


class View(Panel):
    """A subclass starts its tasks in `request` or `request_for`, and shows what they have in `draw`.

    Text that changes with each step of a drag goes through `words`.
    """

    needs_tuning = True
    shows_problems = False
    """Whether `draw` deals with a vital task that failed, so that the fields that caused it stay in sight."""

    def __init__(self, session: Session) -> None:
        super().__init__(session, session.selection_changed)
        self._tasks: list[Task[Any]] = []
        self._vital: list[Task[Any]] = []
        self.notice = Label(role="muted", wrap=True)
        self.notice.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self.veil, self.words = Veil(self), ReadingPace(session, self)
        self._requesting = False

    def set_body(self, layout: QLayout) -> None:
        self.body = frame(layout, "")
        self.setLayout(column(self.notice, self.body, spacing=0, margin=4))
        self.notice.hide()

    def task(self, *, vital: bool = True) -> Task[Any]:
        """The view is veiled while a vital task is behind. What another task has is drawn only while current."""
        task: Task[Any] = Task(self.session, self)
        task.changed.connect(self._show)
        self._tasks.append(task)
        if vital:
            self._vital.append(task)
        return task

    def request(self, design: Design) -> None:
        if self.session.proposal is not None:
            self.request_for(self.session.proposal, design)

    def request_for(self, proposal: Proposal, design: Design) -> None:
        raise NotImplementedError

    def draw(self) -> None:
        raise NotImplementedError

    def refresh(self) -> None:
        if self._lack():
            for task in self._tasks:
                task.drop()
        elif self.session.design is not None:
            self._requesting = True
            try:
                self.request(self.session.design)
            finally:
                self._requesting = False
        self._show(fresh=False)

    def _lack(self) -> str:
        if self.session.design is None:
            return "There is no model yet."
        return _NO_TUNING if self.needs_tuning and self.session.proposal is None else ""

    def _show(self, fresh: bool = True) -> None:
        if self._requesting:
            return
        problem = "" if self.shows_problems else next((task.failure for task in self._vital if task.failure), "")
        words = self._lack() or problem
        behind = not self._lack() and any(task.pending for task in self._vital)
        self.notice.say(words)
        self.body.setVisible(not words)
        # What is on show is redrawn when its successor arrives; drawing it twice would only slow a drag.
        if not words and (fresh or not behind) and all(task.arguments for task in self._vital):
            self.draw()
        if fresh:
            self.veil.set_stale(False)  # A drag is always a step ahead, so each new picture starts the wait afresh.
        self.veil.set_stale(behind)

    def hideEvent(self, event: QHideEvent) -> None:
        super().hideEvent(event)
        for task in self._tasks:
            if task.pending:
                task.drop()
                self._behind = True

    @property
    def per_time(self) -> float:
        """The seconds in the unit of time on show."""
        return SECONDS_PER[self.session.time_unit]

    def time_text(self, seconds: float) -> str:
        return format_time(seconds, self.session.time_unit)
