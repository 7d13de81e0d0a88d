"""Speed in CPU time, with each peer in its best form in the same run.

python -m tests.benchmarks.speed [--quick] [--only JOB ...] [FOLDER ...]

--quick leaves out ten million rows. `lagtune tune` is timed on every file in the folders.
"""

import argparse
import tempfile
import time
import warnings
from pathlib import Path

import numpy as np
from scipy.optimize import least_squares
from scipy.signal import lfilter

from identification.estimation.search import plain_fit
from identification.models.parametrisation import FOPDT
from identification.signals.resampling import prepare
from tests.benchmarks import window
from tests.benchmarks.plants import as_csv, plant
from tests.benchmarks.processes import ROOT, run_python
from tests.identification.simulated import open_loop
from tuning import FPPI, Model, Source, Study
from tuning.analysis.margins import margins
from tuning.study.evaluation import stages

HEATER = plant(0.7, 8, [140, 18])
READERS = {
    "loadtxt": "import numpy; numpy.loadtxt(path, delimiter=',', skiprows=1)",
    "pyarrow": "from pyarrow import csv; csv.read_csv(path, csv.ReadOptions(use_threads=False))",
}


def seconds(job, repeats=1):
    times = []
    for _ in range(repeats):
        start = time.process_time()
        job()
        times.append(time.process_time() - start)
    return float(np.median(times))


def step_test(rows, seed=0):
    return open_loop(HEATER, 999, 999 / (rows - 1), (50, 50), noise=0.005, seed=seed)


def whole_job():
    """Each run has other noise, so nothing is reused. The first only loads the libraries."""
    runs = []
    for seed in range(8):
        test = step_test(1000, seed)
        source = Source("step.csv", as_csv({"time": test.time, "op": test.op, "pv": test.pv}))
        start, reached = time.process_time(), {}
        for result in stages(Study(sources=(source,))):
            reached.setdefault(result.stage, time.process_time() - start)
        assert result.recommended
        runs.append([reached["model"], reached["done"]])
    model, done = np.median(runs[1:], axis=0)
    return [("1,000 rows: file to model, s", model, done), ("1,000 rows: file to all proposals, s", done, 0.5)]


def best_script(test):
    """scipy's Levenberg-Marquardt around the exact difference equation, from a fair first guess. Its squared error."""

    def errors(guess):
        gain, lag, delay, offset = guess
        whole, part = divmod(abs(delay) / test.sample_time, 1)
        pole, early = np.exp(-test.sample_time / abs(lag) * np.array([1, 1 - part]))
        late = np.append(np.zeros(int(whole) + 1), test.op)[: len(test.op)]
        return offset + gain * lfilter([1 - early, early - pole], [1, -pole], late) - test.pv

    return 2 * least_squares(errors, [1.0, 100.0, 10.0, 0.0], method="lm").cost


def fit_alone():
    """Both fit an FOPDT with no disturbances. Lagtune's search for disturbances and richer processes comes on top."""
    test, found = step_test(1000), {}
    jobs = (
        (lambda: found.update(ours=plain_fit(FOPDT, [prepare(test, test.used)])), 9),
        (lambda: found.update(theirs=best_script(test)), 9),
    )
    # They take turns, so that a busy spell of the machine slows both.
    ours, theirs = np.median([[seconds(*job) for job in jobs] for _ in range(9)], axis=0)
    squares = found["ours"].cost
    return [
        (f"The fit, over the best script's {1e3 * theirs:.1f} ms", ours / theirs, None),
        ("Its squared error, over that script's", squares / found["theirs"], 1.001),
    ]


def predictor_margins():
    import control

    # The predictor cancels the process's lag, which leaves e^(−Ls)/((tr·s + 1)² − e^(−Ls)), of order 12.
    above, below = control.pade(93.9, 10)
    loop = control.tf(above, np.polysub(np.polymul(np.polymul([13.3, 1], [13.3, 1]), below), above))
    controller, process = FPPI(5.6, 40.2, 93.9, 13.3, 13.3), Model("fopdt", 5.6, 40.2, 93.9).process
    jobs = lambda: margins(controller, process), lambda: control.stability_margins(loop)
    with warnings.catch_warnings(action="ignore"):
        assert abs(jobs[0]().phase_margin - jobs[1]()[1]) < 0.1
        ours, theirs = np.median([[seconds(job, 9) for job in jobs] for _ in range(9)], axis=0)
    return [(f"Margins, over python-control's {1e3 * theirs:.1f} ms", ours / theirs, 1 / 2)]


