"""Meta's reply and workbook."""

import json

import pytest

import mte_widgets as mte
from tests.io.tables import (
    IMPRESSIONS,
    REFERENCE,
    changed,
    read,
    refusal,
    refused,
    rows_of,
    sample,
    shown,
    turned,
    wide,
    without,
    workbook,
)

CELLS = [json.loads(cell) for cell in json.loads(sample("meta_reply.json"))["results"]]
OBJECTIVES = turned(rows_of("meta_objectives.csv"))
PURCHASE = {"objective_name": "Purchase"}
# The fields of the sample reply in Meta's lift guide, version 25.
SHARED = "control_raw_scaled exposed test control_scaled incremental notExposed confidence"
SHARED += (
    " multicell_confidence multicell_rank incremental_lower incremental_upper incremental_share"
)
GUIDE = {
    *("cell_id", "population_test", "population_control", "population_reached", "impressions"),
    *("spend", "conversions_raw_pValue", "conversions_CPiC", "buyers_frequentist_pValue"),
    "buyers_CPiB",
    *(f"{family}_{field}" for family in ("conversions", "buyers") for field in SHARED.split()),
}


def only(keep):
    return json.dumps([{k: v for k, v in cell.items() if keep(k)} for cell in CELLS])


def test_the_full_reply_is_the_reference():
    assert all(set(cell) == GUIDE for cell in CELLS)
    data = read(sample("meta_reply.json"))
    assert (wide(data), shown(data), data.outcome) == (REFERENCE, IMPRESSIONS, "count")
    assert mte.estimate(data, "polynomial").att().mean == pytest.approx(6020 / 1_120_000, rel=0.01)
    assert wide(read(only(lambda name: "buyers" not in name))) == REFERENCE


def test_buyers_are_read_for_people():
    data = read(sample("meta_reply.json"), outcome="binary")
    assert wide(data)[1] == [
        "mid",
        200000,
        0.8 * 1985,
        800000,
        0.8 * 10120,
        360000,
        0.8 * 6900,
        48600,
    ]
    assert read(only(lambda name: "conversions" not in name)) == data


def test_the_reply_as_the_guide_prints_it():
    printed = sample("meta_reply.json").decode().replace('\\"', '"')
    assert wide(read(printed)) == REFERENCE


@pytest.mark.parametrize("null", [False, True])
def test_the_raw_control_is_used_only_when_it_stands_alone(null):
    cells = [cell | {"conversions_control_scaled": None} for cell in CELLS]
    reply = json.dumps(cells) if null else only(lambda name: name != "conversions_control_scaled")
    with pytest.warns(UserWarning, match="raw holdout was used"):
        assert wide(read(reply))[0][2] == 8522 / 4


def test_its_fields_under_an_analysts_names():
    names = {
        **{"cell_id": "Cell", "population_test": "Test users", "population_reached": "Reach"},
        **{"population_control": "Control users", "conversions_test": "Test purchases"},
        "conversions_control_raw_scaled": "Raw scaled control purchases",
        "conversions_control_scaled": "Scaled control purchases",
        "conversions_notExposed": "Not exposed purchases",
        "spend": "Spend",
    }
    table = [list(names.values()), *([cell[name] for name in names] for cell in CELLS)]
    assert wide(read(table)) == [[*row[:6], None, row[7]] for row in REFERENCE]


def test_objectives_are_asked_about_and_never_added():
    question = refused(sample("meta_objectives.csv"))
    assert (question.option.name, question.option.key) == ("where", "objective_name")
    assert [answer.value for answer in question.option.answers] == ["Purchase", "Add to cart"]
    assert "no results for 'Purchase (web + app)'" in str(question)
    assert "segment" not in str(question)
    data = read(sample("meta_objectives.csv"), where=PURCHASE)
    assert (wide(data), shown(data), data.users) == (REFERENCE, IMPRESSIONS, 3_000_000)
    assert wide(read(OBJECTIVES, where={"Objective name": "add to CART"}))[0][4] == 27450


