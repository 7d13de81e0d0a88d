import math
from dataclasses import replace

import pytest
from PySide6.QtCore import QPoint
from PySide6.QtWidgets import QApplication, QComboBox, QLineEdit

from identification.models.model import Model
from identification.source import ReadOptions
from tests.gui.user import LEFT, choose, click, click_tab, drag, drop, enter, find, settle, step_log, words


@pytest.fixture
def open_log(window, tmp_path):
    def open_log(text, page=None):
        (path := tmp_path / "log.csv").write_text(text, encoding="utf-8")
        drop(window, path)
        if page:
            click_tab(window.header.steps, page)
        return window.page(window.current)

    return open_log


def options(window):
    return window.session.study.sources[0].options


def is_the_logged_process(model):
    return (model.gain, model.lag, model.delay) == pytest.approx((2, 40, 10), rel=0.03)


def test_a_file_with_no_time_lands_on_the_question_and_then_on_a_tuning(window, open_log):
    page = open_log(step_log("OP,PV", (1, 2)))
    assert window.current == "data" and "no time column" in words(page.problem)
    assert window.focusWidget().accessibleName() == "Sample period" and page.pv_plot.data("pv")
    enter(page.problem, "Sample period", "1")
    assert window.current == "tune" and is_the_logged_process(window.session.result.model)


def test_a_file_with_no_op_asks_for_the_step(window, open_log):
    page = open_log(step_log("Time (s),PV", (0, 2)))
    enter(page.problem, "Step at", "50")
    assert window.current == "data"
    enter(page.problem, "Step size", "0")
    assert "cannot be zero" in words(page.problem)
    enter(page.problem, "Step size", "10")
    assert window.current == "tune" and is_the_logged_process(window.session.result.model)


def test_a_click_on_a_heading_changes_the_role(window, open_log, qtbot):
    page = open_log(step_log("Time (s),OP,PV,spare", (0, 1, 2, 2)), "Data")
    header = page.preview.horizontalHeader()
    qtbot.mouseClick(header.viewport(), LEFT, pos=QPoint(header.sectionViewportPosition(3) + 15, 10))
    menu = QApplication.activePopupWidget()
    (action,) = [action for action in menu.actions() if action.text() == "Use as PV"]
    qtbot.mouseClick(menu, LEFT, pos=menu.actionGeometry(action).center())
    assert window.session.result.readings[0].roles.pv == "spare" == find(page, QComboBox, "PV").currentText()


def test_choosing_the_pv_as_the_op_swaps_them(window, open_log):
    choose(find(open_log(step_log(), "Data"), QComboBox, "OP"), "PV")
    roles = window.session.result.readings[0].roles
    assert (roles.op, roles.pv) == ("PV", "OP")


def test_the_window_and_left_out_stretches_are_dragged_on_the_plot(window, open_log):
    page = open_log(step_log(), "Data")
    plot = page.pv_plot
    drag(plot.viewport(), plot.pixel_at(399, 25), plot.pixel_at(300, 25))
    assert options(window).window == (-math.inf, pytest.approx(300, abs=2))
    click(page, "Dragging: Leave out")
    drag(plot.viewport(), plot.pixel_at(150, 25), plot.pixel_at(200, 25))
    assert options(window).excluded == (pytest.approx((150, 200), abs=2),)
    drag(plot.viewport(), plot.pixel_at(175, 25), plot.pixel_at(215, 25))
    assert options(window).excluded == (pytest.approx((190, 240), abs=2),)
    assert len(plot.data("left out")[0]) == 400 and math.isnan(plot.data("pv")[1][200])
    click(page, "Dragging: Choose a part")
    drag(plot.viewport(), plot.pixel_at(20, 25), plot.pixel_at(350, 25))
    assert options(window).window == pytest.approx((20, 350), abs=2)
    click(page, "Remove left-out stretch 1")
    assert options(window).excluded == ()


def test_a_window_with_too_little_in_it_is_explained_and_can_be_widened(window, open_log):
    page = open_log(step_log(), "Data")
    enter(page, "To", "1")
    assert "samples" in words(page.problem) and window.session.proposal is None
    enter(page, "To", "")
    assert window.session.proposal.recommended and not page.problem.isVisible()


def test_missing_samples_and_spikes_stay_visible(open_log):
    lines = step_log().split("\n")
    lines[201], lines[301] = "200,40,I/O Timeout", "300,40,500"
    plot = open_log("\n".join(lines), "Data").pv_plot
    assert list(plot.data("missing")[0]) == [200] and list(plot.data("spikes")[0]) == [300]


