"""A result, or a problem, as text for a terminal."""

import math
import textwrap
from collections.abc import Iterable, Iterator, Sequence

from identification.models.model import Model
from identification.problems import InputError, MissingFactError
from identification.units import format_bound, format_number, format_time
from tuning.analysis.design import Design
from tuning.analysis.plants import formula
from tuning.analysis.proposal import Proposal, assumptions, verdict
from tuning.analysis.requirements import COST_NAMES, FIXED_GAIN, Requirements
from tuning.analysis.simulation import Performance
from tuning.commands.listing import Listed, guaranteed, level_rows, listed
from tuning.rules import RULES
from tuning.rules.rule import ROUTINE_NOTES
from tuning.study.disturbances import ASSUMPTION as NO_MARGIN
from tuning.study.disturbances import FORMULA, benefit, rejection, remarks
from tuning.study.result import Result
from tuning.study.schedule import ASSUMPTION, curve_sentence, schedule_rule
from tuning.study.validation import validate

_WIDTH = 110
_FLAGS = {"excluded": "--exclude", "disturbances": "--disturbance"}


def printable(text: str) -> str:
    """Text from a file, without the control characters that a terminal would obey."""
    return "".join(character if character.isprintable() else " " if character.isspace() else "?" for character in text)


def complaint(problem: InputError) -> str:
    return f"lagtune: {printable(str(problem))}{_flags(problem.facts if isinstance(problem, MissingFactError) else ())}"


def _flags(facts: Iterable[str]) -> str:
    flags = [_FLAGS.get(fact, "--" + fact.replace("_", "-")) for fact in facts]
    return f" See {', '.join(flags)}." if flags else ""


def wrap(text: str, lead: str = "") -> str:
    return textwrap.fill(
        printable(text),
        _WIDTH,
        initial_indent=lead,
        subsequent_indent=" " * len(lead),
        break_on_hyphens=False,
    )


def readable(result: Result) -> str:
    design = result.design
    assert design is not None
    listing = listed(result, result.proposals)
    proposals = [entry.proposal for entry in listing]
    chosen = next((entry for entry in listing if result.selected and entry.proposal.rule == result.selected.rule), None)
    first = chosen.proposal if chosen else None
    answer = [verdict(chosen.proposal, chosen.design)] if chosen else []
    questions = result.open_questions
    sections = [
        [wrap(f"{notice}{_flags(notice.facts)}", f"? {notice.code}: ") for notice in questions],
        [wrap(line) for line in (*answer, result.reason) if line],
        list(_about_the_model(result, design)),
        [*_table(listing, design.requirements), *map(wrap, dict.fromkeys(e.remark for e in listing if e.remark))],
        list(_margins(first)) if first else [],
        list(_levels(result)),
        list(_disturbances(result, chosen)),
        [wrap(f"{p.rule}: {p.note}", "- ") for p in proposals if p.note not in ("", *ROUTINE_NOTES)]
        + [wrap(f"{missing.rule} has no solution. {missing.reason}", "- ") for missing in result.unavailable],
        [
            wrap(f"{notice}{_flags(notice.facts)}", f"! {notice.code}: ")
            for notice in result.warnings
            if notice.message != result.reason and notice not in questions
        ],
        [wrap(assumptions(design))],
    ]
    return "\n\n".join("\n".join(lines) for lines in sections if lines)


def _about_the_model(result: Result, design: Design) -> Iterator[str]:
    for reading in result.readings:
        roles = ", ".join(
            f"{role} = {name}" for role in ("time", "OP", "PV", "SP") if (name := getattr(reading.roles, role.lower()))
        )
        roles += (
            "".join(f", disturbance = {each.title}" for each in reading.recording.measured) if reading.recording else ""
        )
        if reading.joined_into is not None:
            roles = f"joined into {result.readings[reading.joined_into].source.name}"
        yield wrap(f"{reading.source.name}: {roles}", "Data   ")
    estimate, shown = result.estimate, design.typed or design.model
    origin = f"{estimate.method}, fit {estimate.fit_percent:.1f} %" if estimate else "typed"
    yield wrap(f"{_numbers(shown)} ({origin}); error area {format_number(design.area)}", "Model  ")
    if shown.second_order:
        yield wrap(f"The published rules take it as {_numbers(design.model)}.", " " * 7)
    if result.identification and design.process != shown.process:
        fit = result.identification.compare_process(design.process).fit_percent
        yield wrap(f"{formula(design.process)} (fit {fit:.1f} %). Figures and optimal rules use it.", "Best   ")
    if second := validate(result):
        own = f" The model alone fits {second.fit_percent:.1f} %." if second.detailed_curve is not None else ""
        yield wrap(f"{second.name}: {second.message}{own}", "Check  ")
    yield wrap(", ".join(_asked(result, design.requirements)), "Asked  ")


