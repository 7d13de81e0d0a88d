"""What is fitted in place of a long history: its best tests."""

from collections.abc import Sequence
from dataclasses import fields, replace
from typing import Any

import numpy as np

from identification.health.series import mode_of
from identification.health.stretches import HiddenTest
from identification.signals.recording import Recording

_MOST_TOGETHER = 4
"""Further tests add less to the model than to the wait."""
_WEAKEST = 0.2
"""A test is left out if its quality is below this part of the best one's."""
_HISTORY = 4.0
"""A log is a history if it is this many times as long as its best tests together."""
_FEWEST_ROWS = 3000
"""A shorter log is fitted whole, since its quiet parts cost nothing and show the loads."""


def best_tests(tests: Sequence[HiddenTest]) -> list[HiddenTest]:
    good = [test for test in tests if test.good and test.quality > _WEAKEST * tests[0].quality]
    return good[:_MOST_TOGETHER]


def may_be_history(recording: Recording) -> bool:
    return int(recording.used.sum()) >= _FEWEST_ROWS


def is_history(recording: Recording, tests: Sequence[HiddenTest]) -> bool:
    tested = sum(test.end - test.start for test in best_tests(tests))
    return may_be_history(recording) and 0 < _HISTORY * tested < float(np.ptp(recording.time[recording.used]))


def piece(recording: Recording, test: HiddenTest, rank: int) -> Recording:
    """One test as a recording of its own, on the history's time axis."""
    rows = slice(*np.searchsorted(recording.time, [test.start, np.nextafter(test.end, np.inf)]).tolist())
    signals = {field.name: getattr(recording, field.name) for field in fields(recording)}
    parts: dict[str, Any] = {name: each[rows] for name, each in signals.items() if isinstance(each, np.ndarray)}
    loads = recording.loads and tuple(time for time in recording.loads if test.start <= time <= test.end)
    in_manual = test.kind == "manual" and (mode_of(recording) is not None or recording.sp is not None)
    loop = "open" if in_manual and recording.loop == "auto" else recording.loop
    return replace(recording, name=f"{recording.name}, test {rank}", op_before=None, loads=loads, loop=loop, **parts)
