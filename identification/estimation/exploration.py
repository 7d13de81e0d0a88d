"""The search for every explanation of a recording that the data allow.

Least squares finds only the nearest optimum, so the search follows several starts: the plain fits, the valleys of a
scan with loads, and the mirror images of the best explanation so far.
"""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from identification.estimation.coincidence import gain_factor, step_with
from identification.estimation.criterion import (
    LIMIT,
    LOAD_PRICE,
    coincidence_price,
    criterion,
    is_seen,
    refitted,
    settled,
)
from identification.estimation.detection import revisions, with_a_load, with_cycles
from identification.estimation.disturbances import Cycle, Disturbance, Drift, LaggedLoad, Load
from identification.estimation.explanations import (
    BENDING_LOADS,
    Explanation,
    is_far_fetched,
    is_same_edge,
    is_same_response,
    is_unsettled,
    leaves_noise,
    of_any_order,
    simplified,
    with_higher_orders,
)
from identification.estimation.least_squares import Experiment, Fit, polish, start_fit
from identification.estimation.load_scan import known_disturbances, scan_with_loads
from identification.estimation.search import aliases
from identification.models.parametrisation import DELAY, GAIN, IFOPDT, Parametrisation
from identification.signals.feedback import Feedback

_MOST_ROUNDS = 6
_MOST_STARTS, _MOST_EXPLANATIONS, _MOST_MIRRORS = 5, 9, 2
_START_WINDOW = 30.0
"""A start is followed if its criterion, less what following others has gained, is within this of the best."""
_DURING = 0.7
"""A load within this part of the residence time from a step overlaps with its response."""


def explore(plain: list[Fit], feedback: Feedback) -> list[Explanation]:
    """The likeliest first. `plain` are simple fits to one experiment, with no disturbances."""
    search = _Search(feedback)
    # A resonance can mimic a cycle, and loads can too, so cycles are sought before either.
    first = with_cycles(settled(_with_known(plain[0])))
    search.follow(first)
    (solution,) = first.solutions
    cycles = {
        each: effect
        for each, effect in zip(solution.experiment.disturbances, solution.effects, strict=True)
        if isinstance(each, Cycle)
    }
    experiment = replace(plain[0].experiments[0], disturbances=tuple(cycles))
    scanned = scan_with_loads(experiment, experiment.samples.pv - sum(cycles.values()), feedback.sign)
    starts = [_with_known(fit, *cycles) for fit in plain[1:]]
    starts += [polish(fit) for fit in scanned if search.is_new(fit, plain)]
    # Starts that have met at one optimum have the same criterion.
    for _, start in sorted({round(criterion(fit)): fit for fit in map(settled, starts)}.items()):
        if search.is_promising(start):
            search.follow(start)
    if search.found:
        search.try_loads_for_dynamics(plain)
        search.try_mirror_images()
    return sorted(search.found, key=lambda each: each.score)


