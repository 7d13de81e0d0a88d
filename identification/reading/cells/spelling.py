"""How a single cell spells a number or a time."""

import re

from identification.reading.headings import split_unit
from identification.reading.languages import HALF_DAYS, month_named
from identification.reading.table import Kind

LONGEST_VALUE = 100
"""Anything longer is prose, and is kept away from the patterns."""

SWITCH_WORDS = dict.fromkeys(("on", "true", "open", "ein", "wahr", "vrai", "verdadero", "verdadeiro"), 1.0)
SWITCH_WORDS |= dict.fromkeys(("off", "false", "closed", "aus", "falsch", "faux", "falso"), 0.0)
_ACTING = (
    "heating heat preheating burning firing running run active opened energized high yes heizen heizt an offen "
    "marche chauffe ouvert encendido abierto calentando ligado aberto acceso aperto aan вкл 开 开启 加热 运行 オン 入 "
    "加熱 運転 켜짐 가열"
)
_RESTING = (
    "idle resting standby stopped stop inactive shut low no fan drying defrosting leerlauf zu geschlossen arrêt arret "
    "fermé repos apagado cerrado inactivo desligado fechado spento chiuso uit выкл 关 关闭 停止 待机 空闲 オフ 切 "
    "待機 꺼짐 정지 대기"
)
STATE_WORDS = dict.fromkeys(_ACTING.split(), 1.0) | dict.fromkeys(_RESTING.split(), 0.0)
STATE_WORDS |= dict.fromkeys(("cooling", "cool", "kühlen", "制冷", "冷却", "냉각"), -1.0)
"""These also name columns and tags, so they are values only in a column that holds nothing else."""

_NUMBER = re.compile(
    r"""(?P<digits>[-+]?(?:
        \d{1,3}(?:[ '’]\d{3})+(?:[.,]\d+)? | \d{1,3}(?:,\d{2,3})*,\d{3}\.\d+ | \d{1,3}(?:\.\d{3})+,\d+
        | \d{1,3}(?:,\d{3}){2,} | \d{1,3}(?:\.\d{3}){2,} | \d+(?:[.,]\d+|\.)? | [.,]\d+))
    (?:[eEdD](?P<exponent>[-+]?\d{1,3}))?
    \ ?(?P<unit>(?:[^\W\d]|[%°℃℉])(?:[^\W\d]|[%°/·]|(?<=m)[23](?!s)){0,11})?""",
    re.VERBOSE,
)
_LOOK_ALIKES = str.maketrans(
    "−–\u00a0\u202f\u2009０１２３４５６７８９．，－＋", "--   0123456789.,-+", "\u200b\u200e\u200f\ufeff"
)
_PLAIN_NUMBER = re.compile(r"-?[0-9]{1,13}(?:\.[0-9]{1,30})?")
_DURATION = re.compile(
    r"(?:l?t(?:ime)?#|pt?(?=\d))?(?:(\d+) ?d ?t?)?(?:(\d+) ?h ?)?(?:(\d+) ?(?:min|m(?!s)|[分분′']) ?)?"
    r"(?:(\d+(?:\.\d+)?) ?(?:sec|[s秒초″]|(?<=\d\d)$) ?)?(?:(\d+) ?ms)?",
    re.IGNORECASE | re.ASCII,
)
_LEDGER_NEGATIVE = re.compile(r"\((\d[\d.,]*)\)|(\d[\d.,]*)-")

