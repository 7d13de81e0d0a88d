"""A tuning for each level of the OP, as a table. Its tab is there only where the gain differs between them."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

from PySide6.QtWidgets import QApplication

from gui.session import Session
from gui.terms import TIPS, gain_unit
from gui.widgets.layout import button, column, row
from gui.widgets.notices import MARKS
from gui.widgets.panel import Panel
from gui.widgets.table import Cell, Table
from gui.widgets.text import Label
from tuning.study.result import Result
from tuning.study.schedule import ASSUMPTION, curve_sentence

if TYPE_CHECKING:
    from tuning.commands.listing import LevelRow

_MARGIN_COLUMN = 3


class ScheduleView(Panel):
    """The searches run only while the table is in sight."""

    def __init__(self, session: Session) -> None:
        super().__init__(session, session.study_changed, session.result_changed)
        self._asked: Result | None = None
        self._lines: list[tuple[str, ...]] = []
        self.words = Label(wrap=True)
        self.table = Table("A tuning for each level", wide=2)
        self.copy = button("Copy the table", self._copy, "link")
        self.status = Label(role="muted", wrap=True)
        self.setLayout(
            column(self.words, self.table, row(self.copy, self.status, grow=self.status), grow=self.table, margin=6)
        )

    def refresh(self) -> None:
        session = self.session
        result = None if session.stale else session.result
        if result is self._asked:
            return
        self._asked, self._lines = result, []
        session.worker.cancel("schedule")
        self.table.fill([], [])
        self.copy.setEnabled(False)
        self.status.setText("Working out the tunings…")
        if result and result.design and not result.problem and (curve := result.gain_curve):
            self.words.setText(
                f"{curve_sentence(curve)} If your controller can switch its settings with the OP, use these."
            )
            session.stream(
                "schedule", _rows(result), lambda rows: self._show(result, rows, len(curve.levels)), doing="Tuning…"
            )

    def _show(self, result: Result, rows: "list[LevelRow]", count: int) -> None:
        assert result.model is not None
        gain = f"Gain ({gain_unit(result.model.integrating, result.units)})"
        titles = (f"OP {result.units[0]}".strip(), gain, "Settings", "Guaranteed", "Worst Ms")
        tips = ("", TIPS["gain"], ASSUMPTION, TIPS["guarantee"], TIPS["ms"])
        self._lines = [titles, *(each.cells for each in rows)]
        self.table.fill([Cell(title, tip) for title, tip in zip(titles, tips, strict=True)], list(map(_cells, rows)))
        if len(rows) == count:
            self.copy.setEnabled(True)
            self.status.setText(ASSUMPTION)

    def _copy(self) -> None:
        QApplication.clipboard().setText("\n".join("\t".join(line) for line in self._lines))


def _cells(level: "LevelRow") -> list[Cell]:
    cells = [Cell(text, text) for text in level.cells]
    if level.fails:
        margin = level.cells[_MARGIN_COLUMN]
        cells[_MARGIN_COLUMN] = Cell(f"{MARKS['bad']} {margin}", margin, "bad")
    return cells


def _rows(result: Result) -> "Iterator[list[LevelRow]]":
    from tuning.commands.listing import level_rows

    rows: list[LevelRow] = []
    for line in level_rows(result):
        yield (rows := [*rows, line])
