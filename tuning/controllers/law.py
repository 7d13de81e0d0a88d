"""A control law as a sum of filtered signals, and its difference equations.

Every controller is   OP = limit(Σ paths),   where a path filters SP, PV or the limited OP, and may pass
through the controller's dead time. Integral action is a path from the limited OP, so it cannot wind up, and
every state is a lag of a bounded signal, so none can drift.
"""

import math
from collections import defaultdict
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal

import numpy as np

Signal = Literal["sp", "pv", "op"]
Form = dict[str, float]
"""A weighted sum of named values."""


@dataclass(frozen=True)
class Section:
    """(lead·s + level) / (lag·s + 1)."""

    lag: float
    lead: float = 0.0
    level: float = 1.0

    def sampled(self, cycle: float) -> tuple[float, float]:
        """(rate, boost) of: out = level·in + boost·(in − state), then state += rate·(in − state).

        This is Tustin's rule, and a backward difference for a lag under half a cycle, where Tustin rings.
        """
        rate = min(1.0, 2 * cycle / (2 * self.lag + cycle))
        return rate, (self.lead - self.lag * self.level) * rate / cycle


@dataclass(frozen=True)
class Path:
    signal: Signal
    gain: float
    sections: tuple[Section, ...] = ()
    delayed: bool = False


@dataclass(frozen=True)
class Law:
    """`approach` is the least time constant with which the set point is eased in after a transfer from manual.

    A law that does not integrate holds the operating point of the transfer, error and all, with a bias.
    """

    paths: tuple[Path, ...]
    delay: float
    approach: float
    integrates: bool = True


@dataclass(frozen=True)
class Equations:
    """The difference equations of a law, as the simulator runs them from rest at zero.

    Each cycle: `newer` and `older` are the values pushed `whole_cycles` and `whole_cycles + 1` cycles ago;
    op = limit(`output`); push `push`; then assign all the forms of `update` at once. `push` is empty for a
    law without dead time.
    """

    output: Form
    push: Form
    update: dict[str, Form]
    whole_cycles: int


def _mix(*terms: tuple[float, Form]) -> Form:
    total: Form = defaultdict(float)
    for weight, form in terms:
        for name, value in form.items():
            total[name] += weight * value
    return {name: value for name, value in total.items() if value}


@dataclass(frozen=True)
class SampledLaw:
    """A law that runs once every `cycle` seconds. A fraction of a cycle of dead time is interpolated."""

    law: Law
    cycle: float

    @property
    def _cycles(self) -> tuple[int, float]:
        cycles = round(self.law.delay / self.cycle, 9)
        return math.floor(cycles), cycles % 1

    def gains(self, s: Any) -> tuple[Any, Any, Any]:
        """(R, N, D) at z = e^(s·cycle), such that D·OP = R·SP − N·PV; scaled like Feedback.factors."""
        back = np.exp(-self.cycle * s)
        whole, fraction = self._cycles
        line = np.exp(-whole * self.cycle * s) * (1 - fraction + fraction * back) if self.law.delay else 1.0
        change = 1 - back
        sums: dict[Signal, Any] = dict.fromkeys(("sp", "pv", "op"), 0 * back)
        inner = 1.0
        for path in self.law.paths:
            value = path.gain
            for section in path.sections:
                rate, boost = section.sampled(self.cycle)
                value = value * (section.level + boost * change / (change + rate * back) if boost else section.level)
            sums[path.signal] = sums[path.signal] + (value * line if path.delayed else value)
            if path.signal == "op" and not path.delayed and self._predicts:
                inner = inner - value
        return sums["sp"] / inner, -sums["pv"] / inner, (1 - sums["op"]) / inner

    @property
    def _predicts(self) -> bool:
        return any(path.delayed for path in self.law.paths)

    @cached_property
    def equations(self) -> Equations:
        update: dict[str, Form] = {}
        now: Form = {}
        push: Form = {}
        for path in self.law.paths:
            form: Form = {path.signal: 1.0}
            for section in path.sections:
                rate, boost = section.sampled(self.cycle)
                state = f"x{len(update) + 1}"
                if boost:
                    update[state] = _mix((rate, form), (1 - rate, {state: 1.0}))
                form = _mix((section.level + boost, form), (-boost, {state: 1.0}))
            if path.delayed and self.law.delay:
                push = _mix((1, push), (path.gain, form))
            else:
                now = _mix((1, now), (path.gain, form))
        whole, fraction = self._cycles
        if push:
            now = _mix((1, now), (1 - fraction, {"newer": 1.0} if whole else push), (fraction, {"older": 1.0}))
        # The OP appears on both sides; solving before limiting is exact for a scalar limit.
        return Equations(_mix((1 / (1 - now.pop("op", 0.0)), now)), push, update, whole)
