"""What a study's logs say about the loop itself: its health, and the controller that was running."""

from dataclasses import replace
from typing import TYPE_CHECKING

from identification.problems import InputError, MissingFactError
from tuning.controllers.kinds import PID
from tuning.study.result import Result
from tuning.study.workspace import Workspace

if TYPE_CHECKING:
    from identification.health.controller import Settings

_FEWEST_MOVES = 40
"""An OP that changes less often was moved by hand."""
_NAMED = 2
"""Findings that a refusal names. `diagnose` gives them all."""


def as_pid(settings: "Settings | None") -> PID | None:
    """To three digits, which is as much as a log supports."""
    if settings is None:
        return None
    return PID(*(float(f"{value:.3g}") for value in (settings.kp, settings.ti, settings.td, settings.tf, settings.b)))


def with_log_facts(result: Result, workspace: Workspace) -> Result:
    """With what is quick to find in the first log: its tests, if it is a history, and its controller."""
    from identification.health.history import is_history, may_be_history

    log = result.logs[0]
    moves = int((log.op[1:] != log.op[:-1]).sum())
    if moves < _FEWEST_MOVES and (moves < 2 or not may_be_history(log)):
        return result
    examination = workspace.examination(log, result.op_span)
    tests = examination.tests if may_be_history(log) else ()
    present = as_pid(examination.settings) if moves >= _FEWEST_MOVES else None
    return replace(result, tests=tests if len(tests) > 1 or is_history(log, tests) else (), present_controller=present)


def with_problem(result: Result, problem: InputError, workspace: Workspace) -> Result:
    """The finished result. Where a log was read and gave no design, the problem starts with what ails the loop."""
    result = replace(result, stage="done", problem=problem, plain_problem=problem)
    unread = any(reading.problem for reading in result.readings)
    # A question about how to read the log comes before any verdict on it.
    asks = isinstance(problem, MissingFactError) and not {"window", "loop"} & set(problem.facts)
    if result.design or unread or asks or len(result.logs) != 1 or (result.identification and not result.estimate):
        return result
    health = workspace.examination(result.logs[0], result.op_span).health
    named = [finding for finding in health.findings if finding.code != "in-manual"][:_NAMED]
    if not named:
        return replace(result, health=health)
    words = " ".join(f"{finding.title}. {finding.message}" for finding in named)
    message = f"{words} {named[0].remedy} {problem}"
    if isinstance(problem, MissingFactError):
        return replace(
            result, health=health, problem=MissingFactError(message, *problem.facts, answers=problem.answers)
        )
    return replace(result, health=health, problem=InputError(message))
