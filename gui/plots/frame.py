"""What a plot does whatever is on it: axes, zoom by mouse and keys, and the read-out."""

import math
from typing import Any

import pyqtgraph as pg
from PySide6.QtCore import QEvent, QPoint, QPointF, QSize, Qt
from PySide6.QtGui import QKeyEvent, QMouseEvent, QPainter, QPaintEvent, QResizeEvent
from PySide6.QtWidgets import QFrame, QSizePolicy

from gui import theme
from gui.plots.axis import digits_to_tell
from gui.plots.canvas import Canvas
from gui.widgets.layout import button
from gui.widgets.text import Label
from identification.units import format_number

Quantity = tuple[str, str]
"""A name and its unit."""
Range = tuple[float, float]

_PAN = {Qt.Key.Key_Left: (-1, 0), Qt.Key.Key_Right: (1, 0), Qt.Key.Key_Up: (0, 1), Qt.Key.Key_Down: (0, -1)}
_ZOOM = {Qt.Key.Key_Plus: 0.8, Qt.Key.Key_Equal: 0.8, Qt.Key.Key_Minus: 1.25}
_KEYBOARD_FOCUS = (Qt.FocusReason.TabFocusReason, Qt.FocusReason.BacktabFocusReason)


def titled(axis: Quantity) -> str:
    return f"{axis[0]} ({axis[1]})" if axis[1] else axis[0]


