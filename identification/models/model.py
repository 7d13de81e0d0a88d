"""The three models that tuning rules are written for, and the second-order ones that a user can type."""

import cmath
import math
from dataclasses import dataclass
from functools import cached_property
from typing import Literal, get_args

import numpy as np

from identification.models.process import Process
from identification.problems import InputError

ModelKind = Literal["fopdt", "ipdt", "ifopdt", "sopdt", "isopdt"]
ProcessChoice = Literal["auto", "stable", "integrating", "ipdt", "ifopdt", "second-order"]

# Wide enough for any units, and narrow enough that products of these numbers stay within a double.
SMALLEST, LARGEST = 1e-30, 1e30
_DAMPINGS = (0.01, 1000.0)
"""Below these a process rings for hundreds of swings; above them it is plainly two lags."""


def check_size(name: str, value: float, *, zero: bool = False, signed: bool = False) -> None:
    """Refuse a setting that is not a positive number of a workable size."""
    size = abs(value) if signed else value
    if not (SMALLEST <= size <= LARGEST or (zero and value == 0)):
        wanted = "a number other than zero" if signed else "zero or more" if zero else "more than zero"
        limits = "" if size <= 0 else f", of a size from {SMALLEST:g} to {LARGEST:g}"
        raise InputError(f"{name} must be {wanted}{limits}; it is {value:g}.")


@dataclass(frozen=True)
class Model:
    """fopdt: K·e^(−Ls)/(Ts + 1). ipdt: K·e^(−Ls)/s. ifopdt: K·e^(−Ls)/(s(Ts + 1)). Times are seconds.

    sopdt: K(lead·s + 1)·e^(−Ls) over (lag·s + 1)(lag2·s + 1), or with a `damping` Z over lag²s² + 2Z·lag·s + 1.
    isopdt: the same over s. A negative lead is an inverse response.
    """

    kind: ModelKind
    gain: float
    lag: float = 0.0
    delay: float = 0.0
    lag2: float = 0.0
    damping: float | None = None
    lead: float = 0.0

    def __post_init__(self) -> None:
        if self.kind not in get_args(ModelKind):
            raise InputError(f"{self.kind!r} is not a kind of model. Use fopdt, ipdt, ifopdt, sopdt or isopdt.")
        check_size("The gain", self.gain, signed=True)
        check_size("The lag", self.lag, zero=True)
        check_size("The dead time", self.delay, zero=True)
        if self.kind == "ipdt" and self.lag:
            raise InputError("An ipdt model has no lag. Use ifopdt.")
        if self.second_order:
            self._check_second_order()
        elif self.lag2 or self.lead or self.damping is not None:
            raise InputError(
                f"A model of the kind {self.kind} has no second lag, damping or lead. Use sopdt or isopdt."
            )

    def _check_second_order(self) -> None:
        check_size("The lag of a second-order model", self.lag)
        check_size("The second lag", self.lag2, zero=True)
        check_size("The lead", self.lead, zero=True, signed=True)
        if self.damping is not None and self.lag2:
            raise InputError("A second-order model has either a second lag or a damping. Leave one out.")
        if self.damping is not None and not _DAMPINGS[0] <= self.damping <= _DAMPINGS[1]:
            raise InputError(f"The damping must be from {_DAMPINGS[0]:g} to {_DAMPINGS[1]:g}; it is {self.damping:g}.")

    @property
    def second_order(self) -> bool:
        return self.kind in ("sopdt", "isopdt")

    @property
    def integrating(self) -> bool:
        return self.kind not in ("fopdt", "sopdt")

    @property
    def residence_time(self) -> float:
        lags = self.lag + self.lag2 if self.damping is None else 2 * self.damping * self.lag
        return self.delay + lags - self.lead

    @property
    def open_loop_time(self) -> float:
        """How long the process takes to level off by itself once it moves."""
        return math.inf if self.integrating else self.first_order.lag

    @cached_property
    def process(self) -> Process:
        lags: tuple[complex, ...] = tuple(lag for lag in (self.lag, self.lag2) if lag)
        if self.damping is not None:
            ratio = self.damping + cmath.sqrt(self.damping**2 - 1)
            pair = (ratio, ratio.conjugate()) if ratio.imag else (ratio.real, 1 / ratio.real)
            lags = tuple(self.lag * factor for factor in pair)
        return Process(self.gain, self.delay, lags, self.lead, self.integrating)

    @property
    def first_order(self) -> "Model":
        """The model that the published rules are given: this one, unless it is of second order."""
        return self._by_moments if self.second_order else self

    @cached_property
    def _by_moments(self) -> "Model":
        """L + T is the residence time, and T is e times the area under the unit step response up to it.

        These are eqs. 10 and 11 of Ingimundarson, "Robust tuning procedures of dead-time compensating controllers".
        No reduction makes the process answer sooner, so L is at least the true dead time.
        """
        moving = max(self.residence_time - self.delay, 0.0)
        time = np.linspace(0, moving, 2001)
        shape = Process(1.0, 0.0, self.process.lags, self.lead)
        lag = min(max(math.e * float(np.trapezoid(shape.step(time), time)), 0.0), moving)
        kind: ModelKind = "fopdt" if not self.integrating else "ifopdt" if lag else "ipdt"
        return Model(kind, self.gain, lag, self.delay + moving - lag)

    def as_ipdt(self) -> "Model":
        """The nearest integrator with dead time: a lag joins the dead time, or stands in for the integrator."""
        model = self.first_order
        if self.integrating:
            return Model("ipdt", self.gain, 0.0, model.residence_time)
        if not model.lag:
            raise InputError("A self-regulating process with no lag is like no integrator. Give it a lag.")
        return Model("ipdt", self.gain / model.lag, 0.0, model.delay)


def check_first_order(model: Model) -> None:
    """For closed forms that hold for one lag alone."""
    if model.second_order:
        raise InputError("This holds only for a model with one lag. Pass model.first_order, which is the nearest.")