def test_a_warning_leads_to_the_field_that_settles_it(window, open_log):
    open_log(step_log("Time (s),OP (%),PV", size=200.0))
    assert "before it was limited" in words(window.page("tune").answer)
    click(window, "Something else…")
    assert window.current == "data" and window.focusWidget().accessibleName() == "OP low limit"
    click_tab(window.header.steps, "Model")
    click(window, "Go to the setting")
    assert window.current == "data" and window.focusWidget().accessibleName() == "OP low limit"


def test_the_model_page_shows_both_methods_and_both_areas(open_log):
    page = open_log(step_log(), "Model")
    for row in range(2):
        value, low, _, high = page.methods.item(row, 1).text().replace("(", "").replace(")", "").split()
        assert float(low) <= float(value) <= float(high) and float(value) == pytest.approx(2, rel=0.01)
    time, pv, scaled_op = page.residence_plot.data("area")
    assert (scaled_op - pv).sum() * (time[1] - time[0]) / 20 == pytest.approx(50, abs=1.5)
    assert page.error_plot.data("area") and page.residual_plot.data("residual")[1].std() == pytest.approx(0.02, rel=0.2)


def test_an_edited_model_is_laid_over_the_data_and_can_be_taken_back(window, open_log):
    page = open_log(step_log(), "Model")
    enter(page, "Gain K", "3")
    assert window.session.result.model.gain == 3 and page.methods.rowCount() == 3
    assert "least-squares model will give better" in words(page)
    click(page, "Back to the identified model")
    assert is_the_logged_process(window.session.result.model)


def test_several_recordings_each_show_their_fit(window, open_log, tmp_path):
    page = open_log(step_log(), "Data")
    (tmp_path / "down.csv").write_text(step_log(size=-5.0))
    window.documents.add_files([tmp_path / "down.csv"])
    settle()
    assert page.files.currentText() == "down.csv"
    click_tab(window.header.steps, "Model")
    box = window.page("model").recordings
    choose(box, box.itemText(1))
    assert "fit 99" in box.currentText() and window.page("model").fit_plot.data("model")[1][-1] < 11
    click_tab(window.header.steps, "Data")
    click(page, "Remove")
    assert [source.name for source in window.session.study.sources] == ["log.csv"]


def test_a_typed_model_with_its_error_area(window):
    click(window, "Type a model")
    assert window.focusWidget() is find(window, QLineEdit, "Gain K")
    choose(find(window, QComboBox, "Kind"), "Integrator (IPDT)")
    for name, text in (("Gain K", "0,07"), ("Dead time L", "132.5"), ("Error area A", "1.6")):
        enter(window, name, text)
    click(window, "Show the tunings")
    assert (window.session.study.model, window.session.study.error_area) == (Model("ipdt", 0.07, 0, 132.5), 1.6)
    assert "typed model and error area" in words(window)


def test_a_measured_file_lands_on_its_tuning(window, recordings):
    drop(window, recordings / "tclab_step_index_cols.csv")
    model = window.session.result.model
    assert (model.gain, model.lag, model.delay) == pytest.approx((0.69, 146, 19), rel=0.05)
    assert window.current == "tune" and "stays stable" in words(window)


def test_the_model_of_a_long_recording_is_drawn_even_if_the_page_is_left_at_once(tank_window, qtbot, monkeypatch):
    monkeypatch.setattr("gui.pages.model.page._LONG", 10)
    for page in ("model", "tune", "model"):
        tank_window.go(page)
    plot = tank_window.page("model").fit_plot
    assert not plot.data("model")
    qtbot.waitUntil(lambda: bool(plot.data("model")), timeout=30_000)


def test_the_word_for_on_can_be_changed_after_it_was_given(window, open_log):
    rows = [line.split(",") for line in step_log().splitlines()[1:]]
    lines = (f"{time},{'dicht' if op == rows[0][1] else 'los'},{pv}" for time, op, pv in rows)
    page = open_log("\n".join(["Time (s),klep,PV", *lines]), "Data")
    window.session.edit(sources=(replace(window.session.study.sources[0], options=ReadOptions(op="klep")),))
    settle()
    for word, sign in (("los", 1), ("dicht", -1)):
        choose(find(page, QComboBox, "OP is on at"), word)
        assert window.session.result.model.gain == pytest.approx(20 * sign, rel=0.03)
        assert not window.session.result.open_questions
