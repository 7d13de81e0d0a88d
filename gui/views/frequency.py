"""What the Nyquist and Bode views share: their curves, and the figures beside them."""

import math
from dataclasses import dataclass

from PySide6.QtWidgets import QLayout

from gui.session import Session
from gui.terms import margin_figures
from gui.views.task import Task
from gui.views.view import View
from gui.widgets.layout import Sidebar, form, row
from gui.widgets.notices import Status
from gui.widgets.text import Label, describe
from identification.units import format_number
from tuning.analysis.design import Design
from tuning.analysis.frequency import LoopBand, LoopResponse, loop_band, loop_response, plot_frequencies, rival_words
from tuning.analysis.proposal import Proposal

_LISTED = 12
_FIGURES = {
    "Ms": "The most that the loop amplifies a disturbance: one over the curve's least distance from −1.",
    "Worst Ms": "The highest Ms of any process within the error band and the gain range.",
    "Phase margin": "The least turn that brings any crossover to −1.",
    "Gain margin": "The factor by which the gain may rise before the loop is unstable.",
    "Crossovers": "How often the loop's gain passes through one. Each is a way for a change of dead time to do harm.",
}


@dataclass(frozen=True, eq=False)
class Rival:
    """The loop on another explanation of the data, which the guarantee covers too."""

    label: str
    response: LoopResponse
    band: LoopBand


@dataclass(frozen=True, eq=False)
class Curves:
    proposal: Proposal
    response: LoopResponse
    crossovers: LoopResponse
    band: LoopBand | None
    rivals: tuple[Rival, ...] = ()


def _curves(proposal: Proposal, design: Design) -> Curves:
    feedback, model = design.as_run(proposal.controller), design.process
    response = loop_response(feedback, model, plot_frequencies(feedback, model, proposal.margins.crossovers))
    band = None if design.band.exact else loop_band(response, model, design.band)
    rivals = []
    for each in design.band.rivals:
        own = loop_response(feedback, each.process, response.omega)
        rivals.append(Rival(f"If {rival_words(each)}", own, loop_band(own, each.process, each)))
    return Curves(proposal, response, loop_response(feedback, model, proposal.margins.crossovers), band, tuple(rivals))


class FrequencyView(View):
    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self._curves: Task[Curves] = self.task()
        self.status, self._frequencies = Status(), Status()
        self.figures = {name: Label() for name in _FIGURES}
        for name, label in self.figures.items():
            describe(label, name, _FIGURES[name])

    def set_plots(self, plots: QLayout) -> None:
        side = Sidebar(self.status, form(*self.figures.values()), self._frequencies, letters=26)
        self.set_body(row(plots, side, grow=plots))

    def request_for(self, proposal: Proposal, design: Design) -> None:
        self._curves.run(_curves, proposal, design)

    def draw_curves(self, curves: Curves) -> None:
        raise NotImplementedError

    def draw(self) -> None:
        assert self._curves.latest is not None
        self.draw_curves(curves := self._curves.latest)
        self.words.run(lambda: self._show_figures(curves.proposal))

    def _show_figures(self, proposal: Proposal) -> None:
        margins, worst = proposal.margins, proposal.guarantee.worst_ms
        figures = {name.capitalize(): text for name, text in margin_figures(margins).items()}
        if margins.stable:
            self.status.tell("Stable on the model.", "good")
            figures["Worst Ms"] = format_number(worst) if math.isfinite(worst) else "no bound"
        else:
            self.status.tell("Unstable, so it has no margins.", "bad")
        figures["Crossovers"] = str(len(margins.crossovers))
        for name, label in self.figures.items():
            label.setText(figures.get(name, "none"))
        listed = ", ".join(map(format_number, margins.crossovers[:_LISTED]))
        more = " and more" if len(margins.crossovers) > _LISTED else ""
        self._frequencies.tell(listed and f"At {listed} rad/s{more}.")
