"""Columns of dates and clock times.

A column has few shapes (its text with 0 for every digit). Each shape is matched once, and the digits of all
its cells are then read by position, so any spelling is as fast as ISO 8601.
"""

import re
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from identification.arrays import Floats, Mask
from identification.reading.cells import arrow
from identification.reading.cells.spelling import match_stamp
from identification.reading.cells.two_fields import two_field_clock
from identification.reading.headings import clock_fields, time_unit_of
from identification.reading.languages import HALF_DAYS, month_named
from identification.reading.questions import answer, question
from identification.reading.table import DAY, Column, Heading, Indices

_TO_SHAPE = bytes.maketrans(b"123456789", b"000000000")
_ORDERS = ("day-first", "month-first", "year-first")
_SUMMER_ZONES = "CEST MESZ EEST WEST BST EDT CDT MDT PDT ADT AKDT AEDT ACDT NZDT"
"""Only elapsed time matters, so of a zone's name it is enough to know whether it is an hour ahead."""
_HUNDREDTHS = re.compile(r"(?<![:\w])m(?:m|in)?:s(?:s|ec)?:\w", re.IGNORECASE)
_THREE_FIELDS = re.compile(r"h:m+:s", re.IGNORECASE)
_MOST_OF_A_YEAR = 360
_UNKNOWN_YEAR, _LEAP_YEAR = 2001, 2004
_AS_WRITTEN, _SHORT_YEAR = 1, 2
"""Flags on a packed date: its fields are known to be day, month, year; its year has two digits."""


class _Fields:
    """The fields of the cells that share one shape."""

    def __init__(self, match: re.Match[str], shape: str, data: NDArray[np.uint8], starts: Indices) -> None:
        self.texts = {name: text for name, text in match.groupdict().items() if text}
        self._match, self._shape, self._data, self._starts = match, shape, data, starts

    def number(self, name: str) -> Floats:
        """A field's value in each cell, or 0 where the shape lacks it."""
        value = np.zeros(len(self._starts))
        if name in self.texts:
            start = len(self._shape[: self._match.start(name)].encode())
            for position in range(start, start + len(self.texts[name])):
                # The low bits of a digit are its value, and those of a padding space are 0.
                value *= 10
                value += self._data[position:][self._starts] & 15
        return value

    def seconds(self) -> Floats:
        """The time of day without its `millis`, in UTC where there is a zone."""
        hour, minute, second = self.number("hour"), self.number("minute"), self.number("sec")
        impossible = (second > 60) | ((minute > 59) & ("hour" in self.texts))
        if half := self.texts.get("half", self.texts.get("half_before", "")).lower():
            hour = np.where(hour > 12, hour, hour % 12 + HALF_DAYS.get(half, 12 * half.startswith("p")))
        seconds = hour * 3600 + minute * 60 + second
        if "days" in self.texts:
            seconds += self.number("days") * DAY
        for name in self.texts.keys() & {"fraction", "long_fraction"}:
            seconds += self.number(name) / 10.0 ** len(self.texts[name])
        if sign := self.texts.get("sign"):
            seconds -= int(f"{sign}1") * (self.number("zone_hour") * 3600 + self.number("zone_minute") * 60)
        elif self.texts.get("zone", "").upper() in _SUMMER_ZONES.split():
            seconds -= 3600
        seconds[impossible] = np.nan
        return seconds

    def stopwatch_seconds(self) -> Floats:
        """12:30:45 as minutes, seconds and hundredths."""
        parts = 10.0 ** len(self.texts["sec"])
        return self.number("hour") * 60 + self.number("minute") + self.number("sec") / parts

    def packed_date(self) -> Floats:
        """Flags, year, second field and first field, as the decimal digits of one number."""
        year = self.number("year") if "year" in self.texts else _UNKNOWN_YEAR
        flags = _SHORT_YEAR if len(self.texts.get("year", "")) == 2 else 0
        if "first" in self.texts:
            return flags * 1e8 + year * 1e4 + self.number("second") * 100 + self.number("first")
        if "day" not in self.texts:
            return np.full(len(self._starts), np.nan)
        name = self.texts.get("month_name")
        month = month_named(name) if name else self.number("month")
        return (flags | _AS_WRITTEN) * 1e8 + year * 1e4 + month * 100 + self.number("day")


