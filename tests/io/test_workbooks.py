"""What only a workbook can do: formats, formulas and its two dialects."""

import io
import zipfile

import openpyxl
import pytest

import mte_widgets as mte
from tests.io.tables import (
    ROWS,
    TABLE,
    beside,
    changed,
    read,
    refusal,
    sample,
    saved,
    wide,
    workbook,
)


def rewritten(content, *changes):
    stream = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(content)) as old, zipfile.ZipFile(stream, "w") as new:
        for name in old.namelist():
            part = old.read(name).decode()
            for before, after in changes:
                part = part.replace(before, after)
            new.writestr(name, part)
    return stream.getvalue()


@pytest.mark.parametrize(
    ("style", "currency"),
    [
        ("[$CHF-807] #,##0.00", "CHF"),
        ("#,##0.00 [$EUR]", "€"),
        ("[$USD] #,##0", "$"),
        ('#,##0.00 "zł"', "zł"),
        (r"#,##0.00\ [$zł-415]", "zł"),
        (r"#,##0\ \z\ł", "zł"),
        ("R$ #,##0.00", "R$"),
        ('"R$" #,##0.00', "R$"),
        ("[$R$-416] #,##0", "R$"),
        ("[$$-409]#,##0", "$"),
        ('_("$"* #,##0_);_("$"* \\(#,##0\\)', "$"),
        (r'_-* #,##0.00\ "€"_-;\-* #,##0.00\ "€"_-', "€"),
        (r"#,##0.00\ _€", ""),
        (r'_-* #,##0\ _€_-;\-* #,##0\ _€_-;_-* "-"\ _€_-', ""),
        (r"#,##0\ _z_ł", ""),
        ('[Red]0 "people"', ""),
        ("General", ""),
        ("#,##0.00_%_)", ""),
    ],
)
def test_a_format_gives_its_own_currency(style, currency):
    book = openpyxl.load_workbook(io.BytesIO(workbook(Data=TABLE)))
    for cell in book.active["H"][1:]:
        cell.number_format = style
    data = read(saved(book))
    assert (wide(data), data.currency) == (ROWS, currency)
    assert read(mte.io.export_bytes(data)).currency == currency


def test_formulas_that_were_never_calculated():
    content = sample("uncached_spend.xlsx")
    words = "Row 2, column 'spend' is a formula with no saved value. Open the workbook"
    assert words in refusal(content)
    assert words in refusal(rewritten(content, ("<v />", "<v>0</v>")))
    calculated = rewritten(
        content, *((f"{row[-1]}+0</f><v />", f"{row[-1]}+0</f><v>{row[-1]}</v>") for row in ROWS)
    )
    assert wide(read(calculated)) == ROWS
    one = ("4725+0</f><v />", "4725+0</f><v>4725</v>"), ("<v />", "<v>0</v>")
    assert "Row 3, column 'spend' is a formula" in refusal(rewritten(content, *one))
    assert "'test_users' is a formula" in refusal(workbook(Data=changed(2, "test_users", "=1+1")))
    with pytest.raises(mte.MteError, match="no saved value"):
        mte.io.parse_forecast(
            workbook(Plan=[["budget", "reach"], ["=1", 0.1], ["=2", 0.2]]), audience=9
        )


def test_formulas_that_the_results_can_do_without():
    table = beside(TABLE, test_rate=["=E2/D2"] * 3, lift=["=1"] * 3)
    assert wide(read(workbook(Data=[*table, ["Total", *["=SUM(B2:B4)"] * 7]]))) == ROWS


def test_a_line_break_in_a_header():
    assert wide(read(workbook(Data=changed(0, "spend", "Total_x000D_\nspend")))) == ROWS


def test_a_strict_open_xml_workbook():
    usual, strict = "http://schemas.openxmlformats.org/", "http://purl.oclc.org/ooxml/"
    content = rewritten(
        workbook(Data=TABLE),
        (f"{usual}spreadsheetml/2006/main", f"{strict}spreadsheetml/main"),
        (f"{usual}officeDocument/2006/relationships", f"{strict}officeDocument/relationships"),
        (f"{usual}drawingml/2006/main", f"{strict}drawingml/main"),
        ("<workbook ", '<workbook conformance="strict" '),
    )
    assert wide(read(content)) == ROWS
