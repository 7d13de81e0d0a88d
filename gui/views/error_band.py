"""The model's error against what the tuning tolerates, over frequency."""

import numpy as np

from gui.plots.plot import Plot
from gui.session import Session
from gui.views.axes import FREQUENCY, RIVAL
from gui.views.task import Task
from gui.views.view import View
from gui.widgets.layout import column
from gui.widgets.notices import Status
from gui.widgets.text import describe
from identification.arrays import Floats
from identification.units import format_number
from tuning.analysis.design import Design
from tuning.analysis.frequency import ErrorCurves, error_curves, rival_words
from tuning.analysis.proposal import Proposal

_PERCENTS = (0.1, 2000.0)
_TIP = (
    "How far the real process may be from the model at each frequency, and how far it could be before the loop is "
    "unstable somewhere in the requested range of dead times. Both are in percent of the model's response."
)


def _curves(proposal: Proposal, design: Design) -> list[ErrorCurves]:
    """For each explanation of the data. A rival's error is counted from its own best process."""
    feedback, margin = design.as_run(proposal.controller), design.requirements.delay_margin
    own = error_curves(feedback, design.process, design.band, margin)
    return [own, *(error_curves(feedback, rival.process, rival, margin, own.omega) for rival in design.band.rivals)]


class ErrorBandView(View):
    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self._curves: Task[list[ErrorCurves]] = self.task()
        self.status, self.plot = Status(), Plot(session, "Model error over frequency", log_x=True, log_y=True)
        describe(self.plot, self.plot.accessibleName(), _TIP)
        self.set_body(column(self.status, self.plot, grow=self.plot, spacing=4))

    def request_for(self, proposal: Proposal, design: Design) -> None:
        self._curves.run(_curves, proposal, design)

    def draw(self) -> None:
        found, (proposal, design), plot = self._curves.latest, self._curves.arguments, self.plot
        assert found is not None
        curves, *rivals = found
        least, estimate, most, tolerated = _percents(curves)
        with plot.redraw():
            plot.set_axes(FREQUENCY, ("Error", "% of the model"))
            if not design.band.exact:
                plot.band("error", curves.omega, least, most, "model", label="Where the model's error may lie")
                plot.line("most", curves.omega, most, "model", width=1)
            if design.band.confidence is not None:
                plot.line(
                    "estimate", curves.omega, estimate, "model", width=1, style="dash", label="Middle of the band"
                )
            if proposal.margins.stable:
                words = f"Tolerated by {proposal.title} over ± {self.time_text(design.requirements.delay_margin)}"
                plot.line("tolerated", curves.omega, tolerated, "ink", label=words)
            for place, (rival, band) in enumerate(zip(rivals, design.band.rivals, strict=True)):
                least, _, most, tolerated = _percents(rival)
                plot.band(f"error {place}", rival.omega, least, most, RIVAL, label=f"If {rival_words(band)}")
                plot.line(f"most {place}", rival.omega, most, RIVAL, width=1)
                if proposal.margins.stable:
                    plot.line(f"tolerated {place}", rival.omega, tolerated, RIVAL, style="dash", label="Tolerated then")
        plot.set_home((curves.omega[0], curves.omega[-1]), _PERCENTS)
        tightest = max(found, key=lambda each: float(_share(each).max()))
        self.words.run(lambda: self.status.tell(*_finding(tightest, proposal, design)))


def _percents(curves: ErrorCurves) -> list[Floats]:
    parts = curves.least, curves.estimate, curves.most, curves.tolerated
    return [np.maximum(100 * values, _PERCENTS[0] / 100) for values in parts]


def _share(curves: ErrorCurves) -> Floats:
    return curves.most / np.maximum(curves.tolerated, 1e-9)


def _finding(curves: ErrorCurves, proposal: Proposal, design: Design) -> tuple[str, str]:
    if not proposal.margins.stable:
        return f"{proposal.title} is unstable on the model itself, so it tolerates no error.", "bad"
    share = _share(curves)
    tightest = np.argmin(curves.tolerated) if design.band.exact else np.argmax(share)
    where = f"{format_number(curves.omega[tightest], 2)} rad/s"
    if not proposal.guarantee.holds:
        return f"{proposal.title} is not guaranteed for the requested margin. It has least room near {where}.", "bad"
    if design.band.exact:
        least = format_number(100 * curves.tolerated[tightest], 2)
        return f"The typed model is taken as exact. The loop would tolerate an error of {least} % at {where}.", ""
    if share[tightest] < 1:
        used = format_number(100 * share[tightest], 2)
        return f"The curves are closest at {where}, where the error takes {used} % of what the loop tolerates.", "good"
    return (
        f"The guarantee holds, though the curves meet near {where}: this plot compares sizes alone, and the "
        "guarantee test also knows in which direction the error lies.",
        "good",
    )
