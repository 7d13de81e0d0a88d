"""The bar above every page: the four steps, the model in one line, and the work in progress."""

from PySide6.QtCore import QSignalBlocker, Qt, QTimer
from PySide6.QtWidgets import QFrame, QProgressBar, QTabBar

from gui.documents import Documents
from gui.session import Session
from gui.terms import METHODS, TIPS, model_line
from gui.widgets.layout import button, frame, row
from gui.widgets.panel import ReadingPace
from gui.widgets.text import ElidedLabel, Label, describe, set_role, tooltip
from tuning.analysis.plants import formula

PAGES = ("data", "model", "tune", "export")
TABS = (*PAGES, "diagnosis", "loops")
"""The last two are no steps. Each has its tab only once it has been opened."""
_PATIENCE_MS = 400
"""Work that ends sooner shows no progress, which would only flicker."""


class Header(QFrame):
    def __init__(self, session: Session, documents: Documents) -> None:
        super().__init__()
        self._session, self._documents = session, documents
        set_role(self, "bar")
        self.steps = QTabBar(usesScrollButtons=False, expanding=False)
        describe(self.steps, "Steps")
        set_role(self.steps, "steps")
        for number, page in enumerate(PAGES, 1):
            self.steps.addTab(f"{number}  {page.title()}")
        for page in TABS[len(PAGES) :]:
            self.steps.setTabVisible(self.steps.addTab(page.title()), False)
        self.name, self.summary = ElidedLabel(role="muted"), Label()
        self.name.setAlignment(Qt.AlignmentFlag.AlignRight)
        self.activity = Label(role="muted")
        self._bar = QProgressBar(maximum=0, textVisible=False)
        self._bar.setFixedWidth(60)
        describe(self._bar, "Progress")
        self.cancel = button("Cancel", self._cancel, "link")
        self.resume = button("Resume", session.resume, "link")
        self.progress = frame(row(self.activity, self._bar, self.cancel, self.resume), "")
        layout = row(self.steps, self.progress, self.name, self.summary, grow=self.name, spacing=14)
        layout.setContentsMargins(10, 0, 14, 0)
        self.setLayout(layout)
        self._pace = ReadingPace(session, self)
        self._patience = QTimer(self, singleShot=True, interval=_PATIENCE_MS)
        self._patience.timeout.connect(self.progress.show)
        for signal in (session.study_changed, session.result_changed, documents.changed, self.steps.currentChanged):
            signal.connect(self._changed)
        session.worker.long_work_changed.connect(self._show_progress)
        self._refresh()

    @property
    def has_loops(self) -> bool:
        return self.steps.isTabVisible(TABS.index("loops"))

    def show_tab(self, page: str, shown: bool = True) -> None:
        with QSignalBlocker(self.steps):
            self.steps.setTabVisible(TABS.index(page), shown)
        # Qt does not ask for room when a tab appears, and would scroll the first ones out of sight.
        self.steps.resize(self.steps.sizeHint())
        self.steps.updateGeometry()
        self._refresh()

    def _changed(self) -> None:
        self._pace.run(self._refresh)

    def _refresh(self) -> None:
        session, result = self._session, self._session.result
        self.steps.setVisible(not session.empty or self.has_loops)
        with QSignalBlocker(self.steps):
            for index in range(len(PAGES)):
                if self.steps.isTabEnabled(index) == session.empty:
                    self.steps.setTabEnabled(index, not session.empty)
        sources = session.study.sources
        more = f" and {len(sources) - 1} more" if len(sources) > 1 else ""
        # Above a list of other loops, the open study's name and model would be taken for the list's.
        listing = TABS[self.steps.currentIndex()] == "loops"
        self.summary.setVisible(not listing)
        self.name.setText("" if session.empty or listing else f"{sources[0].name}{more}" if sources else "Typed model")
        summary = model_line(result.model, result.units, session.time_unit) if result.model else ""
        tip = f"K, gain. {TIPS['gain']}\nT, lag. {TIPS['lag']}\nL, dead time. {TIPS['delay']}"
        if result.estimate:
            summary += f"  ·  fit {result.estimate.fit_percent:.1f} %"
            tip += f"\nFit. {TIPS['fit']}\nMethod: {METHODS[result.estimate.method].lower()}."
        if result.design and result.model and result.design.process != result.model.process:
            tip += f"\nResponses, figures and optimal tunings use the best process: {formula(result.design.process)}."
        self.summary.setText(summary)
        self.summary.setToolTip(tooltip(tip))
        self.summary.setEnabled(session.model_is_current)
        self._show_progress()

    def _show_progress(self) -> None:
        session, opening = self._session, self._documents.opening
        fitted = not session.study.sources or (session.model_is_current and session.result.model)
        evaluating = "" if session.stopped or not session.stale else "Tuning…" if fitted else "Fitting…"
        working = "Reading…" if opening else evaluating or session.worker.doing
        stopped = not working and (session.stopped or session.worker.paused)
        self.activity.setText(working or "Stopped, out of date")
        self.resume.setVisible(stopped)
        self._bar.setVisible(not stopped)
        self.cancel.setVisible(not stopped)
        if not working:
            self._patience.stop()
            self.progress.setVisible(stopped)
        elif session.dragging or not self._patience.isActive():
            self._patience.start()

    def _cancel(self) -> None:
        if self._documents.opening:
            self._documents.cancel()
        else:
            self._session.stop()
