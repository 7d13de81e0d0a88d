"""Disturbed tests in which another process fits about as well, judged on the true plant."""

from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

from identification.error_band.band import typed_band
from identification.identify import identify
from tests.benchmarks import disturbed
from tests.benchmarks.guarantee import broken_promises, picks, score
from tests.benchmarks.plants import as_csv, plant
from tests.benchmarks.referee import Referee
from tests.identification.simulated import inside, open_loop, recording, with_loads
from tuning import Model
from tuning.analysis.design import Design
from tuning.analysis.requirements import Requirements
from tuning.controllers.settings import settings_of
from tuning.rules.optimal import PI_OPTIMAL_RULE, PID_OPTIMAL_RULE
from tuning.rules.rule import Specifications


def assert_safe(outcome):
    assert broken_promises([outcome]) == []
    assert all(chosen["ms"] <= 2.1 for chosen in picks([outcome]))


@pytest.mark.parametrize(("delay", "lag", "bend"), [(5.5, 2.0, 19), (8.0, 1.0, 21), (3.0, 3.0, 16)])
def test_a_chord_across_the_step_does_not_pass_for_drift(delay, lag, bend):
    """A historian has kept the first point, one well into the ramp, and the last."""
    true = plant(0.3, delay, [lag], integrating=True)
    test = open_loop(true, 60, 0.1, (5, 1))
    stored = [0, 10 * bend, -1]
    columns = {"time": test.time, "op": test.op, "pv": np.interp(test.time, test.time[stored], test.pv[stored])}
    outcome = score({"groups": (), "plant": true, "margin": 0.3 * delay, "best": 1.0, "csv": as_csv(columns)})
    assert outcome["gain_covered"]
    assert_safe(outcome)


def test_a_clean_ramp_that_drifts_keeps_its_exact_model():
    test = open_loop(plant(0.3, 6, integrating=True), 60, 0.1, (5, 1))
    found = identify([recording(test.time, test.op, test.pv + 0.05 * test.time)])
    model = found.least_squares.model
    assert found.has_band and (model.gain, model.delay) == approx((0.3, 6), rel=0.01)


@pytest.mark.parametrize(("late", "seed"), [(5, 0), (6, 1), (7, 2)])
def test_a_load_during_one_edge_of_a_pulse_may_have_come_at_the_other(late, seed):
    true = plant(1.4, 12, [6.4, 5.2, 4.2, 3.4, 2.7])
    test = with_loads(open_loop(true, 146, 0.2, (13, 1), (40, 0), noise=0.012, seed=seed), true, (13 + late, -0.2))
    assert inside(identify([test]), true, np.geomspace(0.02, 0.12, 12)).all()


@pytest.mark.parametrize(("arrival", "seed"), [(268, 0), (255, 1), (280, 2)])
def test_a_lagged_load_during_one_edge_of_a_pulse_is_not_put_at_the_other(arrival, seed):
    true = plant(0.15, 29, [77], integrating=True)
    test = open_loop(true, 2230, 4.2, (200, 5), (473, 0), noise=0.003, seed=seed)
    load = 25 * np.expm1(-np.maximum(test.time - arrival, 0) / 32)
    found = identify([replace(test, pv=test.pv + load)])
    assert [each.time for each in found.disturbances[0] if each.kind == "load"] == approx([arrival], abs=8)
    assert inside(found, true, np.geomspace(0.002, 0.02, 12)).all()


@pytest.mark.slow
@pytest.mark.parametrize("case", [(2, 144), (1, 229), (1, 85)], ids=["ring and ramp", "ring and lead", "long lag"])
def test_loads_are_not_taken_for_a_far_fetched_process(case):
    outcome = disturbed.run_case(case)
    assert outcome["gain_covered"] and outcome["gain_error"] < 0.15
    assert_safe(outcome)


def test_wander_in_closed_loop_may_hide_a_resonance():
    assert_safe(disturbed.run_case((2, 136)))


def test_a_noisy_lag_that_may_integrate_still_gets_a_pi_and_a_pid():
    """The limit on noise holds the gain low, and the integrator then needs an integral time far beyond the lag."""
    model, rival = Model("fopdt", 0.19, 490, 70), Model("ipdt", 3e-4, 0, 70)
    band = replace(typed_band(model), rivals=(typed_band(rival),))
    design = Design(model, band, Requirements(14, 1.8, max_op_noise=2), sample_time=2, noise=0.29)
    referee = Referee(plant(3e-4, 70, integrating=True), 14)
    for rule in (PI_OPTIMAL_RULE, PID_OPTIMAL_RULE):
        stable, ms = referee.robustness("pid", settings_of(rule.tune(design, Specifications()).controller))
        assert stable and ms < 1.85