def _numbers(model: Model) -> str:
    parts = [f"gain {format_number(model.gain)}"]
    parts += [f"lag {format_time(model.lag)}"] if model.kind != "ipdt" else []
    parts += [f"second lag {format_time(model.lag2)}"] if model.lag2 else []
    parts += [f"damping {format_number(model.damping)}"] if model.damping else []
    parts += [f"lead {format_time(model.lead)}"] if model.lead else []
    return f"{model.kind}: {', '.join(parts)}, dead time {format_time(model.delay)}"


def _asked(result: Result, wanted: Requirements) -> Iterator[str]:
    yield f"dead time ± {format_time(wanted.delay_margin)}"
    if wanted.gain_range != FIXED_GAIN:
        yield "gain {:g} to {:g} times".format(*wanted.gain_range)
    yield f"worst Ms at most {format_number(wanted.max_ms)}"
    yield f"least {COST_NAMES[wanted.goal]}"
    if wanted.max_overshoot is not None:
        yield f"overshoot at most {wanted.max_overshoot:g} %"
    if wanted.level_limit and wanted.load_step:
        yield f"PV within ± {format_number(wanted.level_limit)} after a load of {format_number(wanted.load_step)}"
    if result.recordings and wanted.max_op_noise:
        span = f"{result.op_span[0]:g} to {result.op_span[1]:g} {result.units[0]}".strip()
        origin = "given" if result.op_span_origin == "given" else "inferred; see --op-span"
        yield f"OP noise at most {format_number(wanted.max_op_noise)} in a span of {span} ({origin})"


def _figure(value: float, digits: int = 3) -> str:
    return format_number(value, digits) if math.isfinite(value) else "-"


def _goal_figures(figures: Performance, wanted: Requirements) -> dict[str, str]:
    if wanted.goal == "level":
        load = wanted.load_step or 1.0
        return {"PV peak": _figure(load * figures.load_peak), "OP rate, /s": _figure(load * figures.op_rate)}
    overshoot = f"{figures.overshoot_percent:.0f} %" if math.isfinite(figures.overshoot_percent) else "-"
    tracking = {"SP IAE": _figure(figures.setpoint_iae, 4)} if wanted.goal == "setpoint" else {}
    return tracking | {"Load IAE": _figure(figures.load_iae, 4), "Overshoot": overshoot}


def _table(listing: Iterable[Listed], wanted: Requirements) -> Iterator[str]:
    rows = [("", "Rule", "Settings", "Guaranteed", "Worst Ms", *_goal_figures(Performance(), wanted))]
    for proposal, _, settings, _ in listing:
        guarantee, figures = proposal.guarantee, proposal.performance
        mark = "*" if proposal.recommended else ""
        rows.append(
            (
                mark,
                proposal.rule,
                settings,
                guaranteed(proposal),
                _figure(guarantee.worst_ms),
                *_goal_figures(figures, wanted).values(),
            )
        )
    return _aligned(rows)


def _aligned(rows: Sequence[Sequence[str]]) -> Iterator[str]:
    """The last cell of a short row runs on."""
    widths = [
        max(len(row[place]) for row in rows if len(row) == len(rows[0]) or place < len(row) - 1)
        for place in range(len(rows[0]))
    ]
    for row in rows:
        yield "  ".join(cell.ljust(width) for cell, width in zip(row, widths, strict=False)).rstrip()


def _levels(result: Result) -> Iterator[str]:
    if curve := result.gain_curve:
        yield wrap(curve_sentence(curve))
        if rule := schedule_rule(result):
            yield wrap(f"{RULES[rule].title} for each level. {ASSUMPTION}")
            rows = [("OP", "Gain", "Settings", "Guaranteed", "Worst Ms"), *(row.cells for row in level_rows(result))]
            yield from (f"   {line}" for line in _aligned(rows))


def _disturbances(result: Result, chosen: Listed | None) -> Iterator[str]:
    for each in result.disturbances:
        if model := each.model:
            yield wrap(f"{each.column} moves the PV as {_numbers(model)}.")
        if (feedforward := each.feedforward) and chosen:
            times = (f"{name} {format_time(getattr(feedforward, name), digits=4)}" for name in ("lead", "lag", "delay"))
            yield wrap(f"gain {format_number(feedforward.gain, 4)}, {', '.join(times)}", "   Feedforward: ")
            answer = rejection(each, chosen.design, chosen.proposal)
            yield wrap(" ".join([*([benefit(each, answer)] if answer else []), *remarks(each, chosen.design)]), "   ")
    if any(each.feedforward for each in result.disturbances):
        yield wrap(f"Add {FORMULA} times the change of the disturbance to the OP. {NO_MARGIN}")


def _margins(proposal: Proposal) -> Iterator[str]:
    margins = proposal.margins
    if margins.delay_range and margins.gain_margin and margins.phase_margin is not None:
        low, high = margins.delay_range
        span = f"from {format_bound(low, upper=False)} " + (f"to {format_bound(high)}" if math.isfinite(high) else "on")
        yield wrap(
            f"On the model: gain margin {format_number(margins.gain_margin)}, phase margin "
            f"{format_number(margins.phase_margin)}°, Ms {format_number(margins.ms)}, stable for dead times {span}."
        )
