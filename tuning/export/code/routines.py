"""A law unrolled into the assignments that every language's template prints.

Each section has a state x. A cycle works out d = input − x and the output level·input + boost·d, and then moves
x by rate·d, as `Section.sampled` describes.
"""

from dataclasses import dataclass, field

from tuning.export.code.laws import ZERO, Assign, Law, Path, Section

_FEWEST_EASING_CYCLES = 10
"""An error that is eased in over fewer cycles than this is a bump, one cycle late."""
SPARE_LINE = 1.25
"""Room in a delay line for a longer dead time in a later tuning."""


@dataclass
class Routines:
    """The caller supplies the settings, `cycle`, `sp`, `pv` and `op`, and for a dead time `fraction`.

    `tune` gives the coefficients and `start` the states at rest. `inputs` and `outputs` pass the two sides through
    their sections, and `sums` add the paths: `push` is for the dead time, and `total` is the rest. With what comes
    out of the dead time added, the new OP is op + solve·(total − op). `outputs` and `sums` run again with the
    limited OP, and then `advance`. `direct` is the part of op in `total`, and `pushed_direct` in `push`.
    """

    integrates: bool
    compensated: bool
    tune: list[Assign] = field(default_factory=list)
    start: list[Assign] = field(default_factory=list)
    inputs: list[Assign] = field(default_factory=list)
    outputs: list[Assign] = field(default_factory=list)
    sums: list[Assign] = field(default_factory=list)
    advance: list[Assign] = field(default_factory=list)
    states: dict[str, str] = field(default_factory=dict)

    @property
    def delayed(self) -> bool:
        return any(line.name == "push" for line in self.sums)

    @property
    def coefficients(self) -> list[str]:
        return _names(self.tune)

    @property
    def workings(self) -> list[str]:
        lines = [*self.start, *self.inputs, *self.outputs, *self.sums, *self.advance]
        return [name for name in _names(lines) if name not in self.states]


def unroll(law: Law, *, compensated: bool, own: str = "op") -> Routines:
    """`own` names the law's own part of the OP.

    With `compensated`, each state carries what rounding took from it (Kahan's summation).
    A slow lag moves by less than the last of 24 bits in a cycle, so without that it would stop short.
    """
    routines = Routines(bool(law.approach), compensated, list(law.derived))
    routines.states["gap"] = "the part of SP - PV at the start that is withheld"
    routines.start.append(Assign("gap", "sp - pv"))
    routines.inputs.append(Assign("aim", "sp - gap"))
    sections = list(dict.fromkeys(section for path in law.paths for section in path.sections))
    for number, section in enumerate(sections, 1):
        routines.tune += coefficients(section, number)
    ends = [_add_path(routines, path, sections, own) for path in law.paths]
    for delayed, total, direct in ((False, "total", "direct"), (True, "push", "pushed_direct")):
        chosen = [(path, *end) for path, end in zip(law.paths, ends, strict=True) if path.delayed == delayed]
        if chosen:
            routines.sums.append(Assign(total, _sum([(path, now) for path, now, _, _ in chosen])))
            routines.tune.append(Assign(direct, _sum([(p, gain) for p, _, _, gain in chosen if p.signal == "op"])))
        if chosen and delayed:
            routines.start.append(Assign("at_rest", _sum([(path, rest) for path, _, rest, _ in chosen])))
    if law.approach:
        shortest = (f"{_FEWEST_EASING_CYCLES:.1f} * cycle", *(["delay"] if routines.delayed else []))
        routines.tune += [
            Assign("approach", law.approach, shortest),
            # Padé's approximation of 1 − exp(−cycle/approach), which needs no library.
            Assign("easing", "1.0 / (approach / cycle + 0.5 + cycle / (12.0 * approach))"),
        ]
        routines.advance.append(Assign("gap", "gap - easing * gap"))
    return routines


def coefficients(section: Section, number: int | str) -> list[Assign]:
    lag, lead, level = section
    held = "" if level == ZERO else f"{lag} * {level}" if level else lag
    excess = f"({lead} - {held})" if lead and held else lead or f"-{held}"
    return [
        Assign(f"rate{number}", f"2.0 * cycle / (2.0 * {lag} + cycle)", at_most=("1.0",)),
        Assign(f"boost{number}", f"{excess} * rate{number} / cycle"),
    ]


def _add_path(routines: Routines, path: Path, sections: list[Section], own: str) -> tuple[str, str, str]:
    """The path's output now and at rest, and the part of its input that passes at once; all before its gain."""
    now, rest = {"sp": ("aim", "pv"), "pv": ("pv", "pv"), "op": (own, "op")}[path.signal]
    cycle, direct = routines.outputs if path.signal == "op" else routines.inputs, []
    for section in path.sections:
        number, kind = sum(name.startswith("x") for name in routines.states) + 1, sections.index(section) + 1
        x, d, y, lost = (f"{name}{number}" for name in ("x", "d", "y", "lost"))
        routines.states[x] = f"a lag on a path from {path.signal.upper()}"
        routines.start.append(Assign(x, rest))
        if routines.compensated:
            routines.states[lost] = f"what rounding has taken from {x}"
            routines.start.append(Assign(lost, ZERO))
            routines.advance += [
                Assign("move", f"rate{kind} * {d} + {lost}"),
                Assign("moved", f"{x} + move"),
                Assign(lost, f"move - (moved - {x})"),
                Assign(x, "moved"),
            ]
        else:
            routines.advance.append(Assign(x, f"{x} + rate{kind} * {d}"))
        steady = "" if section.level == ZERO else f"{_product(section.level, now)} + "
        cycle += [
            Assign(d, f"({now} - {x}) - {lost}" if routines.compensated else f"{now} - {x}"),
            Assign(y, f"{steady}boost{kind} * {d}"),
        ]
        now, rest = y, ZERO if section.level == ZERO else _product(section.level, x)
        direct.append(f"({section.level or '1.0'} + boost{kind})")
    return now, rest, _product(*direct)


def _product(*factors: str) -> str:
    return " * ".join(filter(None, factors))


def _sum(terms: list[tuple[Path, str]]) -> str:
    signed = " ".join(f"{'+' if path.sign > 0 else '-'} {_product(path.gain, value)}" for path, value in terms)
    return signed.removeprefix("+ ") or ZERO


def _names(lines: list[Assign]) -> list[str]:
    return list(dict.fromkeys(line.name for line in lines))
