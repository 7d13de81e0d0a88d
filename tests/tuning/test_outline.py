"""The worst Ms is taken over the region that the data allow, and not over the whole disc around it."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from pytest import approx

from identification.error_band.band import ErrorBand
from identification.error_band.outline import distance_outside, outlines_around
from identification.identify import identify
from identification.models.process import Process
from tests.benchmarks.plants import plant
from tests.benchmarks.referee import Referee
from tests.identification.simulated import open_loop, with_loads
from tuning import PID, Model
from tuning.analysis.design import Design
from tuning.analysis.guarantee import guarantee
from tuning.analysis.requirements import Requirements
from tuning.controllers.kinds import as_run
from tuning.controllers.settings import settings_of
from tuning.rules import RULES
from tuning.rules.rule import Specifications


def true_ms(controller, gain, delay):
    return Referee(plant(gain, delay, [40]), 0).robustness("pid", settings_of(controller))[1]


def test_the_distance_from_a_rectangle():
    outline = outlines_around(np.array([[1 - 2j], [1 + 2j], [2 + 2j], [2 - 2j]]), np.zeros(1))
    found = distance_outside(np.array([5, 1.5 - 3j, 5 + 6j, 1.2]), outline)
    assert found == approx([3, 1, 5, -0.2], rel=1.3e-3)
    assert found[2] <= 5


def test_an_outline_holds_the_arc_between_its_points():
    outline = outlines_around(np.exp(-1j * np.array([[0.0], [0.8], [1.6]])), np.array([0.8]))
    assert distance_outside(np.exp(-1j * np.linspace(0, 1.6, 200)), outline).max() <= 1e-12


@pytest.mark.parametrize("gains", [(1, 1), (0.4, 1.2)])
@pytest.mark.parametrize("controller", [PID(1.8, 18), PID(2.2, 12, 2, 0.3), PID(0.5, 6)], ids=str)
def test_over_a_range_of_dead_times_the_worst_ms_is_that_of_the_worst_plant(controller, gains):
    """The dead time is from 4 to 5 s. In the last tuning the lowest gain is the worst."""
    omega = np.geomspace(1e-3, 3, 300)
    outline = outlines_around(np.exp(-1j * omega * np.linspace(0, 1, 11)[:, None]), omega / 10)
    discs = ErrorBand(Process(2, 4, (40,)), omega, np.exp(-0.5j * omega), 2 * np.sin(omega / 4), 5, 0.99)
    wide, close = (guarantee(controller, band, 0, gains) for band in (discs, replace(discs, outline=outline)))
    worst = max(true_ms(controller, 2 * gain, delay) for gain in np.linspace(*gains, 5) for delay in (4, 5))
    assert 0.999 * worst <= close.worst_ms <= 1.01 * worst
    assert close.worst_ms < wide.worst_ms
    assert close.delay_margin == approx(wide.delay_margin, rel=1e-3)


def test_what_sampling_folds_down_counts_beside_an_outline():
    process, one = Model("fopdt", 1, 0, 0.5).process, np.ones(1, complex)
    discs = ErrorBand(process, np.ones(1), one, np.zeros(1), 0.5, 0.99)
    outlined = replace(discs, outline=outlines_around(one[None], np.zeros(1)))
    sampled = as_run(PID(0.5, 5), 1.0)
    assert guarantee(sampled, outlined, 0).worst_ms == approx(guarantee(sampled, discs, 0).worst_ms)


@cache
def band_of_a_coarse_log():
    """Logged each second, it shows a dead time of 4 s."""
    return identify([open_loop(plant(2, 4, [40]), 500, 1, (20, 1), (260, 0), noise=0.001)]).uncertainty.band


@pytest.mark.parametrize("rule", ["pi-optimal", "pid-optimal"])
def test_the_limit_on_ms_holds_wherever_the_op_moved_between_two_samples(rule):
    """If it moved just after the sample before, the true dead time is 5 s. That plant nearly uses up the limit."""
    design = Design(Model("fopdt", 2, 40, 4), band_of_a_coarse_log(), Requirements(1, 1.8), sample_time=1)
    controller = RULES[rule].tune(design, Specifications()).controller
    found = [true_ms(controller, 2, delay) for delay in (4, 4.25, 4.5, 4.75, 5)]
    assert 1.76 < max(found) <= design.guarantee(controller).worst_ms <= 1.8


def test_a_disturbed_test_keeps_the_whole_disc():
    true = plant(2, 4, [40])
    test = with_loads(open_loop(true, 500, 1, (20, 1), (260, 0), noise=0.001), true, (170, 0.3))
    assert identify([test]).uncertainty.band.outline is None
    assert band_of_a_coarse_log().outline is not None


def test_a_tank_that_was_not_in_balance_keeps_its_outline():
    """Every fit of an integrator has a starting slope, so finding one says nothing against the confidence regions."""
    test = open_loop(plant(0.02, 4, integrating=True), 300, 1, (60, 1), (160, 0), noise=0.002)
    found = identify([replace(test, pv=test.pv + 0.002 * test.time)])
    assert [each.kind for each in found.disturbances[0]] == ["drift"]
    assert found.uncertainty.band.outline is not None


@pytest.mark.parametrize(
    ("noise", "cycle_time", "is_short"), [(1e-5, None, True), (0.1, None, False), (1e-5, 1.0, False)]
)
def test_a_filter_is_under_half_a_sample_only_if_a_faster_controller_would_be_quiet(noise, cycle_time, is_short):
    wanted = Requirements(1, 1.8, max_op_noise=1.0)
    design = Design(Model("fopdt", 2, 40, 4), band_of_a_coarse_log(), wanted, 1, cycle_time, noise)
    found = RULES["pid-optimal"].tune(design, Specifications()).controller
    assert (found.tf < 0.499) == is_short
    assert not is_short or noise * found.kp * found.td / found.tf <= 1.0
