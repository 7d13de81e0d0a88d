"""What a microcontroller prints to a serial monitor."""

import re
from collections import Counter

from identification.reading.cells.spelling import kind_of
from identification.reading.contents import Delimited
from identification.reading.text.lines import NO_SEPARATOR, find_separator, most_lines, sample_lines

_MONITOR = re.compile(r"^(\d\d:\d\d:\d\d[.:]\d+) -> ?", re.MULTILINE)
_LABELLED = re.compile(
    r"(?<![^\s,;|>])([^\W\d][\w.]{0,30}(?: [\w.]{1,20})?(?: ?[(\[][^)\]\n]{1,12}[)\]])?) ?[:=][ \t]{0,8}"
    r"([-+]?(?:\d{1,3}(?:,\d{3})+\.\d+|\d+(?:\.\d+|,\d+(?=[\s;|]|,\D|$))?|\.\d+)(?:[eE][-+]?\d+)?"
    r"(?:(?: ?(?:%|°?[CF]|m?s|m?V|rpm)|[^\W\d]{1,7})(?![\w:=]| [:=]))?)"
)
"""A word that touches the number is its unit. After a space, most words begin the next label."""
_SPACED_TIME_UNIT = re.compile(
    r"(\b(?:t|time|elapsed|uptime) ?[:=] ?[\d.,]+) (min(?!.*\bmax\b)|minutes|hr?|hours|sec|[uµμn]s)\b(?! ?[:=])",
    re.IGNORECASE,
)
_CLOCK = re.compile(
    r"(?<![\d.])(?:\d{1,4}[-/.]\d\d?[-/.]\d{1,4},?[ T])?\d\d?:\d\d:\d\d(?:[.,:]\d{1,9})?(?: ?[AP]M\b|Z|[-+]\d\d:?\d\d)?"
)
_COUNT = re.compile(r"(?:[^\W\d]{1,12} )?[\[(<]? *(\d+(?:\.\d+)?) ?(?:[\])>:|]|\s)")
_ESP_LOG = re.compile(r"[IWDV] \((\d+)\) ")
_LONGEST_PREFIX = 80
RECEIVED = "Received"
"""The title of the stamps that a logger puts before each line."""


def leading_stamp(line: str) -> str:
    """The date, clock time or count of seconds that a logger put before a line's values."""
    if uptime := _ESP_LOG.match(line):
        return f"{uptime[1]} ms"
    if clock := _CLOCK.search(line[:_LONGEST_PREFIX]):
        return clock[0]
    return count[1] if (count := _COUNT.match(line[:_LONGEST_PREFIX] + " ")) else ""


def stamped(data: bytes) -> Delimited | None:
    """The Arduino monitor's "10:15:00.123 -> " becomes a first column, also in the header."""
    if not most_lines(data, _MONITOR.match):
        return None
    separator = find_separator([_MONITOR.sub("", line[:2000]) for line in sample_lines(data, 15)])
    mark = "\t" if separator == NO_SEPARATOR else separator
    text = re.sub(rf"(?m){_MONITOR.pattern}(?=[^\W\d])", f"{RECEIVED}{mark}", data.decode())
    return Delimited(_MONITOR.sub(rf"\1{mark}", text).encode())


def labelled(data: bytes) -> Delimited | None:
    """Lines such as "t=1.5 pv=20.1 op=30", as columns. A row goes on until a label comes again."""
    if not most_lines(data, _is_labelled):
        return None
    rows: list[dict[str, str]] = [{}]
    title = ""
    for line in data.decode().split("\n"):
        row = labelled_values(line)
        if rows[-1].keys() & row.keys():
            rows.append({})
        if row and (stamp := leading_stamp(line)):
            title = title or stamp_title(stamp)
            rows[-1].setdefault(title, stamp)
        rows[-1] |= row
    counts = Counter(name for row in rows for name in row)
    common = {name for name, count in counts.most_common(50) if count > 1}
    names = [name for name in counts if name in common]
    lines = ("\t".join(row.get(name, "") for name in names) for row in rows if common & row.keys())
    return Delimited("\n".join(["\t".join(names), *lines]).encode(), "\t")


def labelled_values(line: str) -> dict[str, str]:
    """Each label of one line, with its number and any unit."""
    return dict(_LABELLED.findall(_SPACED_TIME_UNIT.sub(r"\1\2", line[:2000])))


def without_stamp(line: str) -> str:
    return _MONITOR.sub("", line)


def stamp_title(stamp: str) -> str:
    """The title for stamps like this one. A whole number may only count the lines, so its title claims nothing."""
    return RECEIVED if ":" in stamp else "First number" if stamp.isdigit() else "Time stamp"


def _is_labelled(line: str) -> bool:
    count = len(_LABELLED.findall(line))
    if count == 1 and kind_of(leading_stamp(line)) in ("date", "clock"):
        return not set(line) & set(";\t") and line.count(",") < 2
    return count > 1 or bool(_LABELLED.fullmatch(line))
