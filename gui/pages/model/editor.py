"""The model's numbers, which can be typed over, and the choice of how it is identified."""

from dataclasses import replace
from functools import partial

from PySide6.QtWidgets import QWidget

from gui.pages.page import card
from gui.session import Session
from gui.terms import METHODS, MODEL_KINDS, TIPS, area_unit, gain_unit
from gui.widgets.fields import Choice, NumberField, TimeField
from gui.widgets.layout import button, column, form, row
from gui.widgets.text import Label
from identification.models.model import Model, ModelKind
from tuning.analysis.plants import as_kind, formula

_PROCESSES = [
    ("Detect", "auto"),
    ("Self-regulating", "stable"),
    ("Integrating", "integrating"),
    ("Integrator, no lag", "ipdt"),
    ("Integrator and lag", "ifopdt"),
    ("Second order", "second-order"),
]
_FITS = [("The better fit", "auto"), ("Least squares", "least-squares"), ("Moments", "moments")]
_FORMULAS = {"fopdt": "K·e^(−Ls) / (Ts + 1)", "ipdt": "K·e^(−Ls) / s", "ifopdt": "K·e^(−Ls) / (s·(Ts + 1))"}


class ModelEditor(QWidget):
    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        kinds = [(text, kind) for kind, text in MODEL_KINDS.items()]
        self.kind = Choice("Kind", self._change_kind, kinds, tip="Each kind also has a dead time.")
        self.gain = NumberField("Gain K", partial(self._change, "gain"), tip=TIPS["gain"])
        self.lag = TimeField("Lag T", partial(self._change, "lag"), tip=TIPS["lag"])
        self.delay = TimeField("Dead time L", partial(self._change, "delay"), tip=TIPS["delay"])
        self.area = NumberField("Error area A", self._change_area, placeholder="exact", tip=TIPS["area"])
        self.lag2 = TimeField("Second lag T₂", self._change_lag2, placeholder="none", tip=TIPS["lag2"])
        self.damping = NumberField("Damping ζ", self._change_damping, placeholder="none", tip=TIPS["damping"])
        self.lead = TimeField(
            "Lead", lambda lead: self._change("lead", lead or 0.0), placeholder="none", tip=TIPS["lead"]
        )
        self._further = self.lag2, self.damping, self.lead
        self._form = form(self.kind, self.gain, self.lag, *self._further, self.delay, self.area)
        self.origin = Label(role="muted", wrap=True)
        self.restore = button("Back to the identified model", lambda: session.edit(model=None), "link")
        self.process = Choice(
            "Process",
            lambda process: session.edit(process=process, model=None),
            _PROCESSES,
            tip="A self-regulating PV levels off after a step of the OP. An integrating one keeps ramping.",
        )
        self.fit = Choice(
            "Method",
            lambda fit: session.edit(fit=fit, model=None),
            _FITS,
            tip="Moments takes the model from areas under the curves. Least squares fits any shape of test.",
        )
        self._numbers = card("Model", self._form, self.origin, row(self.restore, None))
        self._choices = card("Identification", form(self.process, self.fit))
        self.setLayout(column(self._numbers, self._choices))

    @property
    def _model(self) -> Model | None:
        return self._session.study.model or self._session.result.model

    def refresh(self) -> None:
        session, study, result, model = self._session, self._session.study, self._session.result, self._model
        self._choices.setVisible(bool(study.sources))
        self.process.show_value(study.process)
        self.fit.show_value("least-squares" if study.process == "second-order" else study.fit)
        self.fit.setEnabled(study.process != "second-order")
        self._numbers.setVisible(model is not None)
        if model is None:
            return
        self.kind.show_value(model.kind)
        self.gain.show_value(model.gain, gain_unit(model.integrating, result.units))
        self.lag.show_value(model.lag, session.time_unit)
        self.delay.show_value(model.delay, session.time_unit)
        self._form.setRowVisible(self.lag, model.kind != "ipdt")
        self.lag2.show_value(model.lag2 or None, session.time_unit)
        self.damping.show_value(model.damping)
        self.lead.show_value(model.lead or None, session.time_unit)
        for field in self._further:
            self._form.setRowVisible(field, model.second_order)
        # With recordings the error is measured, and is not the user's to make smaller.
        self.area.entry.setReadOnly(bool(study.sources))
        self.area.entry.setPlaceholderText("" if study.sources else "exact")
        measured = result.design.area if result.design else None
        self.area.show_value(measured if study.sources else study.error_area or None, area_unit(model, result.units))
        self.restore.setVisible(bool(study.model and study.sources))
        self.origin.setText(f"{_FORMULAS.get(model.kind) or formula(model.process)}\n{self._origin()}")

    def _origin(self) -> str:
        study, estimate = self._session.study, self._session.result.estimate
        if not study.sources:
            return "With no error area the model is taken as exact." if not study.error_area else "Typed."
        if study.model or not estimate:
            return "Edited. The guarantee still rests on the recordings."
        return f"By {METHODS[estimate.method].lower()}. Type to edit it."

    def _change(self, name: str, value: float) -> None:
        if model := self._model:
            self._session.edit(model=replace(model, **{name: value}))  # type: ignore[arg-type]

    def _change_kind(self, kind: ModelKind) -> None:
        if (model := self._model) and kind != model.kind:
            self._session.edit(model=as_kind(model, kind))

    def _change_lag2(self, lag2: float | None) -> None:
        if model := self._model:
            self._session.edit(model=replace(model, lag2=lag2 or 0.0, damping=None if lag2 else model.damping))

    def _change_damping(self, damping: float | None) -> None:
        if model := self._model:
            self._session.edit(model=replace(model, damping=damping, lag2=model.lag2 if damping is None else 0.0))

    def _change_area(self, area: float | None) -> None:
        self._session.edit(error_area=area or 0.0)
