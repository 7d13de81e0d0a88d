"""All that one log says about its loop. Wiring only."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from identification.arrays import Mask
from identification.health.controller import Settings, recover_controller
from identification.health.cycle_cause import cycle_finding, is_the_valves
from identification.health.findings import Finding
from identification.health.operation import about_operation, compression, frozen, noisy_op
from identification.health.oscillation import Cycle, find_cycle
from identification.health.series import Series, series_of
from identification.health.sluggish import sluggishness
from identification.health.stretches import HiddenTest, find_tests
from identification.health.valve import ValveFit, fit_valve
from identification.health.valve_findings import valve_findings
from identification.signals.feedback import Feedback, find_feedback
from identification.signals.recording import Recording
from identification.source import Span

_FEWEST_SAMPLES = 30


@dataclass(frozen=True, eq=False)
class Health:
    """`findings` are the gravest first, and `tests` the best first."""

    series: Series = field(repr=False)
    findings: tuple[Finding, ...]
    settings: Settings | None
    tests: tuple[HiddenTest, ...]
    cycle: Cycle | None
    valve: ValveFit | None


class Examination:
    """One log's health. Each part is worked out when it is first asked for, and then kept."""

    def __init__(self, recording: Recording, op_span: Span) -> None:
        self.recording, self.op_span = recording, op_span

    @cached_property
    def whole(self) -> Series:
        return series_of(self.recording, self.op_span)

    @cached_property
    def _still(self) -> Mask:
        return frozen(self.whole)

    @cached_property
    def _live(self) -> Series | None:
        """Without any frozen stretches. None if too little is left."""
        whole = self.whole
        series = replace(whole, valid=whole.valid & ~self._still) if self._still.any() else whole
        return series if series.valid.sum() >= _FEWEST_SAMPLES else None

    @cached_property
    def tests(self) -> tuple[HiddenTest, ...]:
        return find_tests(self._live) if self._live else ()

    @cached_property
    def _feedback(self) -> Feedback:
        return find_feedback(self.recording)

    @cached_property
    def _has_controller(self) -> bool:
        return self.whole.sp is not None or self.whole.mode is not None

    @cached_property
    def settings(self) -> Settings | None:
        """A quick process in open loop obeys a proportional law too, so something else must show a controller."""
        return recover_controller(self._live) if self._live and (self._has_controller or self._feedback.sign) else None

    @cached_property
    def _sign(self) -> int:
        return int(np.sign(self.settings.kp)) if self.settings else self._feedback.sign

    @cached_property
    def _cycle(self) -> Cycle | None:
        """In open loop, a cycle under an OP that moves may be someone's steps."""
        if not self._live or not (self._has_controller or self._feedback.closed or not np.ptp(self._live.op)):
            return None
        return find_cycle(self._live, _undisturbed(self._live, self.tests))

    @cached_property
    def _compression(self) -> Finding | None:
        return compression(self.whole, self._still)

    @cached_property
    def valve(self) -> ValveFit | None:
        """The corners of a compressed PV look just like a valve's jumps, so such a log shows none."""
        return fit_valve(self._live, self._sign, self._cycle) if self._live and not self._compression else None

    @cached_property
    def health(self) -> Health:
        findings = [*about_operation(self.whole, self._still), *filter(None, [self._compression])]
        if not (series := self._live):
            return Health(self.whole, tuple(findings), None, (), None, None)
        valve, settings = self.valve, self.settings
        band = valve.valve.band if valve else 0.0
        cycle = self._cycle if self._cycle and (self._cycle.clear or band) else None
        findings += valve_findings(valve, bool(cycle and is_the_valves(cycle, band))) if valve else ()
        if cycle:
            findings.append(cycle_finding(series, cycle, band, settings, bool(self._compression)))
        elif not band:
            findings += sluggishness(series, self._sign)
        if self._sign or series.sp is not None:
            findings += noisy_op(series)
        findings.sort(key=lambda finding: -finding.severity)
        return Health(self.whole, tuple(findings), settings, self.tests, cycle, valve)


def examine(recording: Recording, op_span: Span = (0.0, 100.0)) -> Health:
    return Examination(recording, op_span).health


def _undisturbed(series: Series, tests: tuple[HiddenTest, ...]) -> Mask:
    """Where a cycle would be the loop's own. One that follows someone's regular steps is not."""
    counted = series.automatic if series.automatic.mean() > 0.3 else series.valid
    stepped = series.op if counted is series.valid else series.sp
    if stepped is not None and 5 < np.count_nonzero(np.diff(stepped)) < len(stepped) / 10:
        for test in tests:
            counted = counted & ((series.time < test.start) | (series.time > test.end))
    return counted
