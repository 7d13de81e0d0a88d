"""The selected tuning on another process, with limits and noise, and its worst margins over ranges."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

from gui.plots.plot import Plot
from gui.session import Session
from gui.terms import margins_sentence
from gui.views.ranges_panel import RangesPanel
from gui.views.scenario_form import ScenarioForm
from gui.views.task import Task
from gui.views.traces import draw_op, draw_pv
from gui.views.view import View
from gui.widgets.layout import Sidebar, button, column, row
from gui.widgets.notices import Status
from gui.widgets.text import describe
from tuning.analysis.design import Design
from tuning.analysis.proposal import Proposal
from tuning.analysis.ranges import Ranges, WorstCase, worst_case
from tuning.analysis.replay import Replay, replay
from tuning.analysis.whatif import Scenario, telling_step
from tuning.controllers.kinds import Controller

_TIP = "A step of the set point and then of load, in your scenario. Grey is the same on the model, with no limits."


def _replay(proposal: Proposal, design: Design, scenario: Scenario) -> Replay:
    return replay(proposal.controller, design, scenario)


def _worst(controller: Controller, design: Design, ranges: Ranges) -> Iterator[WorstCase]:
    yield worst_case(design.as_run(controller), design.process, ranges)


class WhatIfView(View):
    shows_problems = True

    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self._replay: Task[Replay] = self.task()
        self._worst: Task[WorstCase] = self.task(vital=False)
        self.scenario, self.ranges, self.status = ScenarioForm(session), RangesPanel(session), Status()
        self.pv, self.op = Plot(session, "PV in the scenario"), Plot(session, "OP in the scenario")
        for plot in (self.pv, self.op):
            describe(plot, plot.accessibleName(), _TIP)
        self.op.follow(self.pv)
        self.reset = button(
            "Reset", lambda: session.edit(scenario=Scenario()), "link", "Back to the model, with no limits."
        )
        self.logged_valve = button("Use the tested valve", self._take_valve, "link", "The valve as the test showed it.")
        plots = column(row(self.status, self.logged_valve, self.reset, grow=self.status), spacing=0)
        plots.addWidget(self.pv, 1)
        plots.addWidget(self.op, 1)
        self.set_body(row(Sidebar(self.scenario, letters=29), plots, Sidebar(self.ranges, letters=31), grow=plots))

    def request_for(self, proposal: Proposal, design: Design) -> None:
        study = self.session.study
        self.scenario.show_study()
        self.ranges.show_study()
        self.reset.setEnabled(study.scenario != Scenario())
        valve = self.session.result.valve
        self.logged_valve.setVisible(valve is not None and study.scenario.with_valve(valve) != study.scenario)
        self._replay.run(_replay, proposal, design, study.scenario)
        self._worst.stream(_worst, proposal.controller, design, study.ranges)
        self._show_worst()

    def _take_valve(self) -> None:
        result, scenario = self.session.result, self.session.study.scenario
        if result.valve and result.model:
            if scenario.setpoint_step == Scenario().setpoint_step:
                scenario = replace(scenario, setpoint_step=telling_step(result.valve, result.model))
            self.session.edit(scenario=scenario.with_valve(result.valve))

    def _show_worst(self) -> None:
        self.ranges.show_worst(self._worst.current, self._worst.problem)

    def draw(self) -> None:
        self._show_worst()
        if (played := self._replay.latest) is None:
            with self.pv.redraw(), self.op.redraw():
                self.words.run(partial(self.status.tell, self._replay.failure, "bad"))
            return
        proposal = self._replay.arguments[0]
        draw_pv(self.pv, self.session, played, proposal.rule, f"{proposal.title} in this scenario")
        draw_op(self.op, self.session, played, proposal.rule)
        self.words.run(partial(self._tell, played))

    def _tell(self, played: Replay) -> None:
        if played.margins.stable and played.scenario.valve:
            self.status.tell(f"Stable with a sound valve: {margins_sentence(played.margins)}.", "warning")
        elif played.margins.stable:
            self.status.tell(f"Stable: {margins_sentence(played.margins)}.", "good")
        else:
            self.status.tell("Unstable on this process.", "bad")