@pytest.mark.parametrize("objective", ["Purchase (web + app)", "Lead"])
def test_an_objective_without_results_is_refused_with_those_that_have_some(objective):
    message = refusal(OBJECTIVES, where={"objective_name": objective})
    assert "The choices are 'Purchase', 'Add to cart'" in message


def test_the_only_objective_with_results_is_read_and_named():
    with pytest.warns(UserWarning, match="'objective_name' is 'Purchase' were read"):
        assert wide(read([*OBJECTIVES[:4], *OBJECTIVES[7:]])) == REFERENCE


def test_a_null_in_one_cell_is_not_taken_for_zero():
    message = refusal(changed(2, "conversions_test", "NULL", OBJECTIVES), where=PURCHASE)
    assert "(cell 'mid'), column 'conversions_test' is empty" in message
    assert "remove the cell if it has no results" in message


@pytest.mark.parametrize("merged", [False, True])
@pytest.mark.filterwarnings("ignore:Empty entries in the column 'objective_name'")
def test_the_workbook_with_its_sheet_of_brand_results(merged):
    rows = [[float(v) if v[:1].isdigit() else v for v in row] for row in turned(OBJECTIVES)]
    brand = [*rows[:8], ["responders_test", *[500] * 9], ["scoreMean.test", *[0.4] * 9]]
    if merged:
        rows[1] = [name if i % 3 == 1 or not i else None for i, name in enumerate(rows[1])]
    book = workbook(Brand=brand, Conversions=rows)
    assert refused(book).option.key == "objective_name"
    assert wide(read(book, where=PURCHASE)) == REFERENCE


def test_a_reply_with_several_objectives():
    results = [json.dumps(cell) for cell in CELLS]
    objectives = [
        {"id": "1", "name": "Add to cart", "results": results[:1]},
        {"id": "2", "name": "Purchase", "results": results},
    ]
    reply = json.dumps({"id": "9", "name": "Autumn", "objectives": {"data": objectives}})
    assert [it.value for it in refused(reply).option.answers] == ["Add to cart", "Purchase"]
    assert wide(read(reply, where=PURCHASE)) == REFERENCE
    assert wide(read(reply, sheet="objectives.data[1].results")) == REFERENCE


def test_sales_are_read_on_request_and_conversions_otherwise():
    assert wide(read(sample("meta_sales.csv"))) == REFERENCE
    sales = read(sample("meta_sales.csv"), outcome="continuous")
    assert wide(sales)[1] == ["mid", 200000, 79400, 800000, 404800, 360000, 276000, 48600]
    rows = rows_of("meta_sales.csv")
    assert read(without(*(name for name in rows[0] if "conv" in name), rows=rows)) == sales
    assert read(rows, columns={"test_conversions": "sales_test"}) == sales
    assert "no amounts" in refusal(sample("meta_reply.json"), outcome="continuous")
    bare = without("sales_incremental_lower", "sales_incremental_upper", rows=rows)
    assert "no sd, and no interval" in refusal(bare, outcome="continuous")


def test_a_missing_field_is_named_as_meta_names_it():
    error = refused(only(lambda name: name != "population_reached"))
    assert "Meta calls it population_reached" in str(error)
    assert error.option is None


@pytest.mark.parametrize("parse", [mte.io.parse_experiment, mte.io.parse_forecast])
@pytest.mark.parametrize(
    ("reply", "words"),
    [
        (sample("meta_delivery_estimate.json"), "delivery estimate.*one day.*cents"),
        ('[{"error": {"message": "token expired", "code": 190}}]', "token expired"),
        (json.dumps([{"code": 400, "body": '{"error": {"message": "bad id"}}'}]), "bad id"),
        (json.dumps({"data": [*CELLS, {"error": {"message": "timed out"}}]}), "timed out"),
        ('{"errors": [{"message": "no access"}]}', "no access"),
    ],
    ids=["delivery estimate", "in a list", "in a batch", "beside results", "errors"],
)
def test_a_reply_of_no_use_is_refused_by_name(parse, reply, words):
    with pytest.raises(mte.MteError, match=words):
        parse(reply)
