"""From readings to an identification: the tests of a history, a faulty valve taken out, and why there is no model."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

from identification.checks.causes import is_stepless
from identification.estimation.criterion import LIMIT, PARAMETER_PRICE
from identification.follow_up.gain_curve import GainCurve
from identification.follow_up.lack_of_fit import is_one_step, leaves_only_noise
from identification.health.correction import allowed_for, beside_a_rival, corrected, no_gain
from identification.health.history import best_tests, is_history, may_be_history, piece
from identification.health.loop import Examination
from identification.identify import Identification, identify
from identification.models.model import ProcessChoice
from identification.models.valve import Valve
from identification.problems import InputError, MissingFactError, Notice
from identification.source import Span
from identification.units import format_time, suitable_time_unit

_VALVE_PRICE = 3 * PARAMETER_PRICE
"""In automatic, its band, jump and start can each be bent to the noise. A few moves by hand leave no such room."""


@dataclass(frozen=True, eq=False)
class Fitting:
    """`gains` are factors on the model's gain that the guarantee must cover because of the `valve`."""

    identification: Identification
    valve: Valve | None = None
    gains: Span = (1.0, 1.0)
    notices: tuple[Notice, ...] = ()
    curve: GainCurve | None = None


def fit(logs: Sequence[Examination], process: ProcessChoice, hidden_tests: bool, correct_valve: bool) -> Fitting:
    """Raises InputError where the recordings hold no usable test."""

    def attempt(parts: Sequence[Examination]) -> Fitting:
        if correct_valve:
            return _with_valve(parts, process)
        return Fitting(identify([each.recording for each in parts], process))

    log = logs[0].recording
    long = hidden_tests and len(logs) == 1 and may_be_history(log) and not is_one_step(log)
    if long and is_history(log, logs[0].tests) and (fitting := _of_tests(logs[0], attempt)):
        return _beside_its_valve(fitting, logs[0]) if correct_valve else fitting
    return attempt(logs)


def _of_tests(history: Examination, attempt: Callable[[Sequence[Examination]], Fitting]) -> Fitting | None:
    """The best tests together. Where one spoils the fit, as a load in it may, the best or the next does alone."""
    log, tests = history.recording, history.tests
    best = tuple(best_tests(tests))
    for chosen in dict.fromkeys([best, *((test,) for test in best[:2])]):
        parts = [Examination(piece(log, test, tests.index(test) + 1), history.op_span) for test in chosen]
        try:
            fitting = attempt(parts)
        except InputError:
            continue
        if not fitting.identification.has_band:
            continue
        times = ", ".join(format_time(test.moved, suitable_time_unit(log.time[-1]), 4) for test in chosen)
        what = "one test in it" if len(chosen) == 1 else f"its {len(chosen)} best tests together"
        message = f"{log.name} is a long history. The model was fitted to {what}, at {times}."
        notice = Notice("hidden-tests", message, "Choose a window to use another part.", ("window",))
        return replace(fitting, notices=(*fitting.notices, notice))
    return None


def _beside_its_valve(fitting: Fitting, history: Examination) -> Fitting:
    """A history turns the valve round far more often than its tests do."""
    if fitting.valve or not (found := history.valve) or not found.valve.band:
        return fitting
    gains, notices = allowed_for(fitting.identification.recordings, found)
    return Fitting(fitting.identification, replace(found.valve, bend=0.0), gains, (*notices, *fitting.notices))


def _with_valve(logs: Sequence[Examination], process: ProcessChoice) -> Fitting:
    """A valve is looked for only where a linear model leaves something to explain."""
    if len(logs) == 1 and _is_hopeless(logs[0]):
        raise no_gain(logs[0].recording)
    refusal: InputError | None = None
    plain, recordings = None, [log.recording for log in logs]
    try:
        plain = identify(recordings, process)
        if leaves_only_noise(plain):
            return Fitting(plain)
    except MissingFactError as problem:
        if not {"window", "loop"} & set(problem.facts):
            raise
        refusal = problem
    except InputError as problem:
        refusal = problem
    # Routine data that gave no model give none behind a valve either: only a test does.
    if (refusal and not all(log.tests for log in logs)) or not any(log.valve for log in logs):
        if plain is None:
            assert refusal is not None
            raise refusal
        return Fitting(plain)
    return _likelier(plain if plain and plain.has_band else None, logs, process)


def _is_hopeless(log: Examination) -> bool:
    """Whether a valve hides the gain, and no step could show that loads only mimic such a valve."""
    return is_stepless(log.recording) and log.valve is not None and not corrected(log.recording, log.valve).gains


def _likelier(plain: Identification | None, logs: Sequence[Examination], process: ProcessChoice) -> Fitting:
    """A load or wander can pass for a faulty valve, so that account is weighed against any `plain` one with a band."""
    made = {log: corrected(log.recording, log.valve) for log in logs if log.valve}
    hidden = next((no_gain(log.recording) for log, each in made.items() if not each.gains), None)
    if hidden and not plain:
        raise hidden
    try:
        behind = identify([made.get(log, log).recording for log in logs], process)
    except InputError as problem:
        raise hidden or problem from None
    worst = max(made.values(), key=lambda each: each.fit.valve.band)
    if plain and (lead := behind.lead_over(plain) - _VALVE_PRICE * (not worst.fit.by_hand)) < 0:
        if lead < -LIMIT:
            return Fitting(plain)
        models = plain.least_squares.model, behind.least_squares.model
        if both := beside_a_rival(*models, plain.sample_time, worst.fit):
            return Fitting(plain, None, both[0], both[1:])
    if hidden:
        raise hidden
    ends = [end for each in made.values() for end in each.gains or ()]
    return Fitting(behind, worst.fit.valve, (min(ends), max(ends)), worst.notices)
