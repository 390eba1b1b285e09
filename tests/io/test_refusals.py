"""Impossible tables, files that are no tables, and the limits."""

import io
import json
import random
import zipfile

import pytest

import mte_widgets as mte
from mte_widgets.io import parse_experiment, parse_forecast
from mte_widgets.io.tables import limits
from tests.io.tables import (
    DATA,
    HEADER,
    ROWS,
    TABLE,
    TOTAL,
    changed,
    read,
    refusal,
    sample,
    text,
    turned,
    wide,
    workbook,
)


@pytest.mark.parametrize("column", HEADER[1:7])
@pytest.mark.parametrize(
    "value",
    ["", "n/a", -5, "(5)", "many", "inf", "1e99", "12%", "1,2,3", "#REF!", "2025-03-01", "7732²"],
)
def test_a_bad_count_is_refused_with_its_row_and_column(column, value):
    assert f"Row 3 (cell 'medium'), column '{column}'" in refusal(changed(2, column, value))


@pytest.mark.parametrize(
    ("table", "words"),
    [
        (
            changed(1, "exposed_users", 700001),
            "Row 2 (cell 'light'), column 'exposed_users' gives 700,001",
        ),
        (
            changed(3, "exposed_conversions", 9398),
            "Row 4 (cell 'heavy'), column 'exposed_conversions'",
        ),
        (changed(1, "exposed_users", 0), "column 'exposed_conversions' leaves 2,315"),
        (changed(1, "exposed_users", 700000), "column 'test_conversions' leaves 5,417"),
        (changed(1, "control_users", 0), "Row 2 (cell 'light'), column 'control_users' is 0"),
        (changed(1, "spend", -1), "Row 2 (cell 'light'), column 'spend'"),
        (changed(1, "spend", "€5", changed(2, "spend", "$5")), "mixes the currencies"),
        (
            changed(3, "cell", "light"),
            "Row 4 (cell 'light'), column 'cell' repeats the cell of row 2",
        ),
        (changed(3, "cell", "Light"), "differ only in letter case"),
        (changed(2, "cell", ""), "Row 3, column 'cell' is empty"),
        ([*TABLE[:3], ["heavy"]], "Row 4 (cell 'heavy'), column 'test_users' is empty"),
        ([*TABLE[:3], ["heavy", "", "", "", "", "", "", 5]], "Row 4 (cell 'heavy')"),
        ([HEADER], "no rows"),
        ([row[:3] + row[4:] for row in TABLE], "no column for test_users"),
        (text().replace("4725", "4,725"), "Row 2 has 9 entries where the header has 8"),
        (text(end=",\n").replace("4725", "4,725"), "Row 2 has 10 entries"),
        (text().replace("medium", '"medium'), "Row 3 opens a quotation mark"),
        (
            [list(c) for c in zip(*changed(2, "test_users", -1), strict=True)],
            "Column 3 (cell 'medium'), row 'test_users'",
        ),
        (
            workbook(Data=[[], *changed(1, "test_users", None)]),
            "Row 3 (cell 'light'), column 'test_users'",
        ),
        ("", "empty"),
        ("Dear team,\nThanks.", "No table"),
        ("a,b\n1,2", "no known layout"),
        ("<html><body>Sign in</body></html>", "web page"),
        (b"%PDF-1.7 ...", "PDF"),
        (b"\xd0\xcf\x11\xe0" + bytes(99), ".xls"),
        (bytes(range(256)), "binary data"),
        (workbook(Data=TABLE)[:900], "not a readable .xlsx"),
        ('{"results": [{"cell": "a",', "line 1, column 27"),
        ('[{"cell": "a", "test_users": 1, "test_users": 2}]', "two values"),
    ],
    ids=lambda value: value[:30] if isinstance(value, str) else "",
)
def test_impossible_tables(table, words):
    assert words in refusal(table)


def test_names_in_the_last_column_are_refused_with_a_remedy_that_works():
    mirrored = [row[::-1] for row in turned(TABLE)]
    assert "Make that the first column" in refusal(mirrored)
    mended = read([[row[-1], *row[:-1]] for row in mirrored])
    assert sorted(wide(mended)) == sorted(wide(read(TABLE)))


