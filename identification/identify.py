"""From recordings to a model, its error band and its warnings."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Literal

import numpy as np

from identification.arrays import Floats, Mask, ReadOnlyArrays
from identification.checks import refusals
from identification.checks.causes import swapped, true_cause
from identification.checks.logging_faults import about_the_logs
from identification.checks.warnings import Evidence, about_the_fit
from identification.error_band.band import ErrorBand
from identification.error_band.candidates import Candidates, candidates
from identification.error_band.discs import error_band
from identification.error_band.intervals import least_squares_intervals, moments_intervals
from identification.estimation.findings import Finding
from identification.estimation.moments import Moments, ResidenceArea, method_of_moments
from identification.estimation.overlay import Overlay, overlay
from identification.estimation.refinement import Prepared, refine
from identification.estimation.selection import Selection, select
from identification.estimation.simple_model import SimpleModel, detailed_fit, simple_model
from identification.measured.effects import Effect, effects_of, notices_about
from identification.measured.joint import Joint
from identification.measured.stages import final_paths, less_effect, with_better_paths, with_first_paths
from identification.models.model import Model, ModelKind, ProcessChoice
from identification.models.parametrisation import as_model
from identification.models.process import Process
from identification.problems import InputError, MissingFactError, Notice
from identification.signals.feedback import find_feedback
from identification.signals.levels import noise_std, resolution
from identification.signals.recording import Recording
from identification.signals.spikes import without_op_dropouts

Method = Literal["moments", "least-squares", "typed"]


@dataclass(frozen=True, eq=False)
class Estimate(ReadOnlyArrays):
    """A model laid over the recordings.

    `curves` is its PV at each recording's own times (NaN beyond the fitted part). A fit in percent is
    100·(1 − |error|/|PV − mean|), free-running, over the samples in use. `intervals` are at 95 %.
    """

    model: Model
    method: Method
    fit_percent: float
    fit_percents: tuple[float, ...]
    curves: tuple[Floats, ...] = field(repr=False)
    intervals: dict[str, tuple[float, float]] = field(default_factory=dict)


@dataclass(frozen=True, eq=False)
class Uncertainty:
    """`noise` is the standard deviation of the PV's sample-to-sample noise."""

    band: ErrorBand
    noise: float
    notices: tuple[Notice, ...]


@dataclass(frozen=True, eq=False)
class Identification:
    """Both methods' models. `moments` is None for a test with no change of level to take areas from."""

    recordings: tuple[Recording, ...]
    _prepared: tuple[Prepared, ...] = field(repr=False)
    _selection: Selection = field(repr=False)
    _simple: SimpleModel = field(repr=False)
    _moments_kind: ModelKind
    op_mended: bool = False
    _joints: tuple[Joint, ...] = field(default=(), repr=False)

    @cached_property
    def effects(self) -> tuple[Effect, ...]:
        """Of the measured disturbances."""
        return effects_of(self._joints)

    @property
    def spikes(self) -> tuple[Mask, ...]:
        return tuple(each.spikes for each in self._prepared)

    @property
    def closed_loop(self) -> bool:
        return any(each.feedback.closed for each in self._prepared)

    @property
    def disturbances(self) -> tuple[tuple[Finding, ...], ...]:
        """What was found in each recording."""
        return self._simple.findings

    def lead_over(self, other: "Identification") -> float:
        """For two accounts of the same PV: by how much this one's criterion is the lower."""
        counts = [sum(len(each.part.pv) for each in one._prepared) for one in (self, other)]
        ours, theirs = (min(each.score for each in one._selection.allowed) for one in (self, other))
        return theirs - ours * counts[1] / counts[0]

    @property
    def best_process(self) -> Process:
        """Of whatever order the recordings need."""
        return self._selection.best.process

    def disturbance_curve(self, index: int) -> Floats:
        """What those disturbances add to the PV, at a recording's own times. Measured ones are not among them."""
        samples = self._prepared[index].part
        return np.interp(self.recordings[index].time - samples.origin, samples.time, self._simple.removed[index])

    def measured_curve(self, index: int) -> Floats:
        """What the measured disturbances add."""
        samples = self._prepared[index].whole
        return np.interp(self.recordings[index].time - samples.origin, samples.grid, samples.measured)

    @property
    def less_measured(self) -> list[Recording]:
        """The recordings as if their measured disturbances had stood still."""
        return [
            less_effect(each, self.measured_curve(k)) if each.measured else each
            for k, each in enumerate(self.recordings)
        ]

    @cached_property
    def _candidates(self) -> list[Candidates]:
        return candidates(self._selection)

    @cached_property
    def _moments(self) -> Moments | None:
        fit = self._simple.fit
        moments = method_of_moments([item.samples for item in fit.experiments], self._moments_kind)
        return moments if moments and moments.model.gain * fit.sign > 0 else None

    @cached_property
    def least_squares(self) -> Estimate:
        fit = self._simple.fit
        estimate = self.compare(as_model(fit.process), "least-squares")
        return replace(estimate, intervals=least_squares_intervals(fit, self._candidates[0]))

    @cached_property
    def moments(self) -> Estimate | None:
        if self._moments is None:
            return None
        estimate = self.compare(self._moments.model, "moments")
        return replace(
            estimate, intervals=moments_intervals(self._simple.fit, estimate.model, self.least_squares.intervals)
        )

    @property
    def residence_area(self) -> ResidenceArea | None:
        return self._moments.area if self._moments else None

    @property
    def sample_time(self) -> float:
        return min(each.part.scan for each in self._prepared)

    @cached_property
    def op_range(self) -> float:
        """How far the tests moved the OP, brief excursions aside."""
        return max(float(np.ptp([0.0, *np.percentile(each.part.op, [2, 98])])) for each in self._prepared)

    def compare(self, model: Model, method: Method = "typed") -> Estimate:
        """Lay any model over the recordings."""
        laid = self.compare_process(model.process)
        return Estimate(model, method, laid.fit_percent, laid.fit_percents, laid.curves)

    def compare_process(self, process: Process) -> Overlay:
        return overlay(process, self._prepared, self._simple.removed)

    @cached_property
    def uncertainty(self) -> Uncertainty:
        """Raises where nothing can be guaranteed, so that the model can still be shown beside the reason."""
        try:
            self._check()
        except refusals.NoModelError as problem:
            raise _with_cause(problem, [each.part.recording for each in self._prepared]) from None
        noise = max(
            _pv_noise(item.samples.recording, item.noise.sample_std) for item in self._selection.best.experiments
        )
        estimate, settled = self.least_squares, bool(self._moments and self._moments.settled)
        evidence = Evidence(
            self._simple,
            self._candidates,
            estimate.fit_percent,
            estimate.intervals["gain"],
            noise,
            settled,
            self.closed_loop,
        )
        notices = (*about_the_fit(evidence), *about_the_logs(self._prepared, self.op_mended))
        notices += notices_about(self._joints, self.effects)
        shown = detailed_fit(self._candidates[0].best, self._simple.fit)
        # An integrator's drift is in every fit of it. It was not found by looking, so the regions allow for it.
        expected = {"drift"} if shown.form.integrating else set()
        disturbed = any(each.kind not in expected for found in self.disturbances for each in found)
        return Uncertainty(error_band(self._candidates, shown, disturbed=disturbed), noise, notices)

    @cached_property
    def has_band(self) -> bool:
        """Whether `uncertainty` would answer. This does not look for the cause, which can take long."""
        try:
            self._check()
        except InputError:
            return False
        return True

    def _check(self) -> None:
        refusals.check_response(self._simple.fit, self._candidates[0], self.closed_loop)
        refusals.check_agreement(self._selection)


