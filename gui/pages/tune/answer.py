"""The verdict in a sentence, with its reason, its assumptions and the warnings that bear on it."""

from collections.abc import Callable

from PySide6.QtCore import Qt

from gui.pages.page import model_warnings
from gui.pages.tune.proposals import status
from gui.pages.tune.questions import Question
from gui.session import Session
from gui.widgets.layout import button, column, frame, row
from gui.widgets.notices import MARKS, Banner
from gui.widgets.panel import FiguresPanel
from gui.widgets.text import Label, set_role, tooltip
from identification.problems import Notice
from tuning.analysis.proposal import assumptions, verdict
from tuning.controllers.settings import describe

_WARNINGS_SHOWN = 3


class Answer(FiguresPanel):
    def __init__(
        self, session: Session, show_model: Callable[[], None], reveal: Callable[[tuple[str, ...]], None]
    ) -> None:
        super().__init__(session, session.selection_changed, session.result_changed)
        self._show_model, self._reveal = show_model, reveal
        self.mark, self.verdict = Label(role="large"), Label(role="large", wrap=True)
        self.mark.setAlignment(Qt.AlignmentFlag.AlignTop)
        self.reason, self.assumptions = Label(wrap=True), Label(role="small", wrap=True)
        self.back = button("Select the recommended", lambda: session.edit(selected=None), "link")
        headline = row(self.verdict, self.back, grow=self.verdict)
        self.logged = button("Compare with the settings in the log", self._take_logged, "link")
        reason = row(self.reason, self.logged, grow=self.reason)
        words = column(headline, reason, self.assumptions, spacing=1)
        self._card = frame(row(self.mark, words, grow=words, margin=7, spacing=10), "info")
        self.details = button(
            "Warnings and their remedies", self._follow, "link", "Each warning, with what to do about it."
        )
        self.warnings = Banner(self.details)
        self.warnings.layout().setContentsMargins(12, 4, 8, 4)  # type: ignore[union-attr]
        self.question = Question(session, reveal)
        self.setLayout(column(self._card, self.question, self.warnings, spacing=4))

    def refresh(self) -> None:
        session, result = self.session, self.session.result
        proposal, design = session.proposal, session.design
        if proposal and design:
            kind, words, reason = status(proposal, design), verdict(proposal, design, session.time_unit), result.reason
        elif result.problem:
            kind, words, reason = "bad", "There is no tuning yet.", str(result.problem)
        elif result.stage == "done":
            kind, words, reason = "warning", "No tuning meets what you asked for.", result.reason
        elif session.stopped:
            kind, words, reason = "info", "The work was stopped.", "Press Resume, above, to go on."
        else:
            kind, words, reason = "info", "Finding the tunings…" if result.model else "Finding the model…", ""
        for missing in result.unavailable:
            if missing.rule == session.study.selected and not session.stale:
                reason = f"{missing.title} has no solution here. {missing.reason} {reason}"
        set_role(self._card, kind)
        self.mark.setText(MARKS[kind])
        self.verdict.setText(words)
        self.reason.say(reason)
        # During a drag the recommendation is that of the position where it began.
        self.reason.setEnabled(result.study is session.study)
        self.assumptions.say(assumptions(design) if design and proposal and kind != "bad" else "")
        self.back.setVisible(bool(proposal and result.recommended and proposal.rule != result.recommended.rule))
        logged = result.present_controller if design else None
        self.logged.setVisible(logged is not None and session.study.given is None)
        self.logged.setToolTip(tooltip(f"It shows {describe(logged, session.time_unit)}." if logged else ""))
        self.question.refresh()
        self._show_warnings()

    def _take_logged(self) -> None:
        self.session.edit(given=self.session.result.present_controller)

    @property
    def _notices(self) -> list[Notice]:
        return [notice for notice in model_warnings(self.session.result) if not notice.guess]

    def _show_warnings(self) -> None:
        notices = self._notices
        alone = len(notices) == 1
        # One warning has room for its remedy. Several are listed with theirs on the Model page.
        # Under an open question there is little room left, and its answer may change the warnings.
        shown = 1 if self.session.result.open_questions else _WARNINGS_SHOWN
        words = str(notices[0]) if alone else "  ▪  ".join(notice.message for notice in notices[:shown])
        self.warnings.say(words, "warning")
        self.warnings.setToolTip("" if alone else tooltip("\n\n".join(map(str, notices))))
        if alone:
            self.details.setText("Go to the setting" if notices[0].facts else "See the model")
        else:
            self.details.setText(f"All {len(notices)} warnings" if len(notices) > shown else "What to do")

    def _follow(self) -> None:
        notices = self._notices
        if len(notices) == 1 and notices[0].facts:
            self._reveal(notices[0].facts)
        else:
            self._show_model()