_MONTH = r"(?P<month_name>[^\W\d_]{3,12})\.?"
_HALF_DAY = "|".join(re.escape(word) for word in sorted(HALF_DAYS, key=len, reverse=True))
_WEEKDAY = r"(?:[^\W\d][^\d.,]{1,14}?\.?,? )??"
_DATES = (
    r"(?P<year>0000)[-/.年년] ?(?P<month>00?)[-/.月월] ?(?P<day>00?)[.日일]?",
    r"(?P<first>00?)[-/.] ?(?P<second>00?)[-/.] ?(?P<year>0000|00)\.?",
    rf"(?P<day>00?)(?:st|nd|rd|th|er)?\.?[-/ ]?(?:de )?{_MONTH},?[-/ ]?(?:de )?(?P<year>0000|00)",
    rf"{_MONTH}[-/ ](?P<day>00?)(?:st|nd|rd|th)?,?[-/ ](?P<year>0000|00)",
    rf"(?P<year>0000)\.?[-/ ]{_MONTH}[-/ ](?P<day>00?)\.?",
)
_DATES_BEFORE_A_CLOCK = (
    r"(?P<year>0000)(?P<month>00)(?P<day>00)",
    r"(?P<month>00?)[月월] ?(?P<day>00?)[日일]",
    r"(?P<first>00?)[-/.](?P<second>00?)\.?",
    rf"{_MONTH} (?P<day>00?)",
    rf"(?P<day>00?)\.?[- ]{_MONTH}",
)
_FRACTION = r"(?:[.,](?P<fraction>0+)|[:;](?P<millis>0{1,3})|[: ](?P<long_fraction>0{3,9}))?"
_PREFIX = rf"(?:(?<![a-z])(?P<half_before>{_HALF_DAY}) ?)?"
_SUFFIX = (
    rf"(?:[分분秒초]| s| ?ч\.)?(?: ?(?P<half>[ap]\.? ?m\.?|{_HALF_DAY}))?(?: ?(?P<zone>[a-z]{{1,5}}))?"
    r"(?: ?(?P<sign>[-+])(?P<zone_hour>00?)(?::?(?P<zone_minute>00))?)?(?: ?[(\[][^()]*[)\]])?"
)
_CLOCK, _DATED_CLOCK = (
    rf"{_PREFIX}(?P<hour>{hour})(?:{mark}|[時时点시] ?| h )(?P<minute>00?)"
    rf"(?:(?:{mark}|[分분] ?| min )(?P<sec>00?){_FRACTION})?{_SUFFIX}"
    for hour, mark in (("0{1,4}", "[:：]"), ("00?", "[-:：._h]"))
)
_ZONE_IN_WORDS = r"(?:,? [^\W\d][^\d:;|]{4,44})??"
_JOINT = r"(?:(?<=0000):|[^\d:./]\D{0,24}?|(?<=[日일]))"
"""Between a date and its clock stands a sign, or words such as "at", "um" or "г.,", or a weekday."""
_STAMPS = (
    _CLOCK,
    r"(?P<minute>0{1,4}):(?P<sec>00)(?:[.,]|:(?=000))(?P<fraction>0+)",
    rf"(?P<days>0{{1,4}})(?: days?,? |d ?|\.){_CLOCK}",
    *(rf"{_WEEKDAY}{date}(?:{_JOINT}{_DATED_CLOCK}{_ZONE_IN_WORDS}| ?[гр]\.)?" for date in _DATES),
    *(rf"{_WEEKDAY}{date}{_JOINT}{_CLOCK}" for date in _DATES_BEFORE_A_CLOCK),
    rf"{_WEEKDAY}{_MONTH} (?P<day>00?) {_CLOCK} (?P<year>0000)",
    rf"{_DATES_BEFORE_A_CLOCK[0]}[-t_ ]?(?P<hour>00)(?P<minute>00)(?P<sec>00){_FRACTION}{_SUFFIX}",
)
_CLOCKS_BEFORE_A_DATE = tuple(rf"{_CLOCK},? {date}" for date in _DATES[:3])
_COMPACT_STAMP = re.compile(r"20\d\d[01]\d[0-3]\d[0-2]\d[0-5]\d[0-5]\d(?:\.\d+)?")
_STAMP_LIKE = re.compile(
    r"0[:：]0|0([-/.]) ?00?\1 ?0|0{8}[-tT_ ]?0{6}|0[年년時时点시]|0\.?[-/ ]?[^\W\d]{2}.*00|[^\W\d]{3}\.?[-/ ]0.*00"
)
"""Spares ordinary words the compiling of every pattern."""
_SEVERAL_CELLS = re.compile(r"\t.*0|0[,;|]-?[0.]+[,;|]")
_TO_SHAPE = str.maketrans("123456789", "000000000")


