"""How far are the optimal PI and PID from the best of their own kind, designed on the true plant?

python -m tests.benchmarks.optimality [--plants 72] [--seed 1 ...] [--margins 0.1 0.5] [--late]

There is no limit on OP noise. "From the test" is the whole product on a simulated recording. "From the true plant"
hands the search the plant itself, so what it loses is the search's alone, and the rest is the price of the error band.

The OP moves exactly when it is logged, which no open-loop log can show. With --late it moves at a random time since
the sample before, as a logger that runs by its own clock would have it.
"""

import argparse
import hashlib
import json
import tempfile
from concurrent.futures import ProcessPoolExecutor
from copy import deepcopy
from dataclasses import replace
from itertools import product
from pathlib import Path

import numpy as np

from identification.error_band.band import ErrorBand
from identification.models.model import LARGEST
from identification.models.process import Process
from tests.benchmarks import referee
from tests.benchmarks.plants import FAMILIES, TESTS, as_csv, draw_plant, record, schedule
from tuning import DelayMargin, InputError, Source, Specifications, Study, evaluate
from tuning.analysis.design import Design
from tuning.controllers.settings import settings_of
from tuning.rules import RULES

RULE_NAMES = {"pi-optimal": "PI", "pid-optimal": "PID"}
ROUTES = ("test", "true plant")


def optima(plant, margin):
    """The referee's best PI, and the least IAE for each rule. They are costly, so they are kept on disk."""
    key = hashlib.sha256(Path(referee.__file__).read_bytes() + repr((plant, margin)).encode()).hexdigest()
    path = Path(tempfile.gettempdir()) / "lagtune-optima" / f"{key}.json"
    if not path.exists():
        kp, ti, least = referee.best_pi(plant, margin)
        found = {"pi": [kp, ti], "pi-optimal": least, "pid-optimal": referee.best_pid(plant, margin, (kp, ti))[1]}
        path.parent.mkdir(exist_ok=True)
        path.write_text(json.dumps(found))
    return json.loads(path.read_text())


def draw_case(seed, number, margins=(0.1, 0.5), late=False):
    rng = np.random.default_rng([seed, number, 6])
    family, test = list(FAMILIES)[number % len(FAMILIES)], TESTS[number // len(FAMILIES) % len(TESTS)]
    plant = draw_plant(rng, family)
    best = optima(plant, margin := rng.uniform(*margins) * plant.delay)
    cautious = np.array(best["pi"]) * rng.uniform((0.5, 1.2), (0.8, 2))
    level, memory, logged = rng.uniform(0.003, 0.02), rng.choice([0, rng.uniform(0.5, 0.95)]), plant
    if late and test != "closed loop":
        period = schedule(deepcopy(rng), plant, test)[0][1]
        logged = replace(plant, delay=plant.delay - np.random.default_rng([seed, number, 7]).random() * period)
    columns = record(rng, logged, test, level, memory, cautious)
    source = Source("simulated.csv", as_csv(columns))
    study = Study(sources=(source,), delay_margin=DelayMargin(margin), max_op_noise=LARGEST)
    return {"groups": (family, test), "plant": plant, "margin": margin, "best": best, "study": study}


def knowing(plant, design):
    """The same request with the true plant in place of the error band."""
    poles = np.roots(np.trim_zeros(plant.denominator, "b"))
    lags = tuple(complex(lag) if lag.imag else float(lag.real) for lag in -1 / poles)
    lead = plant.numerator[0] / plant.numerator[-1] if len(plant.numerator) > 1 else 0.0
    process = Process(plant.numerator[-1], plant.delay, lags, lead, plant.integrating)
    band = ErrorBand(process, np.ones(1), np.ones(1, complex), np.zeros(1), plant.delay)
    return Design(design.model, band, design.requirements)


def on_the_plant(case, rule, design):
    """The IAE over the referee's least, whether the loop keeps the margin, and its Ms. None with no tuning."""
    try:
        settings = settings_of(RULES[rule].tune(design, Specifications()).controller)
    except InputError:
        return None
    judge = referee.Referee(case["plant"], case["margin"])
    stable, ms = judge.robustness("pid", settings)
    return judge.load_iae("pid", settings) / case["best"][rule] if np.isfinite(ms) else np.inf, stable, ms


def score(case):
    try:
        design = evaluate(case["study"]).design
    except InputError:
        return {"groups": case["groups"]}
    designs = dict(zip(ROUTES, (design, knowing(case["plant"], design)), strict=True))
    scores = {(rule, route): on_the_plant(case, rule, designs[route]) for rule in RULE_NAMES for route in ROUTES}
    return {"groups": case["groups"], **scores}


def run_case(arguments):
    return score(draw_case(*arguments))


def _row(name, outcomes, key):
    scores = [outcome.get(key) for outcome in outcomes]
    found = [score for score in scores if score]
    # A plant that gets no tuning counts as the worst, so that refusing cannot improve the figures.
    median, high = np.percentile([score[0] if score else np.inf for score in scores], [50, 90], method="higher")
    broken, ms = sum(not score[1] for score in found), max((score[2] for score in found), default=np.nan)
    return f"| {name} | {len(found)} of {len(scores)} | {broken} | {ms:.2f} | {median:.3f} | {high:.3f} |"


def report(outcomes):
    print(
        "| Tuning | Plants tuned | Unstable within the margin | Worst true Ms | IAE ratio, median | 90th percentile |"
    )
    print("|---|---|---|---|---|---|")
    for rule, name in RULE_NAMES.items():
        for route in ROUTES:
            print(_row(f"{name} from the {route}", outcomes, (rule, route)))
    for rule, name in RULE_NAMES.items():
        for group in (*FAMILIES, *TESTS):
            if members := [outcome for outcome in outcomes if group in outcome["groups"]]:
                print(_row(f"{name} from the test: {group}", members, (rule, "test")))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--plants", type=int, default=72)
    parser.add_argument("--seed", type=int, nargs="+", default=[1], help="each gives that many plants")
    parser.add_argument("--margins", type=float, nargs=2, default=(0.1, 0.5), help="as parts of the dead time")
    parser.add_argument("--late", action="store_true", help="log each move of the OP up to a sample late")
    options = parser.parse_args()
    cases = product(options.seed, range(options.plants), [options.margins], [options.late])
    with ProcessPoolExecutor() as pool:
        report(list(pool.map(run_case, cases)))