def tune(path):
    """A file that is refused counts too, since its user waits as long."""
    return run_python(ROOT / "main.py", "tune", path, statuses=(0, 2))


def over_the_import(path, pairs=3):
    """The two take turns, so that a busy spell of the machine slows both. The middle ratio counts."""
    peer = "-c", "import numpy, scipy.optimize"
    return np.median([tune(path).seconds / run_python(*peer).seconds for _ in range(pairs)])


def measured_files(folders):
    paths = sorted(path.resolve() for folder in folders for path in folder.rglob("*.*") if path.suffix != ".md")
    if paths:
        tune(paths[0])  # This compiles the modules.
        ratios = np.array(list(map(over_the_import, paths)))
        yield f"{len(paths)} files, over importing numpy and scipy.optimize: median", np.median(ratios), 2.5
        # The largest of many noisy ratios is too large, so the slowest files are timed afresh, and for longer.
        worst, name = max((over_the_import(paths[k], 11), paths[k].name) for k in ratios.argsort()[-4:])
        yield f"The worst, {name}", worst, 4


def write_long_log(path, rows, steps):
    """One step sampled very fast, or many steps in a long log."""
    clean = open_loop(HEATER, 1000 * steps, 1, *((50 + 1000 * k, 50 * (1 - k % 2)) for k in range(steps)))
    times = np.arange(rows) * 1000 * steps / rows
    pv = np.interp(times, clean.time, clean.pv) + np.random.default_rng(0).normal(20, 0.2, rows)
    columns = np.column_stack([times, clean.op[times.astype(int)], pv])
    np.savetxt(path, columns, fmt=("%.4f", "%.1f", "%.3f"), delimiter=",", header="time,op,pv", comments="")


def large_files(quick):
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "large.csv"

        def job():
            return run_python(ROOT / "main.py", "tune", path)

        for steps, name in ((100, "100 steps"), (1, "one step")):
            write_long_log(path, 10**6, steps)
            peers = [f"import scipy.optimize; path = {str(path)!r}; {code}" for code in READERS.values()]
            runs = [[job(), *(run_python("-c", code) for code in peers)] for _ in range(3)]
            ours, *theirs = (min(same, key=lambda run: run.seconds) for same in zip(*runs, strict=True))
            for reader, peer, target in zip(READERS, theirs, (3, None), strict=True):
                words = f"1,000,000 rows, {name}, over the import and {reader}'s {peer.seconds:.2f} s"
                yield words, ours.seconds / peer.seconds, target
            yield "Its peak memory, MB", ours.megabytes, 500
        if not quick:
            write_long_log(path, 10**7, 1)
            more = job()
            yield "10,000,000 rows, over 1,000,000: time", more.seconds / ours.seconds, 10
            yield "The same: memory", more.megabytes / ours.megabytes, 10


def main():
    jobs = {
        "job": whole_job,
        "fit": fit_alone,
        "margins": predictor_margins,
        "window": window.measure,
        "large": lambda: large_files(options.quick),
        "files": lambda: measured_files(options.folders),
    }
    parser = argparse.ArgumentParser()
    parser.add_argument("folders", nargs="*", type=Path)
    parser.add_argument("--quick", action="store_true")
    parser.add_argument("--only", action="append", choices=jobs)
    options = parser.parse_args()
    print("| Job | Measured | At most | |\n|---|---|---|---|")
    for job in options.only or jobs:
        for name, measured, target in jobs[job]():
            verdict = " |" if target is None else f"{target:.4g} | {'met' if measured <= target else 'MISSED'}"
            print(f"| {name} | {measured:.3g} | {verdict} |", flush=True)


if __name__ == "__main__":
    main()
