"""The three-cell table, and ways to write and compare tables that share no code with the reader."""

import csv
import io
from pathlib import Path

import openpyxl
import pytest

from mte_widgets import MteError
from mte_widgets.io import parse_experiment

DATA = Path(__file__).parent.parent / "data"
HEADER = [
    *("cell", "control_users", "control_conversions", "test_users", "test_conversions"),
    *("exposed_users", "exposed_conversions", "spend"),
]
ROWS = [
    ["light", 300000, 2960, 700000, 7732, 104823, 2315, 4725],
    ["medium", 300000, 2995, 700000, 8835, 314309, 6124, 42525],
    ["heavy", 300000, 2974, 700000, 9397, 560008, 8686, 134400],
]
TOTAL = ["Total", 900000, 8929, 2100000, 25964, 979140, 17125, 181650]
TABLE = [HEADER, *ROWS]


def text(rows=TABLE, separator=",", end="\n"):
    stream = io.StringIO()
    csv.writer(stream, delimiter=separator, lineterminator=end).writerows(rows)
    return stream.getvalue()


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    return saved(book)


def saved(book):
    stream = io.BytesIO()
    book.save(stream)
    return stream.getvalue()


def changed(row, column, value, rows=TABLE):
    """The table with one entry replaced; row 0 is the header."""
    rows = [list(line) for line in rows]
    rows[row][rows[0].index(column)] = value
    return rows


def without(*columns, rows=TABLE):
    return [
        [v for name, v in zip(rows[0], row, strict=True) if name not in columns] for row in rows
    ]


def wide(data):
    """An experiment's figures in the order of HEADER, to six decimals."""
    controls = {(arm.segment, arm.cell): arm.total for arm in data.control_arms}
    rows = []
    for arm in data.test_arms:
        control = controls.get((arm.segment, arm.cell))
        figures = [
            *((control.users, control.conversions) if control else (None, None)),
            *(arm.users, arm.total.conversions, arm.exposed_users),
            *(arm.exposed and arm.exposed.conversions, arm.spend),
        ]
        rows.append([arm.cell, *(None if x is None else round(x, 6) for x in figures)])
    return rows


def read(rows, **options):
    return parse_experiment(rows if isinstance(rows, str | bytes) else text(rows), **options)


def refusal(rows, **options):
    with pytest.raises(MteError) as caught:
        read(rows, **options)
    return str(caught.value)


SAMPLES = Path(__file__).parent / "samples"
REFERENCE = [
    ["low", 200000, 2010, 800000, 9150, 160000, 3400, 9600],
    ["mid", 200000, 1985, 800000, 10120, 360000, 6900, 48600],
    ["high", 200000, 2005, 800000, 10750, 600000, 9700, 135000],
]
IMPRESSIONS = [1_200_000, 6_075_000, 16_875_000]


def sample(name):
    return (SAMPLES / name).read_bytes()


def rows_of(name):
    return list(csv.reader(io.StringIO(sample(name).decode())))


def turned(rows):
    return [list(column) for column in zip(*rows, strict=True)]


def beside(rows, **columns):
    """The table with more columns, each from a list of entries."""
    return [
        [*row, *more]
        for row, more in zip(rows, turned([[k, *v] for k, v in columns.items()]), strict=True)
    ]


def refused(rows, **options):
    with pytest.raises(MteError) as caught:
        read(rows, **options)
    return caught.value


def shown(data):
    return [arm.impressions for arm in data.test_arms]