@pytest.mark.parametrize(
    "options",
    [
        {"outcome": "revenue"},
        {"decimal": ";"},
        {"columns": ["cell"]},
        {"columns": {"cel": "x"}},
        {"sheet": "x"},
        {"encoding": "rot13"},
    ],
)
def test_bad_options_are_named(options):
    assert next(iter(options)) in refusal(text().encode(), **options)


def test_text_is_never_a_path_and_a_path_is_never_text(tmp_path):
    assert "No table" in refusal(str(DATA / "three_cells.csv"))
    assert "No table" in refusal((DATA / "three_cells.csv").as_uri())
    for source in (text(), tmp_path / "absent.csv", "a\0b", ""):
        with pytest.raises(mte.MteError, match="There is no file"):
            mte.read_experiment(source)
    with pytest.raises(mte.MteError, match="a path or a data frame"):
        mte.read_experiment(42)


def test_limits(tmp_path):
    large = tmp_path / "large.csv"
    large.write_text(text() + "\n" * limits.MAX_FILE_BYTES)
    with pytest.raises(mte.MteError, match="the limit is 10 MB"):
        mte.read_experiment(large)
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/sharedStrings.xml", bytes(limits.MAX_UNPACKED_BYTES + 1))
    assert "unpacks to" in refusal(packed.getvalue())
    assert "nested too deep" in refusal("[" * 100_000)
    assert "32 levels" in refusal('{"a":' * 40 + "1" + "}" * 40)
    assert "5,000 columns" in refusal([HEADER + ["x"] * 5000, *ROWS])
    cells = [[f"c{i}", 10000 + i, *ROWS[0][2:]] for i in range(501)]
    assert "51 cells; the limit is 50" in refusal([HEADER, *cells[:51]])
    assert "limit of 50 cells" in refusal([HEADER, *cells * 3])
    assert "501 segments; the limit is 500" in refusal([["segment", *HEADER[1:]], *cells])


SEEDS = [
    *(path.read_bytes() for path in sorted(DATA.iterdir())),
    *map(
        sample, ("meta_objectives.csv", "cumulative_dates.csv", "ghost_ads.csv", "meta_sales.csv")
    ),
    text([["Title"], *zip(*TABLE, TOTAL, strict=True)], "\t").encode(),
    text([*TABLE, TOTAL]).encode("utf-16"),
    workbook(Data=TABLE),
    json.dumps({"columns": HEADER, "data": ROWS}).encode(),
    b"cell,eligible,exposed,users,mean,sd\na,1,1,100,1.210,4.5\na,1,0,300,2,3\na,0,0,50,1,2",
    b"cell,test users,reach,test rate,control users,control rate\na,1000,5%,1.5%,300,1%",
    b"cell,eligible,exposed,outcome\n" + b"a,1,1,1\na,1,0,0\na,0,0,2.5\n" * 3,
    b"budget,reach\n1000,10%\n5000,30%\n9000,35%",
]
PIECES = [
    *(bytes([mark]) for mark in b',;\t\n\r" .-%0{}[]:\x00\xff'),
    *(
        word.encode()
        for word in (
            "1e308",
            "1e-320",
            "nan",
            "null",
            "[]",
            "{}",
            "Total",
            "€",
            "9" * 5000,
            *HEADER,
        )
    ),
]


def mutated(rng):
    content = bytearray(rng.choice(SEEDS))
    for _ in range(rng.randint(1, 4)):
        at = rng.randrange(len(content) + 1)
        other = rng.choice(SEEDS)
        start = rng.randrange(len(other))
        piece = rng.choice([b"", rng.choice(PIECES), rng.choice(PIECES), other[start : start + 30]])
        content[at : at + rng.choice([0, 1, 1, 6, 40])] = piece
    return bytes(content)


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_damaged_files_raise_nothing_but_our_error():
    rng, outcomes = random.Random(0), []
    for _ in range(1000):
        content = mutated(rng)
        for parse in (parse_experiment, lambda c: parse_forecast(c, audience=1e7)):
            try:
                outcomes.append(type(parse(content)))
            except mte.MteError:
                outcomes.append(mte.MteError)
    assert set(outcomes) == {mte.Experiment, mte.PlannerCost, mte.MteError}
