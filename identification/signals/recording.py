"""One logged test, as signals in seconds."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from identification.arrays import Floats, Mask, ReadOnlyArrays
from identification.models.process import Process
from identification.source import Loop


@dataclass(frozen=True)
class Label:
    """The column that a signal came from, and its unit where the file gives one."""

    name: str
    unit: str = ""


@dataclass(frozen=True, eq=False)
class Measured(ReadOnlyArrays):
    """A measured disturbance, held from each of its own times to the next.

    Once it is fitted, `path` leads to the PV. A path that was not at rest has a `start`: the time from which it was
    fitted, and how far the PV then still had to go.
    """

    title: str
    label: Label
    time: Floats
    values: Floats
    path: Process | None = None
    start: tuple[float, float] | None = None


@dataclass(frozen=True, eq=False)
class Recording(ReadOnlyArrays):
    """Signals of equal length on one time axis.

    `time` rises strictly. `op` is finite, is what the process received, and holds from each sample to the
    next. `pv` is NaN where a sample is missing. `used` is false for missing samples, for those outside the
    user's window and for those in an excluded stretch; the OP there still drives the process.
    `op_before` is the OP before the first sample, or None where neither the file nor the user gave it.
    `loop` and `loads` are what the user said, as in ReadOptions.
    """

    name: str
    time: Floats
    op: Floats
    pv: Floats
    used: Mask
    sp: Floats | None = None
    op_before: float | None = None
    time_label: Label | None = None
    op_label: Label | None = None
    pv_label: Label = Label("PV")
    sp_label: Label | None = None
    loop: Loop = "auto"
    loads: tuple[float, ...] | None = None
    measured: tuple[Measured, ...] = ()

    @cached_property
    def sample_time(self) -> float:
        """The usual time between samples."""
        return float(np.median(np.diff(self.time)))

    @cached_property
    def op_extent(self) -> tuple[float, float]:
        """The least and the most OP, a logger's stray values aside."""
        low, high = np.percentile(self.op, [0.5, 99.5], method="nearest").tolist()
        return low, high

    @cached_property
    def op_is_whole(self) -> bool:
        return bool((self.op == np.round(self.op)).all())
