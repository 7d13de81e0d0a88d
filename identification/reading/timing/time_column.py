"""Which column is time."""

import numpy as np

from identification.problems import Notice
from identification.reading.headings import names_index, names_only_time, names_time, time_unit_of
from identification.reading.questions import answer, question, spoken
from identification.reading.roles.names import meaning_of
from identification.reading.table import Column, Table, regular_step, usual_step
from identification.reading.timing import clocks
from identification.reading.timing.scale import PERIOD_TOLERANCE, probe, scale_of


def advances(column: Column) -> bool:
    """Whether a column goes one way, apart from restarts, and in more than a few steps."""
    steps = np.diff(probe(column))
    up, down = int((steps > 0).sum()), int((steps < 0).sum())
    return max(up, down) >= min(3, max(len(steps), 1)) and min(up, down) <= max(1, 0.15 * max(up, down))


def _ticks(column: Column, is_first: bool) -> bool:
    """Whether a column without a telling name advances as only a clock does."""
    steps = np.diff(probe(column))
    if not advances(column):
        return False
    if is_first and np.mean(steps > 0) > 0.9:
        return True
    moving = np.flatnonzero(steps)
    sizes, waits = np.abs(steps[moving]), np.diff(moving, prepend=-1, append=len(steps))
    even = np.quantile(sizes, 0.9) < 1.5 * np.quantile(sizes, 0.1)
    steady = waits.max() <= 2 * np.median(waits) + 1 and (is_first or np.mean(steps > 0) > 0.95)
    return bool(even and steady and len(moving) >= min(10, len(steps)))


def _counts_rows(column: Column) -> bool:
    values = probe(column)
    return len(values) > 2 and values[0] % 1 == 0 and bool(np.mean(np.abs(np.diff(values)) == 1) > 0.95)


def _is_declared_signal(column: Column) -> bool:
    """What the file's format calls a signal is no clock, however steadily it rises."""
    return column.heading.role in ("op", "pv", "sp")


def is_time_like(column: Column) -> bool:
    """Whether a column holds times by its spelling, or by its name and its course."""
    if column.kind == "number":
        return names_time(column.heading) and advances(column)
    return column.kind != "text" and not np.isnan(column.values).all()


def is_bookkeeping(table: Table, position: int, time: int | None) -> bool:
    """Whether a column of numbers is a row counter or one more clock, and so no signal."""
    column = table.columns[position]
    if _is_declared_signal(column):
        return False
    if (names_time(column.heading) or names_index(column.heading)) and _ticks(column, is_first=True):
        return True
    if time is not None and np.array_equal(probe(column), probe(table.columns[time])):
        return True
    return _counts_rows(column) and meaning_of(column.heading).op <= 0 and position <= (time or 0) + (time is None)


def find_time(table: Table) -> tuple[int | None, list[Notice]]:
    """The time column, if there is one."""
    if table.merged:
        return 0, []
    columns = table.columns
    unclaimed = [i for i, column in enumerate(columns) if not _is_declared_signal(column)]
    if timed := [i for i in unclaimed if is_time_like(columns[i]) and columns[i].heading.role != "none"]:
        return _best_clock(table, timed)
    numeric = [i for i, column in enumerate(columns) if column.kind == "number"]
    # Rows sorted by something else still have their time. A lone T may be a temperature.
    for i in numeric:
        if names_time(columns[i].heading) and columns[i].heading.name.lower() not in ("t", "ts", "tout", "temps"):
            return i, []
    headed = any(column.heading.name for column in columns)
    possible = (i for i in numeric if i in unclaimed and _may_be_clock(columns[i], headed))
    rising = [i for i in possible if _ticks(columns[i], i == numeric[0])]
    if not rising or len(numeric) < 2:
        return None, []
    position = rising[0]
    after_counter = len(rising) > 1 and _counts_rows(columns[position]) and len(numeric) > 3
    if after_counter:
        position = rising[1]
    is_usual = (not headed and position == numeric[0]) or scale_of(columns[position]).absolute
    # A column that merely rises, as a clean response does, is no rival to a period that the file states.
    if table.settings.period and not (is_usual and regular_step(probe(columns[position]))):
        return None, []
    if is_usual:
        return position, []
    message = f"{columns[position].heading.title} was taken for the time, because it rises steadily."
    remedy = "If it is not, choose the time column or give the sample period."
    return position, [_which_time(table, message, remedy, [position, *rising, None])]


def _may_be_clock(column: Column, headed: bool) -> bool:
    meaning = meaning_of(column.heading)
    counter = _counts_rows(column) and headed and (names_index(column.heading) or not column.heading.name)
    return not counter and (max(meaning.op, meaning.pv) < 1 or column.heading.name == "t")


def _best_clock(table: Table, timed: list[int]) -> tuple[int, list[Notice]]:
    """Of clocks that agree, the finest. Of those that do not, the one that the logger stamps on each line."""
    columns = table.columns
    merits = {i: _merit(columns[i]) for i in timed}
    plain = [i for i in timed if columns[i].kind != "number" or names_only_time(columns[i].heading)]
    best = max(timed, key=lambda i: merits[i])
    rivals = [i for i in plain if i != best and merits[i][0] and _differ(columns[i], columns[best])]
    # A clock of unknown unit cannot contradict another, unless that one is only the time of something.
    rivals = [i for i in rivals if merits[i][1] or best not in plain]
    best, *rivals = sorted((best, *rivals), key=lambda i: (columns[i].kind == "number", i not in plain))
    if not (rivals := [i for i in rivals if i in plain]):
        return best, []
    message = f"{columns[best].heading.title} was taken for the time. {columns[rivals[0]].heading.title} disagrees."
    return best, [_which_time(table, message, "Choose the clock that is right.", [best, *rivals])]


def _which_time(table: Table, message: str, remedy: str, positions: list[int | None]) -> Notice:
    titles = {i: table.columns[i].heading.title for i in positions if i is not None}
    answers = [answer(f"{title} is the time", time=i + 1) for i, title in titles.items()]
    answers += [answer("There is no time column", time=0)] * (None in positions)
    guess = f"{spoken(next(iter(titles.values())))} is the time"
    return question("which-time", message, remedy, guess, answers, "time", "sample_time")


def _differ(first: Column, second: Column) -> bool:
    """Whether two clocks run at different rates, by more than their resolution explains."""
    spans, ticks = [], []
    both = np.isfinite(first.values + second.values)
    for column in (first, second):
        steps = np.diff(clocks.unwrapped(column.values[both], column)) * scale_of(column).seconds
        spans.append(steps)
        ticks.append(usual_step(np.abs(steps)))
    # A restart or a pause of either clock says nothing about its rate.
    steady = np.all([np.abs(steps) <= 5 * max(ticks) for steps in spans], axis=0)
    one, other = (abs(steps[steady].sum()) for steps in spans)
    return bool(abs(one - other) > PERIOD_TOLERANCE * max(one, other) + 2 * max(ticks))


def _merit(column: Column) -> tuple[bool, bool, bool, bool, bool]:
    """The best clock runs, has a known unit, tells rows apart, is not the time of something, and is no counter."""
    steps = np.diff(probe(column))
    fine = len(steps) > 0 and bool(np.mean(steps != 0) > 0.9)
    is_number = column.kind == "number"
    certain = not is_number or bool(time_unit_of(column.heading)) or scale_of(column).absolute
    plain = not is_number or names_only_time(column.heading)
    return advances(column), certain, fine, plain, is_number and not _counts_rows(column)
