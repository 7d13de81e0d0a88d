"""The analyses take a model as it is typed, or any process."""

from dataclasses import replace
from typing import Any, TypeVar

import numpy as np

from identification.models.model import Model, ModelKind
from identification.models.process import Process
from identification.units import format_number

Plant = Model | Process
SamePlant = TypeVar("SamePlant", bound=Plant)


def process_of(plant: Plant) -> Process:
    return plant.process if isinstance(plant, Model) else plant


def total_lag(plant: Plant) -> float:
    return sum(abs(lag) for lag in process_of(plant).lags)


def phase_lag(plant: Plant, omega: Any) -> Any:
    """In radians, with every turn counted and without the sign of the gain."""
    process = process_of(plant)
    lags = sum(np.angle(1 + 1j * omega * lag) for lag in process.lags)
    return omega * process.delay + lags - np.arctan(omega * process.lead) + process.integrating * np.pi / 2


def varied(plant: SamePlant, gain_factor: float, lag_factor: float, delay: float) -> SamePlant:
    """The plant with another gain and dead time. `lag_factor` stretches every lag, and the lead with them."""
    changes: dict[str, Any] = {"gain": plant.gain * gain_factor, "delay": delay, "lead": plant.lead * lag_factor}
    if isinstance(plant, Process):
        changes["lags"] = tuple(lag * lag_factor for lag in plant.lags if lag_factor)
    else:
        changes |= {"lag": plant.lag * lag_factor, "lag2": plant.lag2 * lag_factor}
        if plant.second_order and not lag_factor:
            changes |= {"kind": "ipdt" if plant.integrating else "fopdt", "damping": None}
    return replace(plant, **changes)


def as_kind(model: Model, kind: ModelKind) -> Model:
    """A model of another kind, with as many of the same numbers as that kind has."""
    if kind in ("sopdt", "isopdt"):  # These need a lag, so a model with none gives half of its dead time for one.
        moved = 0.0 if model.lag else model.delay / 2
        return replace(model, kind=kind, lag=model.lag or moved or 1.0, delay=model.delay - moved)
    model = model.first_order
    return Model(kind, model.gain, 0.0 if kind == "ipdt" else model.lag, model.delay)


def formula(process: Process) -> str:
    """The transfer function in one line, with times in seconds."""

    def factor(time: complex) -> str:
        if time.imag:
            return f"({format_number(abs(time) ** 2)}s² + {format_number(2 * time.real)}s + 1)"
        return f"({format_number(time.real)}s + 1)"

    above = format_number(process.gain) + (factor(process.lead) if process.lead else "")
    above += f"·e^(−{format_number(process.delay)}s)" if process.delay else ""
    below = ["s"] * process.integrating + [factor(lag) for lag in process.lags if lag.imag >= 0]
    return f"{above} / ({''.join(below)})" if len(below) > 1 else " / ".join([above, *below])
