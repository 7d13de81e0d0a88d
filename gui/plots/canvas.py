"""The legend, the two axes and the view between them."""

import pyqtgraph as pg
from PySide6.QtCore import QLineF, QPointF, QRectF, Qt
from PySide6.QtGui import QFontMetricsF, QPainter
from PySide6.QtWidgets import QGraphicsGridLayout, QGraphicsSceneWheelEvent

from gui import theme
from gui.plots.axis import Axis, Tick
from gui.plots.legend import Legend

_PAD = 4
_LEFT_DIGITS = 9
"""One width for the left axis keeps the time axes of stacked plots in line."""


class Canvas(pg.GraphicsWidget):
    """Stands in for pyqtgraph's PlotItem, whose hidden menus and axes take most of a frame to build and to paint."""

    def __init__(self, log_x: bool, log_y: bool) -> None:
        super().__init__()
        self.view, self.legend = pg.ViewBox(enableMenu=False), Legend()
        self._metrics = metrics = QFontMetricsF(self.font())
        digit = metrics.horizontalAdvance("0")
        self.bottom, self.left = Axis(round(8 * digit), log_x), Axis(round(1.5 * metrics.height()), log_y)
        self.left_width = _LEFT_DIGITS * digit + _PAD
        self._grid = QGraphicsGridLayout()
        self._grid.setSpacing(0)
        self._grid.addItem(self.legend, 0, 0)
        self._grid.addItem(self.view, 1, 0)
        self._grid.setRowStretchFactor(1, 1)
        self.setLayout(self._grid)
        self.view.sigRangeChanged.connect(self._repaint)
        self.view.sigResized.connect(self._repaint)
        self.fit_axes()

    def fit_axes(self) -> None:
        """Call this after a change of the axes' titles, numbering or width."""
        lines = self.bottom.numbered + bool(self.bottom.title)
        self._grid.setContentsMargins(self.left_width, 2, 3 * _PAD, lines * self._metrics.height() + 1.5 * _PAD)
        self.update()

    def _repaint(self, *_: object) -> None:
        self.update()

    def wheelEvent(self, event: QGraphicsSceneWheelEvent) -> None:
        """Over an axis the wheel zooms that axis alone."""
        at = event.pos() - self.view.pos()
        if at.x() < 0 or at.y() > self.view.height():
            event.setPos(at)
            self.view.wheelEvent(event, axis=int(at.x() < 0))

    def paint(self, painter: QPainter, *_: object) -> None:
        area, view = self.view.geometry(), self.view
        (x_span, y_span), left, right = view.viewRange(), area.left(), area.right()
        across = _placed(self.bottom, x_span, *((right, left) if view.xInverted() else (left, right)))
        top, bottom = area.top(), area.bottom()
        up = _placed(self.left, y_span, *((top, bottom) if view.yInverted() else (bottom, top)))
        painter.setRenderHint(QPainter.RenderHint.Antialiasing, False)
        painter.setPen(theme.colour("grid"))
        level = [] if self.left.names else [QLineF(left, y, right, y) for y, _label in up]
        painter.drawLines([*(QLineF(x, top, x, bottom) for x, _label in across), *level])
        painter.setPen(theme.colour("border"))
        painter.drawPolyline([area.topLeft(), area.bottomLeft(), area.bottomRight()])
        painter.setPen(theme.colour("muted"))
        painter.setFont(self.font())
        self._write_bottom(painter, area, across)
        self._write_left(painter, area, up)

    def _write_bottom(self, painter: QPainter, area: QRectF, ticks: list[Tick]) -> None:
        metrics, free = self._metrics, 0.0
        base = area.bottom() + _PAD + metrics.ascent()
        for x, label in sorted(ticks) if self.bottom.numbered else ():
            width = metrics.horizontalAdvance(label)
            if (start := min(x - width / 2, self.width() - width)) >= free:
                painter.drawText(QPointF(start, base), label)
                free = start + width + 2 * _PAD
        title = metrics.elidedText(self.bottom.title, Qt.TextElideMode.ElideMiddle, area.width())
        painter.drawText(
            QPointF(area.center().x() - metrics.horizontalAdvance(title) / 2, base + metrics.height()), title
        )

    def _write_left(self, painter: QPainter, area: QRectF, ticks: list[Tick]) -> None:
        metrics, leftmost = self._metrics, area.left()
        for y, label in ticks:
            start = area.left() - _PAD - metrics.horizontalAdvance(label)
            painter.drawText(QPointF(start, y + metrics.capHeight() / 2), label)
            leftmost = min(leftmost, start)
        if leftmost < metrics.ascent():
            return  # Zoomed in this far, the numbers need the title's room.
        title = metrics.elidedText(self.left.title, Qt.TextElideMode.ElideMiddle, self.height())
        length = metrics.horizontalAdvance(title)
        painter.save()
        painter.translate(metrics.ascent(), min(max(area.center().y() + length / 2, length), self.height()))
        painter.rotate(-90)
        painter.drawText(QPointF(), title)
        painter.restore()


def _placed(axis: Axis, span: list[float], first: float, last: float) -> list[Tick]:
    """The ticks at their pixels, where the span runs from the `first` pixel to the `last`."""
    low, high = span
    ticks = axis.ticks(low, high, abs(last - first))
    return [(first + (at - low) / (high - low) * (last - first), label) for at, label in ticks]
