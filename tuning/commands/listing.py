"""Tunings as `tune` lists them: a PI or PID in the terms of the study's block, and judged as that runs it."""

import math
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from identification.problems import InputError
from identification.units import format_bound, format_number
from tuning.analysis.design import Design
from tuning.analysis.proposal import Proposal
from tuning.controllers.settings import describe, settings_of
from tuning.study.result import Result, design_of
from tuning.study.schedule import level_tunings


class Listed(NamedTuple):
    """The `remark` says what form the settings are in."""

    proposal: Proposal
    design: Design
    settings: str
    remark: str = ""


class LevelRow(NamedTuple):
    """The cells are the OP, the gain, the settings, the margin and the worst Ms; or the first two and a reason."""

    cells: tuple[str, ...]
    fails: bool = False


def listed(result: Result, proposals: Iterable[Proposal]) -> list[Listed]:
    return [_listed(result, proposal) for proposal in proposals]


def guaranteed(proposal: Proposal) -> str:
    guarantee = proposal.guarantee
    margin = "any" if math.isinf(guarantee.delay_margin) else f"± {format_bound(guarantee.delay_margin)}"
    return margin if guarantee.holds else "UNSTABLE" if not proposal.margins.stable else f"FAILS, {margin}"


def level_rows(result: Result) -> Iterator[LevelRow]:
    for each in level_tunings(result):
        level = " to ".join(map(format_number, each.level.op)), format_number(each.level.gain)
        if not (each.result and each.proposal):
            yield LevelRow((*level, each.reason))
            continue
        proposal, _, settings, _ = _listed(each.result, each.proposal)
        if proposal.controller.kind != "pid":  # A predictor's model differs from level to level too.
            settings = ", ".join(
                f"{name} {format_number(value or 0)}" for name, value in settings_of(proposal.controller).items()
            )
        cells = *level, settings, guaranteed(proposal), format_number(proposal.guarantee.worst_ms)
        yield LevelRow(cells, fails=not proposal.guarantee.holds)


def _listed(result: Result, proposal: Proposal) -> Listed:
    general = Listed(proposal, design_of(result), describe(proposal.controller))
    if proposal.rule == "given":  # So `check` does without the exports.
        return general
    from tuning.export.blocks import has_block, on_block

    if not has_block(result, proposal):
        return general
    try:
        block = on_block(result, proposal)
    except InputError as problem:
        return general._replace(remark=f"Settings with kp are in the general form. {problem}")
    remark = f"A PI or PID is given as on the sheet {block.numbers.vendor.title}. See --block."
    return Listed(block.proposal, block.design, block.numbers.line, remark)
