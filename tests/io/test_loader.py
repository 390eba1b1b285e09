"""The ResultsLoader, driven as its controls drive it."""

import ipywidgets as w
import pytest

import mte_widgets as mte
from mte_widgets.io.tables.limits import MAX_UPLOAD_BYTES
from tests.io.tables import DATA, HEADER, REFERENCE, ROWS, changed, sample, text, wide, workbook
from tests.widgets.screen import click, control, pick, text_of


@pytest.fixture
def loader():
    widget = mte.ResultsLoader()
    yield widget
    assert not widget._fault.value
    widget.close()


def paste(loader, rows):
    loader._paste.box.value = rows if isinstance(rows, str) else text(rows)


def press(loader, label):
    next(action for action in loader._answers.children if action.label == label).button.click()


def test_an_upload_replaces_the_example_and_can_be_observed(loader):
    seen = []
    loader.observe(lambda change: seen.append(change["new"]), "data")
    assert loader.data.simulated
    loader._upload.receive("criteo.csv", (DATA / "criteo.csv").read_bytes())
    assert seen == [mte.example("criteo")]
    assert (loader.study.source, loader.study.truth) == ("criteo.csv", None)


def test_an_impossible_table_keeps_the_last_result_until_it_is_corrected(loader):
    before, table = loader.data, text(changed(2, "exposed_users", 800000))
    paste(loader, table)
    assert "Row 3 (cell 'medium'), column 'exposed_users'" in loader.error
    assert (loader.data, loader._paste.box.value) == (before, table)
    assert loader._editor.table["fault"] == [3, 5]
    loader._editor.on_edit(3, 5, "314,309")
    assert (loader.error, wide(loader.data), loader.data.simulated) == ("", ROWS, False)


def test_a_refused_table_can_be_set_aside_and_read_again(loader):
    paste(loader, "no table")
    press(loader, "Keep the last results")
    assert (loader.error, loader._paste.box.value) == ("", "no table")
    loader._paste.submit()
    assert "No table" in loader.error


def test_columns_are_assigned_from_the_drop_downs(loader):
    paste(loader, [list("ABCDEFGH"), *ROWS])
    assert loader.error
    for column, role in enumerate(HEADER):
        loader._editor.on_role(column, role)
    assert (loader.error, wide(loader.data)) == ("", ROWS)
    loader._editor.on_role(7, "")
    assert loader.data.arms[0].spend is None


@pytest.mark.parametrize(("dropped", "spend"), [(7, 9), (8, 4725)])
def test_setting_one_of_two_rival_columns_aside(loader, dropped, spend):
    paste(loader, [[*HEADER, "cost"], *([*row, 9] for row in ROWS)])
    assert [column["role"] for column in loader._editor.table["columns"][7:]] == ["spend"] * 2
    loader._editor.on_role(dropped, "")
    assert (loader.error, loader.data.arms[0].spend) == ("", spend)


def test_questions_have_buttons(loader):
    paste(loader, text(changed(1, "spend", "1.210"), ";"))
    press(loader, "1.210 means 1210")
    assert loader.data.arms[0].spend == 1210
    paste(loader, changed(1, "control_conversions", 400000))
    press(loader, "They are events, such as purchases")
    assert loader.data.outcome == "count"
    paste(loader, changed(0, "exposed_conversions", "xyz"))
    press(loader, "Only totals are reported")
    assert loader.data.arms[0].exposed is None
    loader._upload.receive("a.xlsx", workbook(March=[HEADER, *ROWS], April=[HEADER, ROWS[0]]))
    press(loader, "April")
    assert loader.data.cells == ("light",)


def test_an_edited_example_keeps_its_cost_and_says_that_it_was_edited(loader):
    loader._examples.menu.label = mte.io.EXAMPLES["criteo"].title
    cost = loader.study.decision_cost
    loader._editor.on_edit(2, 2, "4000")
    assert wide(loader.data)[0][2] == 4000
    assert loader.study.decision_cost == cost is not None
    assert loader.study.source.endswith("(edited)")
    loader.study.load_example("three_cells")
    loader._editor.on_edit(2, 2, "3000")
    assert (loader.data.simulated, loader.study.truth) == (True, None)


