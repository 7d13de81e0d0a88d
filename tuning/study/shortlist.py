"""The few proposals that are worth showing first, and the order of the rest."""

from tuning.analysis.proposal import OWN_SETTINGS, Proposal
from tuning.rules import RULES
from tuning.study.recommendation import can_run
from tuning.study.result import Result, Unavailable


def shortlist(result: Result) -> list[Proposal | Unavailable]:
    """The recommended one, the best PI, the published rules that the controller runs, and the user's own."""
    study = result.study
    offered = [p for p in result.proposals if p.rule in RULES and RULES[p.rule].role in ("published", "optimal")]
    offered.sort(
        key=lambda p: (not p.recommended, not p.guarantee.holds, p.guarantee.worst_ms > study.max_ms, rank(result, p))
    )
    best = [next((p.rule for p in offered if can_run(p, structure)), None) for structure in (study.structure, "pi")]
    predictor = "msp" if result.model and result.model.integrating else "fppi"
    published = (predictor, "dro") if study.structure == "any" else ("dro",)
    entries: dict[str | None, Proposal | Unavailable] = {proposal.rule: proposal for proposal in result.proposals}
    entries |= {missing.rule: missing for missing in result.unavailable}
    rules = dict.fromkeys((*best, *published, *OWN_SETTINGS, study.selected))
    return [entries[rule] for rule in rules if rule in entries]


def rank(result: Result, proposal: Proposal) -> tuple[bool, float]:
    """Lower is better for the goal."""
    assert result.design is not None
    wanted = result.design.requirements
    return not wanted.met_by(proposal.performance), wanted.cost(proposal.performance)
