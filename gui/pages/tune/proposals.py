"""The proposals side by side: a few at first, and the rest one click away."""

import math
from functools import partial

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QAbstractItemView, QCheckBox

from gui.pages.tune.block import Blocks
from gui.session import Session
from gui.terms import TIPS, integral_unit
from gui.widgets.layout import button, column, frame, row
from gui.widgets.notices import MARKS
from gui.widgets.panel import FiguresPanel
from gui.widgets.table import Cell, Table
from gui.widgets.text import ElidedLabel, describe, tooltip
from identification.memo import Memo
from identification.units import SECONDS_PER, format_bound, format_number
from tuning.analysis.design import Design
from tuning.analysis.proposal import Proposal, verdict
from tuning.analysis.requirements import Requirements
from tuning.analysis.simulation import Performance
from tuning.controllers.settings import describe as describe_settings
from tuning.rules import RULES
from tuning.study.result import Unavailable
from tuning.study.shortlist import rank, shortlist

_COLUMNS = {
    "load": {"Load IAE": "load_iae", "Overshoot": "overshoot", "Settling": "settling"},
    "setpoint": {"SP IAE": "setpoint_iae", "Overshoot": "overshoot", "Settling": "settling"},
    "level": {"OP rate": "op_rate", "PV peak": "load_peak", "Recovery": "recovery"},
}
"""The figures that matter for each goal: their titles, and their terms."""


def status(proposal: Proposal, design: Design) -> str:
    """Good if the guarantee holds, a warning if it falls short, misses the goal or rests on a guess; else bad."""
    if proposal.guarantee.holds and not design.guesses and design.requirements.met_by(proposal.performance):
        return "good"
    return "warning" if math.isfinite(proposal.guarantee.worst_ms) else "bad"


class Proposals(FiguresPanel):
    """`overlaid` fires when the proposals that should be drawn together have changed."""

    overlaid = Signal()
    resized = Signal()

    def __init__(self, session: Session, blocks: Blocks) -> None:
        super().__init__(session, session.selection_changed, blocks.changed)
        self._blocks = blocks
        session.study_changed.connect(self._grey_out)
        self._stale, self._rows = False, Memo(32)
        self.listed: list[Proposal | Unavailable] = []
        self._all = self._filling = False
        self.table = Table("Proposed tunings", "The selected row is drawn and exported.", wide=1)
        self.table.setSelectionMode(QAbstractItemView.SelectionMode.SingleSelection)
        self.table.setSelectionBehavior(QAbstractItemView.SelectionBehavior.SelectRows)
        self.table.itemSelectionChanged.connect(self._picked)
        self.more = button("Show more or fewer", self._toggle, "link")
        self.note = ElidedLabel(role="muted")
        self.together = QCheckBox("Plot together")
        describe(self.together, "Plot together", "Draw the response of every listed tuning.")
        self.together.toggled.connect(self.overlaid)
        self.noise = QCheckBox("Show noise")
        describe(
            self.noise, "Show noise", "Draw the response with the noise of your recording, as a trend would show it."
        )
        self.noise.clicked.connect(lambda shown: session.edit(show_noise=shown))
        self._footer = row(self.more, self.note, self.noise, self.together, 4, grow=self.note)
        self.setLayout(column(frame(column(self.table, self._footer, grow=self.table, margin=4, spacing=0))))

    @property
    def wanted_height(self) -> int:
        return self.table.height_for(len(self.listed)) + self._footer.sizeHint().height() + 10

    def _grey_out(self) -> None:
        if self.session.stale != self._stale:
            self.invalidate()

    def refresh(self) -> None:
        self._stale = self.session.stale
        session, result, before = self.session, self.session.result, len(self.listed)
        few = shortlist(result)
        rules = {entry.rule for entry in few}
        rest: list[Proposal | Unavailable] = [
            *sorted((p for p in result.proposals if p.rule not in rules), key=partial(rank, result)),
            *(missing for missing in result.unavailable if missing.rule not in rules),
        ]
        order = {entry.rule: place for place, entry in enumerate(self.listed)}
        any_tuning = any(isinstance(entry, Proposal) for entry in few)
        self.listed = [*few, *(rest if self._all or not any_tuning else ())]
        if self._all and order.keys() == {entry.rule for entry in self.listed}:
            # Rows must not move under the pointer.
            self.listed.sort(key=lambda entry: order[entry.rule])
        self.more.setText("Show fewer" if self._all else f"Show {len(rest)} more")
        self.more.setVisible(bool(rest) and any_tuning)
        self.noise.setVisible(bool(result.design and result.design.noise))
        self.noise.setChecked(session.study.show_noise)
        self._filling = True
        self.table.fill(self._titles(), [self._row(entry) for entry in self.listed])
        self._select(session.proposal.rule if session.proposal else None)
        self._filling = False
        self.note.setText(note := session.proposal.note if session.proposal else "")
        self.note.setToolTip(tooltip(note))
        if before != len(self.listed):
            self.table.setMinimumHeight(self.table.height_for(min(len(self.listed), 2)))
            self.resized.emit()
        self._blocks.follow(entry for entry in self.listed if isinstance(entry, Proposal))

    def _select(self, rule: str | None) -> None:
        places = [place for place, entry in enumerate(self.listed) if entry.rule == rule]
        self.table.selectRow(places[0]) if places else self.table.clearSelection()

    def _titles(self) -> list[Cell]:
        design = self.session.result.design
        figures = {"Guaranteed": TIPS["guarantee"], "Worst Ms": TIPS["ms"]}
        figures |= {
            title: TIPS[term] for title, term in _COLUMNS[design.requirements.goal if design else "load"].items()
        }
        if design and design.noise:
            figures["OP noise"] = TIPS["op_noise"]
        block = self._blocks.title
        settings = (
            Cell(f"Settings: {block}", "A PI or PID is given as on this block's sheet.") if block else Cell("Settings")
        )
        return [Cell("Tuning"), settings, *(Cell(name, tip, right=True) for name, tip in figures.items())]

    def _row(self, entry: Proposal | Unavailable) -> list[Cell]:
        session, design = self.session, self.session.result.design
        if isinstance(entry, Unavailable):
            reason = f"No solution. {entry.reason}"
            return [Cell(entry.title, _summary(entry.rule), "muted", "faint"), Cell(reason, reason, "muted")]
        proposal, live = entry, not session.stale
        if on_block := self._blocks.judged(entry.rule):
            proposal, design = on_block.proposal, on_block.design
        if session.proposal and session.proposal.rule == entry.rule:
            proposal, design, live = session.proposal, session.design, session.dragging or not session.selection_stale
        numbers = self._blocks.numbers(proposal)
        settings = numbers.line if numbers else describe_settings(proposal.controller, session.time_unit)
        return self._rows.call(
            _cells, proposal, settings, design, entry.recommended, live, session.time_unit, session.result.units
        )

    def _picked(self) -> None:
        if self._filling or not (rows := self.table.selectionModel().selectedRows()):
            return
        if isinstance(entry := self.listed[rows[0].row()], Proposal):
            self.session.edit(selected=None if entry.recommended else entry.rule)
        else:
            self.note.setText(f"{entry.title}: {entry.reason}")

    def _toggle(self) -> None:
        self._all = not self._all
        self.invalidate()
        self.overlaid.emit()


