"""Columns of numbers: decimal marks, thousands marks, units after the value, and words in between."""

import math
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from identification.arrays import Floats
from identification.problems import Notice
from identification.reading.cells import arrow
from identification.reading.cells.spelling import STATE_WORDS, SWITCH_WORDS, duration_of, match_number, tidy
from identification.reading.headings import split_unit
from identification.reading.questions import answer, question
from identification.reading.table import Column, Heading, counted

LARGEST_VALUE = 1e30
"""Loggers write the largest float, 3.4e38, or 9.9e37 for an overload."""

_EITHER_WAY = re.compile(r"[-+]?[1-9]\d{0,2}([.,])\d{3}")
_PLAIN = r"^[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d{1,3})?$"
_QUOTED_LENGTH = 30
_OTHER_MARK = {".": ",", ",": "."}
_MARK_NAMES = {".": "point", ",": "comma"}
_MULTIPLIERS = {"k": 1e3, "K": 1e3, "M": 1e6, "Mil": 1e6}
_COLDEST = 100
"""In kelvin. Few processes are colder."""


def _decimal_mark(digits: str) -> str | None:
    """The decimal mark that a number proves. "1,234" proves none."""
    mark = "," if digits.rfind(",") > digits.rfind(".") else "."
    if mark not in digits or _EITHER_WAY.fullmatch(digits):
        return None
    return _OTHER_MARK[mark] if digits.count(mark) > 1 else mark


def _is_kelvin(matches: Sequence[re.Match[str]]) -> bool:
    """Thousands that share a column with bare numbers start low, and are far from those. Temperatures are not."""
    sizes = [(bool(match["unit"]), _leading_number(match["digits"])) for match in matches]
    bare, marked = ([size for has_k, size in sizes if has_k == wanted] for wanted in (False, True))
    return min(marked) >= _COLDEST or any(0.9 * min(marked) <= size <= 1.1 * max(marked) for size in bare)


def _leading_number(digits: str) -> float:
    return float(".".join(re.findall(r"\d+", digits)[:2]))


class NumberStyle:
    """What a sample of a column's cells shows about their spelling."""

    def __init__(self, sample: Sequence[str]) -> None:
        matches = [match for cell in dict.fromkeys(sample) if (match := match_number(tidy(cell)))]
        self.digits = [match["digits"] for match in matches]
        self.units = Counter(match["unit"] or "" for match in matches)
        self.proofs = Counter(filter(None, map(_decimal_mark, self.digits)))
        suffixes = self.units.keys() - {""}
        in_kelvin = suffixes == {"K"} and _is_kelvin(matches)
        self.scaled = "" in self.units and suffixes <= _MULTIPLIERS.keys() and not in_kelvin
        """Whether the letters after the numbers are multipliers, as in 950 and 1.02 K, and no unit."""
        commonest = self.units.most_common(1)[0][0] if self.units else ""
        self.unit = "K" if in_kelvin else "" if self.scaled else commonest

    def decide(self, file_marks: set[str], separator: str, given: str | None) -> tuple[str, str | None]:
        """The thousands mark, if any, and a cell that could be read the other way, if that is a guess."""
        doubtful = [match for digits in self.digits if (match := _EITHER_WAY.fullmatch(digits))]
        if self.proofs:
            grouped = _OTHER_MARK[self.proofs.most_common(1)[0][0]]
            in_use = grouped not in self.proofs and any(grouped in digits for digits in self.digits)
            return grouped if in_use else "", None
        if not doubtful:
            return "", None
        example, mark = doubtful[0][0], doubtful[0][1]
        if given:
            return "" if given == mark else mark, None
        if (file_marks == {mark} and mark != separator) or (mark, separator) == (".", ","):
            return "", None
        whole = [len(digits.lstrip("+-")) for digits in self.digits if mark not in digits]
        # In 998, 999, 1.000 the mark appears just where the thousands begin.
        crosses = max(whole, default=0) == 3
        if file_marks == {_OTHER_MARK[mark]}:
            return mark, None if crosses else example
        if crosses or mark == separator:
            return mark, example
        return "", example if mark == "," or separator == ";" else None