def identify(recordings: Sequence[Recording], process: ProcessChoice = "auto") -> Identification:
    """Fit one process to all the recordings. Raises InputError where they hold no usable test."""
    mended = [without_op_dropouts(recording) or recording for recording in recordings]
    if mended == list(recordings):
        return _identify(recordings, process)
    # A brief OP of zero may be a move, or a fault of the logger. The PV tells which.
    results, problems = [], []
    for version in (recordings, mended):
        try:
            results.append(replace(_identify(version, process), op_mended=version is mended))
        except InputError as problem:
            problems.append(problem)
    if not results:
        raise problems[0]
    return max(results, key=lambda result: result.least_squares.fit_percent)


def _identify(recordings: Sequence[Recording], process: ProcessChoice) -> Identification:
    try:
        return _fit(recordings, process)
    except refusals.NoModelError as problem:
        raise _with_cause(problem, recordings) from None
    except MissingFactError as problem:
        raise (
            len(recordings) == 1 and "op_before" not in problem.facts and swapped(recordings[0])
        ) or problem from None


def _fit(recordings: Sequence[Recording], process: ProcessChoice, *, again: bool = True) -> Identification:
    prepared = tuple(map(_prepare, recordings))
    selection = select([(each.plain, each.feedback) for each in prepared], process)
    if selection is None:
        raise refusals.unstable_loop(next(each.part.recording for each in prepared if each.feedback.closed))
    joints = final_paths(selection.best)
    if again and (better := with_better_paths(recordings, joints, selection.best)):
        return replace(_fit(better, process, again=False), recordings=tuple(recordings))
    simple = simple_model(selection.best, process, prepared[0].plain if len(prepared) == 1 else [])
    if simple is None:
        raise refusals.no_response(recordings[0], prepared[0].feedback.closed)
    kind: ModelKind = "ifopdt" if process == "ifopdt" else "ipdt" if simple.fit.form.integrating else "fopdt"
    return Identification(tuple(recordings), prepared, selection, simple, kind, _joints=joints)


def _prepare(recording: Recording) -> Prepared:
    refusals.check_recording(recording)
    refusals.check_excitation(recording, feedback := find_feedback(recording))
    prepared = refine(with_first_paths(recording, feedback), feedback)
    if not prepared.plain:
        raise refusals.no_response(recording, feedback.closed)
    refusals.check_excitation(recording, feedback, prepared.plain[0])
    refusals.check_order(prepared.plain[0])
    return prepared


def _with_cause(problem: InputError, recordings: Sequence[Recording]) -> InputError:
    def is_usable(part: Recording) -> bool:
        try:
            return _fit([part], "auto").has_band
        except InputError:
            return False

    return (
        len(recordings) == 1 and true_cause(problem, recordings[0], find_feedback(recordings[0]), is_usable)
    ) or problem


def _pv_noise(recording: Recording, fitted: float) -> float:
    pv = recording.pv[recording.used]
    return max(noise_std(pv), resolution(pv) / math.sqrt(12), fitted / 2)
