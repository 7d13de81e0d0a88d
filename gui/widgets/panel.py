"""A widget that follows the session, and the veil over one that has fallen behind it."""

from collections.abc import Callable

from PySide6.QtCore import QEvent, QObject, Qt, QTimer, SignalInstance
from PySide6.QtGui import QPainter, QPaintEvent, QShowEvent
from PySide6.QtWidgets import QWidget

from gui import theme
from gui.session import Session

_VEIL_MS = 150
"""What is out of date for less than this is replaced before anyone has read it."""
_READING_MS = 120


class Panel(QWidget):
    """It does no work while out of sight.

    `refresh` is called when any of the signals fires, or on being shown if one fired meanwhile.
    """

    def __init__(self, session: Session, *signals: SignalInstance) -> None:
        super().__init__()
        self.session, self._behind = session, True
        for signal in signals:
            signal.connect(self.invalidate)

    def refresh(self) -> None:
        raise NotImplementedError

    def invalidate(self) -> None:
        self._behind = not self.isVisible()
        if not self._behind:
            self.refresh()

    def showEvent(self, event: QShowEvent) -> None:
        super().showEvent(event)
        if self._behind:
            self._behind = False
            self.refresh()


class ReadingPace(QTimer):
    """Under a drag, words change only as often as they can be read, which leaves the time to the plots.

    Every new text lays out the window again, and that costs as much as drawing a plot.
    """

    def __init__(self, session: Session, parent: QObject) -> None:
        super().__init__(parent, singleShot=True, interval=_READING_MS)
        self._session = session
        self._waiting: Callable[[], None] | None = None
        self.timeout.connect(self._catch_up)

    def run(self, write: Callable[[], None]) -> None:
        """Now, or after the rest unless another call takes its place."""
        resting = self._session.dragging and not self._session.worker.synchronous
        self._waiting = write if resting and self.isActive() else None
        if not self._waiting:
            write()
            if resting:
                self.start()

    def _catch_up(self) -> None:
        if self._waiting:
            self.run(self._waiting)


class FiguresPanel(Panel):
    """It is refreshed at the pace of reading."""

    def __init__(self, session: Session, *signals: SignalInstance) -> None:
        super().__init__(session, *signals)
        self._pace = ReadingPace(session, self)

    def invalidate(self) -> None:
        self._pace.run(super().invalidate)


class Veil(QWidget):
    """Fades the widget that it covers, so that a stale result never looks current."""

    def __init__(self, covered: QWidget) -> None:
        super().__init__(covered)
        self.setAttribute(Qt.WidgetAttribute.WA_TransparentForMouseEvents)
        self._timer = QTimer(self, singleShot=True, interval=_VEIL_MS)
        self._timer.timeout.connect(self._lower)
        self._covered = covered
        self.hide()

    def set_stale(self, stale: bool) -> None:
        if not stale:
            self._timer.stop()
            self._covered.removeEventFilter(self)
            self.hide()
        elif self.isHidden() and not self._timer.isActive():
            self._timer.start()

    def _lower(self) -> None:
        self._covered.installEventFilter(self)
        self.setGeometry(self._covered.rect())
        self.raise_()
        self.show()

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if event.type() == QEvent.Type.Resize:
            self.setGeometry(self._covered.rect())
        return False

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            painter.fillRect(self.rect(), theme.colour("window", 0.65))