class _Search:
    def __init__(self, feedback: Feedback) -> None:
        self.found: list[Explanation] = []
        self._feedback, self._gained, self._followed = feedback, 0.0, 0

    @property
    def _best(self) -> Explanation:
        return min(self.found, key=lambda each: each.score)

    @property
    def _raised(self) -> int:
        return sum(len(each.fits) > 1 for each in self.found)

    @property
    def _is_quiet(self) -> bool:
        """Whether the best explanation so far needs no load, and leaves no wander for another to hide behind."""
        return bool(self.found) and not _loads(self._best.best) and leaves_noise(self._best.best)

    def _add(self, explanation: Explanation) -> None:
        if self._feedback.allows(explanation.process):
            self.found.append(explanation)

    def _is_known(self, new: Explanation) -> bool:
        alike = (each for each in self.found if len(each.fits) > 1 and is_same_response(each.process, new.process))
        return any(
            abs(each.score - new.score) < 1 and len(each.best.unknowns) == len(new.best.unknowns) for each in alike
        )

    def follow(self, start: Fit) -> None:
        """Raise the model order and revise the disturbances in turn, until neither changes."""
        explanation = with_higher_orders(start)
        for _ in range(_MOST_ROUNDS):
            if self._is_known(explanation):
                break
            self._add(explanation)
            better, *others = revisions(explanation.best)
            for other in others:
                if other is not explanation.best and criterion(other) < explanation.score + LIMIT:
                    self._add(Explanation((other,)))
            if better is explanation.best:
                break
            explanation = of_any_order(better)
        self._gained, self._followed = max(self._gained, criterion(start) - explanation.score), self._followed + 1

    def is_new(self, scanned: Fit, plain: list[Fit]) -> bool:
        """A quiet record can be rivalled only by one load that swaps roles with the response."""
        if self._is_quiet:
            return _loads(scanned) <= 1 and not is_same_edge(scanned.process, self._best.process)
        known = len(known_disturbances(scanned.experiments[0], scanned.process))
        more = len(scanned.experiments[0].disturbances) > known
        return more or not any(is_same_response(scanned.process, fit.process) for fit in plain)

    def is_promising(self, start: Fit) -> bool:
        """Whether a start could come near the best explanation, if it gains as much as other starts did."""
        if not self.found:
            return True
        best, score = self._best, criterion(start)
        if self._followed > 1 and not is_seen(best.best) and score > best.score - LIMIT:
            return False  # Nothing stands out, and more stories about noise would not change that.
        if score < best.score:
            return self._raised < 2 * _MOST_EXPLANATIONS
        if self._followed >= _MOST_STARTS or self._raised >= _MOST_EXPLANATIONS:
            return False
        if self._is_quiet:
            alike = is_same_response(start.process, best.process)
            return not alike and score - min(self._gained, 2 * _START_WINDOW) < best.score + _START_WINDOW
        if (
            is_same_response(start.process, best.process)
            and _loads(start) >= _loads(best.best)
            and leaves_noise(best.best)
        ):
            return False
        # Several loads, or a far-fetched process, can mimic one load on a process of higher order and win at the start.
        simple = _loads(start) == 1 <= _loads(best.best) and not start.form.integrating
        return simple or score - self._gained < best.score + _START_WINDOW

    def try_loads_for_dynamics(self, plain: list[Fit]) -> None:
        """Where the best process is far-fetched, a plain one gets a full search, with the same loads or with one."""
        best = self._best.best
        if not (is_far_fetched(best) and is_seen(best)):
            return
        kept = tuple(each for each in best.experiments[0].disturbances if each != Drift())
        for fit in plain:
            if not fit.form.integrating and fit.sign == best.sign:
                start = refitted(fit.with_disturbances(0, kept))
                self.follow(start if _loads(start) else with_a_load(start))

    def try_mirror_images(self) -> None:
        best = self._best
        for fit in (*_other_edges(best.best), *map(polish, aliases(best.best))):
            if criterion(fit) < best.score + 2 * LIMIT:
                alone = Explanation((polish(fit),))
                self._add(of_any_order(alone.best) if alone.score < best.score else alone)
        self._try_other_steps([each for each in self.found if each.score < best.score + LIMIT])
        if best.process.lead > 0 and (plainer := [fit for fit in best.fits if not fit.form.lead]):
            # A slow tail can mimic a drift or a load so well that neither seems worth adding to it.
            without = settled(min(plainer, key=criterion))
            if (better := revisions(without)[0]) is not without:
                self._add(of_any_order(better))
        if is_unsettled(best.best):
            self._try_integrator(best, BENDING_LOADS)
        elif not best.process.integrating and _is_open_loop_step(best.best):
            self._try_integrator(best, 1)  # A load that balances the step makes a ramp level off.
        elif best.process.integrating and best.process.lags and (best.process.lead or not leaves_noise(best.best)):
            # No single lag fits the start of a slow rise that has a second one, so no plain fit leads there.
            levelling = _as_long_lag(best.best)
            if criterion(levelling) < best.score + LIMIT:
                self._add(of_any_order(levelling))

    def _try_other_steps(self, likely: list[Explanation]) -> None:
        """Away from the edge itself, the mirror image has another shape too, so its order is sought anew."""
        mirrors = (refitted(fit) for each in likely for fit in _other_steps(each.best))
        for mirror in sorted(mirrors, key=criterion)[:_MOST_MIRRORS]:
            if criterion(mirror) < self._best.score + 3 * _START_WINDOW:
                # A coincidence may keep it from being shown, but not from the band.
                other = of_any_order(mirror)
                behind = max(other.score - self._best.score - 1, 0.0)
                self._add(replace(other, waived=min(coincidence_price(other.best), behind)))

    def _try_integrator(self, best: Explanation, most_loads: int) -> None:
        """A few loads bend a ramp as a long lag or an overshoot does."""
        alike = (each for each in self.found if each.process.integrating and is_same_edge(each.process, best.process))
        if any(each.score < best.score + LIMIT for each in alike):
            return
        bent = _as_bent_ramp(best.best)
        while True:
            self._add(found := Explanation((bent,)))
            if found.score < best.score + LIMIT:
                self.follow(bent)
            if found.score - _loads(bent) * LOAD_PRICE < best.score + LIMIT or _loads(bent) >= most_loads:
                return
            bent = with_a_load(bent)


