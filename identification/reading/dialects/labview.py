"""LabVIEW measurement files (.lvm), rewritten as plain tables."""

import re

from identification.problems import InputError
from identification.reading.contents import Delimited
from identification.units import parse_number

_COLUMN_ROW = re.compile(r"^X_Value.*\n", re.MULTILINE)
_NEXT_HEADER = re.compile(r"^(?:Channels|Notes|\*\*\*Start_Special)", re.MULTILINE)


def measurement(data: bytes) -> Delimited | None:
    """One header and the rows of every segment."""
    if not data.startswith(b"LabVIEW Measurement"):
        return None
    text = data.decode()
    separator = "," if re.search(r"^Separator.Comma", text[:2000], re.MULTILINE) else "\t"
    decimal = stated[1] if (stated := re.search(r"^Decimal_Separator.([.,])", text[:2000], re.MULTILINE)) else None
    column_rows = list(_COLUMN_ROW.finditer(text))
    if not column_rows:
        raise InputError("The LabVIEW file has no row of column names (X_Value). It may have been cut short.")
    header, *bodies = _COLUMN_ROW.split(text)
    lines = [separator.join(_titles(column_rows[0][0], _settings(header, separator), separator))]
    for body in bodies:
        end = match.start() if (match := _NEXT_HEADER.search(body)) else len(body)
        lines.append(_with_time(body[:end], _settings(header, separator), separator, decimal or "."))
        header = body[end:] or header
    return Delimited("\n".join(lines).encode(), separator, decimal=decimal)


def _settings(header: str, separator: str) -> dict[str, list[str]]:
    rows = (line.split(separator) for line in header.split("\n"))
    return {row[0]: row[1:] for row in rows if len(row) > 1}


def _titles(column_row: str, settings: dict[str, list[str]], separator: str) -> list[str]:
    units = ["", *settings.get("Y_Unit_Label", [])]
    titles = []
    for i, name in enumerate(column_row.rstrip("\n").split(separator)):
        unit = units[i] if i < len(units) else ""
        titles.append("Time (s)" if name == "X_Value" else f"{name} ({unit})" if unit else name)
    return titles


def _with_time(body: str, settings: dict[str, list[str]], separator: str, decimal: str) -> str:
    """Where the first cell is left empty, time is X0 + k·Delta_X."""
    rows = [row for row in body.split("\n") if row.strip()]
    if not rows or not rows[0].startswith(separator) or "Delta_X" not in settings:
        return body
    start, step = (parse_number(settings.get(key, ["0"])[0] or "0") for key in ("X0", "Delta_X"))
    return "\n".join(f"{start + k * step:.12e}".replace(".", decimal) + row for k, row in enumerate(rows))