def shape_of(text: str) -> str:
    """The text with 0 for every digit. A column has few shapes, and its cells of one shape are of one kind."""
    return text.translate(_TO_SHAPE)


def tidy(cell: str) -> str:
    """A cell without padding, look-alike characters, a remark, or a spreadsheet's marks for text."""
    if not cell.isascii():
        cell = cell.translate(_LOOK_ALIKES)
    return cell.partition(" #")[0].strip(" \t\"'=")


def match_number(cell: str) -> re.Match[str] | None:
    """The digits, exponent and unit of a tidy cell."""
    if len(cell) > LONGEST_VALUE:
        return None
    if cell[-1:] in ")-" and (negative := _LEDGER_NEGATIVE.fullmatch(cell)):
        cell = f"-{negative[1] or negative[2]}"
    return _NUMBER.fullmatch(cell)


def duration_of(cell: str) -> float | None:
    """The seconds in a tidy cell such as "1m30s", "T#1s500ms" or "PT1M30S"."""
    match = _DURATION.fullmatch(cell) if len(cell) <= LONGEST_VALUE else None
    if not (match and match.lastindex):
        return None
    # Digits with no unit of their own count in the unit after the last one: 1h05 is 65 minutes.
    last = 60 if match[2] and not match[3] and cell[-1].isdigit() else 1
    return sum(float(n or 0) * size for n, size in zip(match.groups(), (86400, 3600, 60, last, 1e-3), strict=True))


def match_stamp(shape: str) -> re.Match[str] | None:
    """The fields of a date or a clock time, found in its shape."""
    if len(shape) > LONGEST_VALUE or not _STAMP_LIKE.search(shape) or _SEVERAL_CELLS.search(shape):
        return None
    # No field may move, and the lower case of İ is two characters.
    shape = _single_spaced(shape).replace("İ", "i").lower()
    # Compiling a pattern takes as long as reading ten thousand rows, so those that cannot match are passed over.
    has_word, has_clock_first = re.search(r"[^\W\d]{3}", shape), re.match(r"\D*00?[:：]", shape)
    for pattern in _STAMPS + _CLOCKS_BEFORE_A_DATE * bool(has_clock_first):
        if "month_name" in pattern and not has_word:
            continue
        match = re.fullmatch(rf"[\s'\"\[=]*{pattern}[\s'\"\]]*", shape)
        if match and month_named(match.groupdict().get("month_name", "jan")):
            return match
    return None


def _single_spaced(shape: str) -> str:
    """Padding, as in "Jan  2" or " 9:05", stands for a leading zero. No field moves."""
    return re.sub(r"(?<=\S )[ ](?=0(?!0))", "0", re.sub("[\u00a0\u202f]", " ", shape))


def kind_of(cell: str) -> Kind | None:
    """What a cell holds, or None where it is empty."""
    if _PLAIN_NUMBER.fullmatch(cell):
        return "number"
    cell = tidy(cell[: 2 * LONGEST_VALUE])
    if not cell:
        return None
    if len(cell) >= 14 and _COMPACT_STAMP.fullmatch(cell):
        return "date"
    return _kind_of_shape(shape_of(cell))


def _kind_of_shape(shape: str) -> Kind:
    number = match_number(shape.replace("m0", "m3"))
    if number and (not number["unit"] or split_unit(number["unit"]) or number["unit"] == "k"):
        return "number"
    if shape.lower() in SWITCH_WORDS or duration_of(shape) is not None:
        return "number"
    if stamp := match_stamp(shape):
        return "date" if {"day", "first"} & stamp.groupdict().keys() else "clock"
    return "number" if number and f" {number['unit']}" in shape else "text"


def is_value(cell: str) -> bool:
    return kind_of(cell) not in (None, "text")
