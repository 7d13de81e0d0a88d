"""A legend in a strip above the plot, where it covers no data."""

from dataclasses import dataclass
from typing import Literal

import pyqtgraph as pg
from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QBrush, QColor, QFontMetricsF, QPainter, QPen

from gui import theme

_SAMPLE, _GAP, _LONGEST = 18.0, 14.0, 260.0


@dataclass(frozen=True)
class Entry:
    text: str
    shape: Literal["line", "area", "point"]
    colour: QColor
    style: Qt.PenStyle = Qt.PenStyle.SolidLine
    symbol: str = "o"


class Legend(pg.GraphicsWidget):
    def __init__(self) -> None:
        super().__init__()
        self.entries: list[Entry] = []
        self._metrics = QFontMetricsF(self.font())
        self._line = self._metrics.height() + 3
        self.geometryChanged.connect(self._fit)
        self._fit()

    def set_entries(self, entries: list[Entry]) -> None:
        if entries != self.entries:
            self.entries = entries
            self._fit()
            self.update()

    def _place(self) -> list[tuple[Entry, str, QPointF]]:
        placed, x, y, room = [], 0.0, 0.0, max(self.width(), 100)
        for entry in self.entries:
            text = self._metrics.elidedText(entry.text, Qt.TextElideMode.ElideMiddle, min(_LONGEST, room - _SAMPLE - 5))
            width = _SAMPLE + 5 + self._metrics.horizontalAdvance(text)
            if x and x + width > room:
                x, y = 0.0, y + self._line
            placed.append((entry, text, QPointF(x, y + self._line / 2)))
            x += width + _GAP
        return placed

    def _fit(self) -> None:
        self._placed = self._place()
        height = max((at.y() + self._line / 2 + 2 for _, _, at in self._placed), default=4.0)
        if height != self.maximumHeight():
            self.setFixedHeight(height)

    def paint(self, painter: QPainter, *_: object) -> None:
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        painter.setFont(self.font())
        for entry, text, at in self._placed:
            if entry.shape == "line":
                painter.setPen(QPen(entry.colour, 2, entry.style))
                painter.drawLine(at, at + QPointF(_SAMPLE, 0))
            elif entry.shape == "area":
                painter.fillRect(QRectF(at.x(), at.y() - 5, _SAMPLE, 10), entry.colour)
            else:
                painter.save()
                painter.translate(at + QPointF(_SAMPLE / 2, 0))
                pen, brush = QPen(entry.colour, 0), QBrush(entry.colour)
                pg.graphicsItems.ScatterPlotItem.drawSymbol(painter, entry.symbol, 8, pen, brush)
                painter.restore()
            painter.setPen(theme.colour("muted"))
            painter.drawText(at + QPointF(_SAMPLE + 5, self._metrics.capHeight() / 2), text)