def test_the_currency_follows_the_file(loader):
    loader._upload.receive("a.csv", (DATA / "three_cells_european.csv").read_bytes())
    assert loader.study.currency == "€"


def test_a_long_log_can_be_mapped_too(loader):
    loader._upload.receive(
        "log.csv", b"cell,z,exposed,outcome\n" + b"a,1,1,1\na,1,0,0\na,0,0,0\n" * 30000
    )
    assert "columns=" in loader.error
    assert "columns=" not in loader._message.value
    loader._editor.on_role(1, "eligible")
    assert (loader.error, loader.data.control_arms[0].users) == ("", 30000)


def test_pasted_text_is_never_a_path(loader):
    paste(loader, str(DATA / "criteo.csv"))
    assert loader.error
    assert loader.data == mte.example()


def test_a_large_upload_says_so_and_the_next_one_works(loader):
    loader._upload.receive("big.csv", bytes(MAX_UPLOAD_BYTES + 1))
    assert "50 MB" in loader._upload.message
    loader._upload.receive("a.csv", text().encode())
    assert (loader._upload.message, loader.study.source) == ("", "a.csv")


def test_reading_again_and_again_leaks_no_widgets(loader):
    def cycle():
        paste(loader, changed(1, "test_users", -1))
        paste(loader, [HEADER, *ROWS])
        return len(w.widgets.widget._instances)

    assert cycle() == cycle()


def test_results_that_an_upload_or_an_example_replaced_can_be_put_back(loader):
    def upload(name):
        loader._upload.receive(name, (DATA / name).read_bytes())

    upload("three_cells_european.csv")
    assert "Set aside" not in text_of(loader)
    loader.study.update(value=42, decision_cost=mte.PowerCost(0.5, 2))
    mine = loader.study.to_json()
    upload("study4.csv")
    pick(loader, "Example", "Criteo")
    click(loader, "Put my results back")
    assert loader.study.source == "study4.csv"
    assert "file: three_cells_european.csv" in text_of(loader)
    click(loader, "Put my results back")
    assert loader.study.to_json() == mine


def test_an_objective_is_chosen_from_a_drop_down_that_stays(loader):
    loader._upload.receive("autumn.csv", sample("meta_objectives.csv"))
    assert "autumn.csv needs a choice." in text_of(loader)
    assert "Choose one below" in text_of(loader)
    assert control(loader, "Objective name").menu.options == (
        "Choose one…",
        "Purchase",
        "Add to cart",
    )
    pick(loader, "Objective name", "Add to cart")
    assert (loader.error, wide(loader.data)[0][4]) == ("", 27450)
    pick(loader, "Objective name", "Purchase")
    assert (wide(loader.data), loader.study.source) == (REFERENCE, "autumn.csv (Purchase)")
    loader._upload.receive("reply.json", sample("meta_reply.json"))
    assert (wide(loader.data), "Objective name" in text_of(loader)) == (REFERENCE, False)


def test_a_caution_has_a_button_and_its_words_stay_on_the_screen(loader):
    loader._upload.receive("a.csv", sample("scaled_control.csv"))
    assert "press “The holdout's conversions are scaled”" in text_of(loader)
    kept = loader.study.to_json() + loader.study.to_code()
    assert "implausible_lift" in kept
    assert not any(words in kept for words in ("press “", "below", "columns=", "--column"))
    press(loader, "The holdout's conversions are scaled")
    assert (wide(loader.data), loader.data.cautions) == (REFERENCE, ())


def test_a_ghost_group_can_be_called_a_leak_and_survives_an_edit(loader):
    loader._upload.receive("a.csv", sample("ghost_ads.csv"))
    ghosts = loader.data
    press(loader, "Ads leaked into the holdout")
    assert loader.data.control_arms[0].exposed_users == 40000
    loader.study.set_results(ghosts, "reopened")
    assert "press “" not in text_of(loader)
    loader._editor.on_edit(2, 2, "2011")
    assert (wide(loader.data)[0][2], loader.data.control_arms[0].ghost.users) == (2011, 40000)
