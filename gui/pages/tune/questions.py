"""The first open question about the recordings, with a button for each answer."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

from gui.pages.data.options import FileEditor
from gui.session import Session
from gui.widgets.layout import button, clear, row
from gui.widgets.notices import Banner
from identification.problems import Answer, Notice

_MOST_ANSWERS = 4


class Question(Banner):
    def __init__(self, session: Session, reveal: Callable[[tuple[str, ...]], None]) -> None:
        super().__init__()
        self._session, self._reveal, self._buttons = session, reveal, row()
        self._asked: Notice | None = None
        self.words.addLayout(self._buttons)

    def refresh(self) -> None:
        questions = self._session.result.open_questions
        asked = next(iter(questions), None)
        more = f"  (1 of {len(questions)} questions)" if len(questions) > 1 else ""
        self.say(f"{asked.message}{more}" if asked else "", "warning")
        if asked == self._asked:
            return
        self._asked = asked
        clear(self._buttons)
        if asked is None:
            return
        for answer in asked.answers[:_MOST_ANSWERS]:
            self._buttons.addWidget(button(answer.label, partial(self._answer, asked, answer)))
        if asked.facts:
            self._buttons.addWidget(button("Something else…", partial(self._reveal, asked.facts), "link"))
        self._buttons.addStretch()

    def _answer(self, question: Notice, answer: Answer) -> None:
        session = self._session
        asking = [index for index, reading in enumerate(session.result.readings) if question in reading.notices]
        if answer == question.answers[0]:
            # To confirm a guess changes no sample, so the window and the loads stay, and one click serves every file.
            sources = [
                replace(source, options=replace(source.options, **dict(answer.options))) if index in asking else source
                for index, source in enumerate(session.study.sources)
            ]
            session.edit(sources=tuple(sources))
        elif asking:
            editor = FileEditor(session)
            editor.index = asking[0]
            editor.answer(answer)