def _summary(rule: str) -> str:
    return RULES[rule].summary if rule in RULES else ""


def _cells(
    proposal: Proposal, settings: str, design: Design, recommended: bool, live: bool, unit: str, units: tuple[str, str]
) -> list[Cell]:
    """A row that is not `live` is out of date, and is greyed."""
    ink = "ink" if live else "faint"
    tip = f"{'Recommended. ' * recommended}{_summary(proposal.rule)} {proposal.note}".strip()
    figures = [
        Cell(text, own_tip, colour if colour and live else ink, right=True)
        for text, own_tip, colour in _figures(proposal, design, unit, units)
    ]
    name = Cell(proposal.title + " ★" * recommended, tip, ink, proposal.rule, bold=recommended)
    return [name, Cell(settings, settings, ink), *figures]


def _figures(proposal: Proposal, design: Design, unit: str, units: tuple[str, str]) -> list[tuple[str, str, str]]:
    """The text, the tip and any colour of each."""
    kind, margin, figures = status(proposal, design), proposal.guarantee.delay_margin, proposal.performance
    if proposal.guarantee.holds and not design.guesses:
        kind = "good"  # A missed goal is marked in its own column.
    guaranteed = "any dead time" if math.isinf(margin) else f"± {format_bound(margin, unit, upper=True)}"
    if kind == "bad":
        guaranteed = "not assured" if proposal.margins.stable else "unstable"
    cells = [
        (f"{MARKS[kind]} {guaranteed}", verdict(proposal, design, unit), kind),
        _limited(proposal.guarantee.worst_ms, "", design.requirements.max_ms),
        *_goal_figures(figures, design.requirements, unit, units),
    ]
    if design.noise:
        noise = math.inf if figures.op_noise is None else figures.op_noise
        cells.append(_limited(noise, units[0], design.requirements.max_op_noise or math.inf))
    return cells


def _goal_figures(
    figures: Performance, wanted: Requirements, unit: str, units: tuple[str, str]
) -> list[tuple[str, str, str]]:
    per, load = SECONDS_PER[unit], wanted.load_step or 1.0
    most_overshoot = math.inf if wanted.max_overshoot is None else wanted.max_overshoot
    overshoot = figures.overshoot_percent
    terms = {
        "load_iae": (figures.load_iae / per, integral_unit(units, unit), math.inf),
        "setpoint_iae": (figures.setpoint_iae / per, unit, math.inf),
        "overshoot": (
            overshoot if overshoot > most_overshoot else min(round(overshoot, 1), most_overshoot),
            "%",
            most_overshoot,
        ),
        "settling": (figures.settling_time / per, unit, math.inf),
        "op_rate": (load * figures.op_rate * per, f"{units[0] or 'OP'}/{unit}", math.inf),
        "load_peak": (load * figures.load_peak, units[1], wanted.level_limit or math.inf),
        "recovery": (figures.load_settling_time / per, unit, math.inf),
    }
    return [_limited(*terms[term]) for term in _COLUMNS[wanted.goal].values()]


def _figure(value: float, unit: str) -> str:
    return f"{format_number(value)} {unit}".strip() if math.isfinite(value) else "–"


def _limited(value: float, unit: str, limit: float) -> tuple[str, str, str]:
    if limit < value < math.inf:
        return f"{MARKS['warning']} {_figure(value, unit)}", f"Above your limit of {_figure(limit, unit)}.", "warning"
    return _figure(value, unit), "", ""