def _days(packed: Floats, order: str) -> Floats:
    """Days from 1970 for packed dates read in one order. NaN where the calendar has no such day."""
    whole = np.nan_to_num(packed).astype(np.int64)
    flags, year, month, day = whole // 10**8, whole // 10**4 % 10**4, whole // 100 % 100, whole % 100
    free, short = flags & _AS_WRITTEN == 0, flags & _SHORT_YEAR != 0
    if order == "month-first":
        month, day = np.where(free, day, month), np.where(free, month, day)
    elif order == "year-first":
        year, day = np.where(free & short, day, year), np.where(free & short, year, day)
    months = (np.where(short, year + 2000, year) - 1970) * 12 + month - 1
    start, end = ((months + k).astype("M8[M]").astype("M8[D]").astype(np.int64) for k in (0, 1))
    return np.where((month >= 1) & (month <= 12) & (day >= 1) & (start + day <= end), start + day - 1, np.nan)


def _choose_order(packed: Floats, given: str | None) -> tuple[Floats, list[str]]:
    """The days in the order that reads most dates and spans least time, and if that is a guess, it and its rivals."""
    readings = {order: _days(packed, order) for order in ([given] if given else _ORDERS)}
    failures = {order: int(np.isnan(days).sum()) for order, days in readings.items()}
    readings = {order: days for order, days in readings.items() if failures[order] == min(failures.values())}
    spans = {order: np.nansum(np.abs(np.diff(days))) for order, days in readings.items()}
    best = min(spans, key=lambda order: spans[order])
    # Within one day every order gives the same elapsed times. Years apart is no rival to days apart.
    rivals = [order for order in readings if spans[order] - spans[best] < _MOST_OF_A_YEAR]
    steps = np.diff(readings[best])
    rivals = [order for order in rivals if not np.array_equal(np.diff(readings[order]), steps, equal_nan=True)]
    return readings[best], [best, *rivals] if rivals else []


def _without_year(packed: Floats, given: str | None) -> tuple[Floats, list[str]]:
    """The same for dates with no year. It is a leap year if it must be, and January follows December."""
    usual, leap = (_choose_order(packed + (year - _UNKNOWN_YEAR) * 1e4, given) for year in (_UNKNOWN_YEAR, _LEAP_YEAR))
    is_leap = np.isnan(leap[0]).sum() < np.isnan(usual[0]).sum()
    days, orders = leap if is_leap else usual
    known = np.isfinite(days)
    days[known] = np.unwrap(days[known], period=365 + is_leap)
    return days, orders