class PlotFrame(pg.GraphicsView):
    """`view` is pyqtgraph's ViewBox. On a logarithmic axis its coordinates are log10 of the values."""

    def __init__(self, name: str, *, log_x: bool = False, log_y: bool = False, equal: bool = False) -> None:
        super().__init__()
        self.canvas = Canvas(log_x, log_y)
        self.setCentralItem(self.canvas)
        self.setViewportUpdateMode(self.ViewportUpdateMode.FullViewportUpdate)
        self.view, self.key, self.logs = self.canvas.view, self.canvas.legend, (log_x, log_y)
        self.axes: tuple[Quantity, Quantity] = (("", ""), ("", ""))
        self.zoomed = self._ringed = self._put_away = False
        self._home: tuple[Range | None, Range | None] = (None, None)
        self._linked: list[PlotFrame] = [self]
        self.setAccessibleName(name)
        self.setAccessibleDescription("Arrow keys pan, plus and minus zoom, and Home shows it all.")
        self.setFrameShape(QFrame.Shape.NoFrame)
        self.setAcceptDrops(False)
        self.setMinimumSize(160, 80)
        self.view.setAspectLocked(equal)
        self.view.sigRangeChangedManually.connect(self._moved)
        self.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Expanding)
        self.readout = Label(role="readout")
        self.readout.setAttribute(Qt.WidgetAttribute.WA_TransparentForMouseEvents)
        self.reset_button = button("Reset zoom", self.reset_zoom, tip="Or double-click the plot.")
        for overlay in (self.readout, self.reset_button):
            overlay.setParent(self)
            overlay.hide()
        theme.changed.connect(self.restyle)

    def addItem(self, item: Any, *, ignoreBounds: bool = False) -> None:
        """Add one of pyqtgraph's own items, in the view's coordinates."""
        self.view.addItem(item, ignoreBounds=ignoreBounds)

    def close(self) -> bool:
        # pyqtgraph's own would delete the scene's items under the layout that still holds them.
        return bool(QFrame.close(self))

    def sizeHint(self) -> QSize:
        return QSize(320, 120)

    def restyle(self) -> None:
        self.setBackground(theme.colour("surface"))

    def set_axes(self, x: Quantity, y: Quantity) -> None:
        """Other units undo the user's zoom, which would no longer show the same part."""
        if (x, y) != self.axes:
            self.axes = (x, y)
            self._label_axes()
            if self.zoomed:
                self.reset_zoom()

    def _label_axes(self) -> None:
        bottom, left = self.canvas.bottom, self.canvas.left
        bottom.numbered = self._linked[-1] is self or self._linked[-1]._put_away
        bottom.title, left.title = titled(self.axes[0]) if bottom.numbered else "", titled(self.axes[1])
        self.canvas.fit_axes()

    def set_home(self, x: Range | None = None, y: Range | None = None) -> None:
        """What is shown until the user zooms; None fits the data."""
        self._home = (x, y)
        if not self.zoomed:
            self._go_home()
            self._settle()

    def _settle(self) -> None:
        # pyqtgraph would leave the new range until it paints, and then have to paint again.
        for plot in self._linked:
            plot.view.prepareForPaint()

    def follow(self, *above: "PlotFrame") -> None:
        """Share the x axis of the plots above, which then leave its name and its numbers to this one."""
        for plot in (*above, self):
            plot._linked = [*above, self]
            plot._label_axes()
            plot.view.sigXRangeChanged.connect(plot._lead)

    def set_shown(self, shown: bool) -> None:
        """Show or hide the lowest of some linked plots. The one above it then names the x axis."""
        if shown == self._put_away:
            self._put_away = not shown
            self.setVisible(shown)
            self._linked[-2]._label_axes()

    def _lead(self) -> None:
        # Only a plot that the user moved, or the top one, leads; the rest would fit their own data.
        if self.zoomed or self is self._linked[0]:
            span = self.view.viewRange()[0]
            for plot in self._linked:
                if plot is not self and plot.view.viewRange()[0] != span:
                    plot.view.setXRange(*span, padding=0)

    def reset_zoom(self) -> None:
        for plot in self._linked:
            plot.zoomed = False
            plot.reset_button.hide()
        for plot in self._linked:
            plot._go_home()

    def _go_home(self) -> None:
        for index, (span, log) in enumerate(zip(self._home, self.logs, strict=True)):
            if index == 0 and self is not self._linked[0]:
                self._linked[0]._lead()
            elif span is None:
                self.view.enableAutoRange(index)
            else:
                span = (math.log10(span[0]), math.log10(span[1])) if log else span
                if self.view.autoRangeEnabled()[index] or list(span) != self.view.targetRange()[index]:
                    self.view.setRange(**{("xRange", "yRange")[index]: span}, padding=0)

    def _moved(self) -> None:
        for plot in self._linked:
            plot.zoomed = True
        self._lead()
        self._settle()
        self._linked[0].reset_button.show()
        self._linked[0]._place_overlays()

    def value_at(self, position: QPoint) -> tuple[float, float]:
        """The data coordinates of a pixel."""
        point = self.view.mapSceneToView(self.mapToScene(position))
        x, y = (10 ** min(v, 300) if log else v for v, log in zip(point.toTuple(), self.logs, strict=True))
        return x, y

    def pixel_at(self, x: float, y: float) -> QPoint:
        x, y = (math.log10(value) if log else value for value, log in zip((x, y), self.logs, strict=True))
        pixel: QPoint = self.mapFromScene(self.view.mapViewToScene(QPointF(x, y)))
        return pixel

    def _place_overlays(self) -> None:
        area = self.mapFromScene(self.view.sceneBoundingRect()).boundingRect()
        for overlay in (self.readout, self.reset_button):
            overlay.adjustSize()
        self.readout.move(area.right() - self.readout.width(), area.bottom() - self.readout.height() - 2)
        self.reset_button.move(area.right() - self.reset_button.width() - 4, area.top() + 4)

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        super().mouseMoveEvent(event)
        position = event.position().toPoint()
        if not self.view.sceneBoundingRect().contains(self.mapToScene(position)):
            self.readout.hide()
            return
        parts = []
        here, beside = self.value_at(position), self.value_at(position + QPoint(1, 1))
        for (name, unit), value, other in zip(self.axes, here, beside, strict=True):
            if name:
                parts.append(f"{name} {format_number(value, digits_to_tell(value, other - value))} {unit}".strip())
        self.readout.say("   ".join(parts))
        self._place_overlays()

    def leaveEvent(self, event: QEvent) -> None:
        self.readout.hide()
        super().leaveEvent(event)

    def mouseDoubleClickEvent(self, event: QMouseEvent) -> None:
        super().mouseDoubleClickEvent(event)
        self.reset_zoom()

    def resizeEvent(self, event: QResizeEvent | None) -> None:
        super().resizeEvent(event)
        if "reset_button" in vars(self):  # pyqtgraph resizes from its own constructor.
            self._place_overlays()

    def keyPressEvent(self, event: QKeyEvent) -> None:
        key = Qt.Key(event.key())
        if key in _PAN:
            sizes = [high - low for low, high in self.view.viewRange()]
            self.view.translateBy([0.1 * way * size for way, size in zip(_PAN[key], sizes, strict=True)])
            self._moved()
        elif key in _ZOOM:
            self.view.scaleBy((_ZOOM[key], _ZOOM[key]))
            self._moved()
        elif key == Qt.Key.Key_Home:
            self.reset_zoom()
        else:
            super().keyPressEvent(event)

    def focusInEvent(self, event: Any) -> None:
        self._ringed = event.reason() in _KEYBOARD_FOCUS
        self.viewport().update()

    def focusOutEvent(self, event: Any) -> None:
        self._ringed = False
        self.viewport().update()

    def focusNextPrevChild(self, forward: bool) -> bool:
        # A graphics view would offer Tab to its items first, and keep the focus.
        return bool(QFrame.focusNextPrevChild(self, forward))

    def paintEvent(self, event: QPaintEvent) -> None:
        super().paintEvent(event)
        if self._ringed:
            with QPainter(self.viewport()) as painter:
                painter.setPen(theme.colour("accent"))
                painter.drawRect(self.viewport().rect().adjusted(0, 0, -1, -1))