def _loads(fit: Fit) -> int:
    return sum(isinstance(each, Load) and each.given is None for each in fit.experiments[0].disturbances)


def _is_open_loop_step(fit: Fit) -> bool:
    samples = fit.experiments[0].samples
    return len(samples.steps[0]) == 1 and samples.recording.loop != "closed"


def _with_known(fit: Fit, *cycles: Disturbance) -> Fit:
    return fit.with_disturbances(0, (*cycles, *known_disturbances(fit.experiments[0], fit.process)))


def _as_bent_ramp(fit: Fit) -> Fit:
    """The ramp that is tangent to the step response where that is steepest, and one more load that bends it."""
    process = fit.process
    time, period = np.linspace(0, fit.experiments[0].samples.duration, 400, retstep=True)
    rise = replace(process, gain=1.0, delay=0.0).step(time)
    steepest = int(np.diff(rise).argmax())
    slope = max(float(rise[steepest + 1] - rise[steepest]), 1e-12) / period
    lag = max(time[steepest] - rise[steepest] / slope, fit.period)
    parameters = np.array([fit.parameters[GAIN] + math.log(slope), process.delay, math.log(lag)])
    kept = tuple(each for each in fit.experiments[0].disturbances if each != Drift())
    samples = fit.experiments[0].samples
    loads = (Load((float(time),)) for time in np.linspace(samples.first_move, samples.duration - process.delay, 14))
    records = (fit.with_disturbances(0, (Drift(), *kept, load)).experiments for load in list(loads)[2:-1])
    ramps = (start_fit(IFOPDT, fit.sign, each, parameters) for each in records)
    return refitted(min(ramps, key=lambda ramp: float(ramp.residuals[0].std())))


def _as_long_lag(fit: Fit) -> Fit:
    """With no disturbances, and a lag longer than the record in place of the integrator."""
    process, samples = fit.process, fit.experiments[0].samples
    long, short = 3 * samples.duration, simplified(fit).process.lags[0].real
    parameters = np.array([fit.parameters[GAIN] + math.log(long), process.delay, math.log(long), math.log(short)])
    start = start_fit(Parametrisation(False, 2), fit.sign, (Experiment.plain(samples),), parameters)
    return refitted(_with_known(start))


def _other_edges(fit: Fit) -> Iterator[Fit]:
    """After a single move the response and a load have the same shape, so they can change places."""
    (solution,) = fit.solutions
    samples, present = solution.experiment.samples, solution.experiment.disturbances
    for place, (each, sizes) in enumerate(zip(present, solution.sizes, strict=True)):
        if type(each) is Load and each.given is None and samples.op[-1]:
            later, ratio = each.places[0] - samples.first_move, float(sizes[0] / samples.op[-1])
            if fit.process.delay + later >= 0 and ratio:
                parameters = fit.parameters.copy()
                parameters[[GAIN, DELAY]] += math.log(abs(ratio)), later
                moved = [
                    replace(other, places=((samples.first_move if k == place else other.places[0]) - later,))
                    if type(other) is Load
                    else other
                    for k, other in enumerate(present)
                ]
                experiments = fit.with_disturbances(0, tuple(moved)).experiments
                yield Fit(fit.form, math.copysign(1, fit.sign * ratio), experiments, parameters)


def _other_steps(fit: Fit) -> Iterator[Fit]:
    """A load at one edge of a pulse is the same as another gain with a load at the other edge.

    One with its own lag is the same as another shape, which is left to the fit that follows.
    """
    (solution,) = fit.solutions
    times, present = solution.experiment.samples.steps[0], solution.experiment.disturbances
    for place, (each, sizes) in enumerate(zip(present, solution.sizes, strict=True)):
        if len(times) == 2 and type(each) is Load and (factor := gain_factor(each, sizes, solution, _DURING)):
            parameters = fit.parameters.copy()
            parameters[GAIN] += math.log(abs(factor))
            near, far = times[np.abs(times - each.places[0]).argsort()].tolist()
            moved = Load((far + each.places[0] - near,))
            experiments = fit.with_disturbances(0, (*present[:place], moved, *present[place + 1 :])).experiments
            yield Fit(fit.form, math.copysign(1, fit.sign * factor), experiments, parameters)
        elif len(times) == 2 and type(each) is LaggedLoad and each.given is None and step_with(each, solution, _DURING):
            near, far = times[np.abs(times + fit.process.delay - each.places[0]).argsort()].tolist()
            moved = LaggedLoad((far + each.places[0] - near, each.places[1]))
            yield fit.with_disturbances(0, (*present[:place], moved, *present[place + 1 :]))
