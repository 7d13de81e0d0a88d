"""Spellings that look like commoner ones, and so could be misread with no sign of it."""

import datetime

import numpy as np
import pytest
from numpy.testing import assert_allclose

from tests.identification.reading.logs import OP, PV, TIME, assert_step_test, read_text, rows, stamps, table


def lines(pattern, time=TIME, pv=PV):
    return "".join(pattern.format(t=t, op=op, pv=value) + "\n" for t, op, value in zip(time, OP, pv, strict=True))


@pytest.mark.parametrize(("unit", "seconds"), [("min", 60), (" min", 60), ("us", 1e-6), (" h", 3600), ("ms", 1e-3)])
def test_a_labelled_time_keeps_its_unit(unit, seconds):
    assert_step_test(read_text(lines(f"time={{t:g}}{unit} op={{op}} pv={{pv}}")), time=TIME * seconds)


def test_a_label_that_starts_with_min_is_no_unit():
    reading = read_text(lines("time={t:g} min temp=3 max temp=90 op={op} pv={pv}"), time_unit="s")
    assert "min temp" in reading.columns
    assert_allclose(reading.recording.time, TIME)


def test_labelled_numbers_are_read_whole():
    assert_step_test(read_text(lines("t={t:g}s, pv={pv:.2f}, op={op:.1f}").replace(".", ",")))
    assert_step_test(read_text(lines("t={t:g}s op={op} pv={pv:,.1f}", pv=40 * PV)), pv=40 * PV)
    assert_step_test(read_text(lines("t={t:g}s op={op} pv={pv:.4f}", pv=PV / 25).replace("=0.", "=.")), pv=PV / 25)


@pytest.mark.parametrize("level", [273, 56, -17])
def test_a_bare_cell_does_not_turn_kelvin_into_thousands(level):
    cells = [f"{value + level:.2f}" + " K" * (row != 5) for row, value in enumerate(PV)]
    reading = read_text(table("Time (s),OP,PV", TIME, OP, cells))
    assert_step_test(reading, pv=PV + level)
    assert reading.recording.pv_label.unit == "K"


def test_k_after_bare_hundreds_is_thousands():
    cells = [f"{40 * value:.1f}" if value < 25 else f"{value / 25:.4f} K" for value in PV]
    assert_step_test(read_text(table("Time (s),OP,PV", TIME, OP, cells)), pv=40 * PV)


@pytest.mark.parametrize(("spelling", "step"), [("{:02d}", 10), ("{:03d}", 100), ("{:d}", 100), ("{:d}", 1)])
def test_the_field_after_a_third_colon_counts_in_its_own_digits(spelling, step):
    cells = [f"10:00:{row // 10:02d}:{spelling.format(row % 10 * step)}" for row in range(len(TIME))]
    assert_step_test(read_text(table("Time,OP,PV", cells, OP, PV)), time=TIME / 20)


@pytest.mark.parametrize("day", [(2023, 12, 31), (2024, 2, 28), (2024, 2, 29), (2023, 2, 28)], ids=str)
@pytest.mark.parametrize("spelling", ["%b %d %H:%M:%S", "%d.%m. %H:%M:%S"])
def test_dates_with_no_year_run_on_across_midnight(day, spelling):
    cells = stamps(spelling, datetime.datetime(*day, 23, 58))
    assert_step_test(read_text(table("Time,OP,PV", cells, OP, PV)))


def test_digits_after_hours_are_minutes():
    cells = [f"{row // 60}h{row % 60:02d}" for row in range(len(TIME))]
    assert_step_test(read_text(table("Time,OP,PV", cells, OP, PV)), time=30 * TIME)


def test_a_hot_end_that_heats_steadily_is_no_clock():
    heat, power = 20 + 0.9 * np.arange(200), np.where(np.arange(200) < 10, 0, 127)
    heat[:15] = heat[15]
    text = "".join(
        f"ok T:{pv:.2f} /200.00 B:{20 + row % 3 / 10} /0.00 @:{op} B@:0\n"
        for row, (pv, op) in enumerate(zip(heat, power, strict=True))
    )
    assert "sample_time" in read_text(text).problem.facts
    roles = read_text(text, sample_time=1).roles
    assert (roles.time, roles.op, roles.pv) == (None, "@", "T")


def test_labview_states_its_decimal_mark():
    head = "LabVIEW Measurement\t\nSeparator\tTab\nDecimal_Separator\t,\n***End_of_Header***\t\n\n"
    head += "Channels\t2\t\nX0\t0,0\t0,0\nDelta_X\t2,0\t2,0\n***End_of_Header***\t\nX_Value\tOP\tPV\tComment\n"
    cells = ([f"{value:.3f}".replace(".", ",") for value in column] for column in (OP, PV))
    assert_step_test(read_text(head + "\n".join(rows([""] * len(OP), *cells, separator="\t")) + "\n"))