class NumberReader:
    """Reads a column of numbers, block by block."""

    def __init__(self, style: NumberStyle, thousands: str, doubtful: str | None) -> None:
        self._thousands, self._doubtful = thousands, doubtful
        self._has_commas = thousands != "," and any("," in digits for digits in style.digits)
        self._unit = style.unit
        # The commonest prefix of each base unit comes last, and so stays.
        known = (split_unit(unit) for unit, _ in reversed(style.units.most_common()))
        self._factors = {} if style.scaled else dict(filter(None, known))
        self._bases: set[str] = set()
        self._states: set[float] = set()
        self._words: Counter[str] = Counter()
        self._blocks: list[Floats] = []

    def add(self, cells: arrow.Cells) -> None:
        plain = cells
        if self._has_commas and not self._thousands:
            plain = arrow.cells_from_bytes(*self._with_points(cells))
        values = None if self._thousands or self._unit else arrow.to_floats(plain)
        self._blocks.append(self._read_untidy(cells) if values is None else values)

    @staticmethod
    def _with_points(cells: arrow.Cells) -> tuple[NDArray[np.int32], bytes]:
        offsets, data = arrow.bytes_of(cells)
        return offsets, data.replace(b",", b".")

    def _read_untidy(self, cells: arrow.Cells) -> Floats:
        """The usual spelling in bulk, then whatever is left, text by text."""
        import pyarrow.compute as pc

        text = cells
        if self._unit:
            text = pc.replace_substring_regex(text, rf"(^|[\d ]){re.escape(self._unit)}\s*$", r"\1")
        if self._thousands:
            text = pc.replace_substring_regex(text, rf"[{self._thousands}](\d\d\d)\b", r"\1")
        text = arrow.cells_from_bytes(*self._with_points(pc.ascii_trim_whitespace(text)))
        if (values := arrow.to_floats(text)) is not None:
            return values
        plain = arrow.to_mask(pc.match_substring_regex(text, _PLAIN))
        values = np.full(len(cells), np.nan)
        if plain.any():
            values[plain] = arrow.to_floats(arrow.select(text, plain))
        others, codes = arrow.distinct(arrow.select(cells, ~plain))
        parsed = [self._parse(tidy(other)) for other in others]
        values[~plain] = np.array(parsed)[codes]
        for other, value, count in zip(others, parsed, np.bincount(codes), strict=True):
            if math.isnan(value) and tidy(other):
                self._words[tidy(other)[:_QUOTED_LENGTH] if len(self._words) < 100 else "…"] += int(count)
        return values

    def _parse(self, cell: str) -> float:
        if not (match := match_number(cell)):
            return self._parse_word(cell.lower())
        digits = re.sub("[ '’]", "", match["digits"])
        mark = _decimal_mark(digits)
        digits = digits.replace(_OTHER_MARK[mark] if mark else self._thousands, "").replace(",", ".")
        return float(f"{digits}e{match['exponent'] or 0}") * self._factor(match["unit"] or "")

    def _parse_word(self, word: str) -> float:
        if word in STATE_WORDS:
            self._states.add(STATE_WORDS[word])
            return STATE_WORDS[word]
        if (seconds := duration_of(word)) is not None:
            self._bases.add("s")
            return seconds / self._factors.setdefault("s", 1.0)
        return SWITCH_WORDS.get(word, math.nan)

    def _factor(self, unit: str) -> float:
        """What brings a value to the column's own prefix."""
        if unit in ("", self._unit):
            return 1.0
        if not self._unit and unit in _MULTIPLIERS:
            return _MULTIPLIERS[unit]
        if not (known := split_unit(unit)):
            return math.nan
        self._bases.add(known[0])
        return known[1] / self._factors.setdefault(*known)

    def finish(self, heading: Heading, preview: tuple[str, ...]) -> Column:
        values = np.concatenate(self._blocks)
        self._blocks.clear()
        # A header that is repeated further down is no missing value.
        for word in (heading.title[:_QUOTED_LENGTH], heading.unit):
            del self._words[word]
        values[(values > LARGEST_VALUE) | (values < -LARGEST_VALUE)] = np.nan
        durations = not self._unit and self._bases == {"s"} and self._factors["s"] == 1
        heading = replace(heading, unit="s" if durations else self._unit or heading.unit)
        if self._states and not (np.abs(values) % 1 > 0).any() and not (np.abs(values) > 1).any():
            heading = replace(heading, role=heading.role or "state")
            # Cooling is negative only beside heating. Alone it is the output that a cooler's controller raises.
            values = values if (values > 0).any() else np.abs(values)
        return Column(heading, "number", values, preview, self._notices(heading.title))

    def _notices(self, title: str) -> tuple[Notice, ...]:
        notices = []
        if self._doubtful:
            message = f"{self._doubtful} in {title} was read as {self._parse(self._doubtful):g}."
            remedy = "If that is wrong by a factor of 1000, set the decimal mark."
            mark = _OTHER_MARK[self._thousands] if self._thousands else self._doubtful[-4]
            answers = (answer(f"Decimal {_MARK_NAMES[one]}", decimal=one) for one in (mark, _OTHER_MARK[mark]))
            guess = f"the decimal mark is a {_MARK_NAMES[mark]}"
            notices.append(question("decimal-mark", message, remedy, guess, answers))
        if self._words:
            count, word = counted(self._words.total(), "cell"), self._words.most_common(1)[0][0]
            message = f"{title} has {count} without a number, such as “{word}”, counted as missing."
            notices.append(Notice("missing-values", message, "Check that the test itself is complete."))
        own = split_unit(self._unit)
        if len(bases := self._bases | ({own[0]} if own else set())) > 1:
            message = f"{title} mixes units that were not converted: {', '.join(sorted(bases))}."
            notices.append(Notice("mixed-units", message, "Export the values in one unit."))
        return tuple(notices)