class StampReader:
    """Reads a column of dates or clock times, block by block."""

    def __init__(self, heading: Heading, dated: bool, date_order: str | None) -> None:
        self._hundredths = bool(_HUNDREDTHS.search(f"{heading.title} {heading.unit}"))
        self._short: list[Mask] = []
        self._dated, self._date_order = dated, date_order
        self._seconds: list[Floats] = []
        self._dates: list[Floats] = []
        self._seen: set[str] = set()
        self._millis: list[tuple[Indices, Floats]] = []
        self._millis_widths: set[int] = set()

    def add(self, cells: arrow.Cells) -> None:
        offsets, data = arrow.bytes_of(cells)
        shapes, codes = arrow.distinct(arrow.cells_from_bytes(offsets, data.translate(_TO_SHAPE)))
        seconds, dates = np.full((2, len(cells)), np.nan)
        short = np.zeros(len(cells), bool)
        groups = np.split(np.argsort(codes, kind="stable"), np.cumsum(np.bincount(codes))[:-1])
        for shape, rows in zip(shapes, groups, strict=True):
            if match := match_stamp(shape):
                fields = _Fields(match, shape, np.frombuffer(data, np.uint8), offsets[rows].astype(np.intp))
                seconds[rows], dates[rows] = fields.seconds(), fields.packed_date()
                short[rows] = "sec" not in fields.texts
                if self._hundredths and fields.texts.keys() == {"hour", "minute", "sec"}:
                    seconds[rows] = fields.stopwatch_seconds()
                if "millis" in fields.texts:
                    self._millis.append((rows + sum(map(len, self._seconds)), fields.number("millis")))
                    self._millis_widths.add(len(fields.texts["millis"]))
                self._seen |= fields.texts.keys()
        self._seconds.append(seconds)
        self._dates.append(dates)
        self._short.append(short)

    def finish(self, heading: Heading, preview: tuple[str, ...]) -> Column:
        seconds, packed = np.concatenate(self._seconds), np.concatenate(self._dates)
        self._seconds, self._dates = [], []
        self._add_millis(seconds)
        zoned = bool(self._seen & {"zone", "sign"})
        if not self._dated:
            return self._clock(Column(heading, "clock", seconds, preview, zoned=zoned), np.concatenate(self._short))
        if "hour" not in self._seen and (clock := _dotted_clock(packed)) is not None:
            return Column(replace(heading, unit=""), "clock", clock, preview)
        starts = np.flatnonzero(np.append(True, packed[1:] != packed[:-1]))
        days, orders = (_choose_order if "year" in self._seen else _without_year)(packed[starts], self._date_order)
        seconds += np.repeat(days, np.diff(starts, append=len(packed))) * DAY
        column = Column(heading, "date", seconds, preview, zoned=zoned)
        if not orders:
            return column
        message = f"The dates in {heading.title} can be read in more than one order. They were read {orders[0]}."
        remedy = "Check the length of the recording, and set the date order if it is wrong."
        answers = (answer(order.replace("-", " ").capitalize(), date_order=order) for order in orders)
        guess = f"the dates are written {orders[0].replace('-', ' ')}"
        return column.with_notice(question("date-order", message, remedy, guess, answers))

    def _add_millis(self, seconds: Floats) -> None:
        """The field after a third colon. If it has fewer than three digits throughout, and runs through half of what
        those can count, it is tenths or hundredths."""
        if self._millis:
            rows, counts = map(np.concatenate, zip(*self._millis, strict=True))
            parts = 10 ** max(self._millis_widths)
            seconds[rows] += counts / (parts if len(self._millis_widths) == 1 and np.ptp(counts) >= parts / 2 else 1000)

    def _clock(self, column: Column, short: Mask) -> Column:
        """A clock with two fields, 12:30, counts in its last field, which is minutes or seconds."""
        stated, counts = clock_fields(column.heading), column.values / 60
        known = counts[np.isfinite(counts)]
        if self._seen & {"sec", "half", "half_before", "zone", "sign"}:
            # A spreadsheet takes a typed 12:30 for 12:30:00, whatever the header says.
            unit = "s" if stated == "s" else time_unit_of(column.heading)
            if unit in ("s", "min") and len(known) and not (known % 1).any():
                return two_field_clock(column, counts, unit, "are stored as hours and minutes, against their header")
            # A stopwatch goes from 59:59 to 1:00:00, and some clocks leave out seconds that are zero.
            seconds = min(column.values, np.where(short, counts, column.values), key=_path_length)
            return replace(column, values=seconds, heading=replace(column.heading, unit=""))
        if stated and not _THREE_FIELDS.search(f"{column.heading.title} {column.heading.unit}"):
            return two_field_clock(column, counts, stated)
        stopwatch = len(known) > 0 and (known[0] < 2 or known.max() > 24 * 60)
        unit = "s" if stopwatch or time_unit_of(column.heading) == "s" else "min"
        return two_field_clock(column, counts, unit, "have two fields")


def _path_length(times: Floats) -> float:
    return float(np.abs(np.diff(times[np.isfinite(times)])).sum())


def _dotted_clock(packed: Floats) -> Floats | None:
    """The seconds in 12.55.00, as Finns and Danes write it, if the column makes more sense so than as dates."""
    hour, minute, second = packed % 100, packed // 100 % 100, packed // 1e4 % 1e4
    known = np.isfinite(packed)
    if not ((packed // 1e8 == _SHORT_YEAR) & (hour < 24) & (minute < 60) & (second < 60))[known].all():
        return None
    no_dates = all(np.isnan(_days(packed[known], order)).any() for order in _ORDERS)
    return hour * 3600 + minute * 60 + second if no_dates else None
