"""What reading a file gives."""

from dataclasses import dataclass

from identification.arrays import Floats, Mask, ReadOnlyArrays
from identification.problems import InputError, Notice
from identification.signals.recording import Recording
from identification.source import Source


@dataclass(frozen=True)
class Roles:
    """The column that plays each part, by its name in `Reading.columns`."""

    time: str | None = None
    op: str | None = None
    pv: str | None = None
    sp: str | None = None


@dataclass(frozen=True, eq=False)
class RecordingWithMode(Recording):
    """From a log with a mode column. `manual` is true where the controller was in manual."""

    manual: Mask | None = None


@dataclass(frozen=True, eq=False)
class Reading(ReadOnlyArrays):
    """A table, how it was understood, and either the recording or the problem that prevents one.

    `preview` holds the first rows as text, aligned to `columns`. `time_unit` is the unit used for a time
    column of plain numbers. `runs` describes each run where time restarts, and `run` is the chosen one,
    from 1. `trace` is time and PV, for a plot, where there is a PV but no recording; without a time axis
    it counts samples. A file that holds only part of a test has neither recording nor problem: `joined_into` is
    then the position of the source whose reading has them all, and whose options apply.
    """

    source: Source
    columns: tuple[str, ...] = ()
    preview: tuple[tuple[str, ...], ...] = ()
    roles: Roles = Roles()
    time_unit: str | None = None
    sheets: tuple[str, ...] = ()
    sheet: str | None = None
    runs: tuple[str, ...] = ()
    run: int | None = None
    notices: tuple[Notice, ...] = ()
    recording: Recording | None = None
    problem: InputError | None = None
    trace: tuple[Floats, Floats] | None = None
    joined_into: int | None = None
    timed: bool = False
    """Whether the time is known, from a column or from a period."""
    mode: str | None = None
    """The column that says automatic or manual."""
    loops: tuple[str, ...] = ()
    """The tags of the loops that the table holds."""
    spare: tuple[str, ...] = ()
    """The columns that move and have no role, so that they could be measured disturbances."""
    op_words: tuple[str, ...] = ()
    """The two words of an OP whose meaning is not known. Unless `op_on` names one, the second is the higher."""
