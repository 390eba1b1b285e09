"""A log on disk is read whole, or refused by name."""

import bz2
import gzip
import json
import lzma
import os

import duckdb
import pandas as pd
import pyarrow as pa
import pytest

import mte_widgets as mte

PART = pd.DataFrame(
    {
        "cell": "a",
        "eligible": [1, 1, 1, 0] * 25,
        "exposed": [1, 1, 0, 0] * 25,
        "outcome": [1, 0, 0, 0] * 25,
    }
)
TEXT = PART.to_csv(index=False).encode()
links = pytest.mark.skipif(os.name == "nt", reason="links need privileges on Windows")


def users(path):
    return mte.read_experiment(path).users


@pytest.mark.parametrize(("suffix", "module"), [("gz", gzip), ("bz2", bz2), ("xz", lzma)])
def test_a_packed_part_is_read_and_one_cut_short_is_refused(tmp_path, suffix, module):
    (tmp_path / "a.csv").write_bytes(TEXT)
    packed = tmp_path / f"b.csv.{suffix}"
    content = module.compress(PART.sample(60_000, replace=True, random_state=0).to_csv().encode())
    packed.write_bytes(content)
    assert (users(tmp_path), users(packed)) == (60_100, 60_000)
    for damaged in (content[: len(content) // 2], content[:-4]):
        packed.write_bytes(damaged)
        for path in (tmp_path, packed):
            with pytest.raises(mte.MteError, match=f"'b.csv.{suffix}' is cut short"):
                users(path)


@pytest.mark.parametrize("name", ["b.csv.lz4", "b.json", "b.orc", "b.xlsx", "b.zip", "b.csv.bak"])
def test_a_part_that_cannot_be_read_is_named(tmp_path, name):
    for file in ("a.csv", name):
        (tmp_path / file).write_bytes(TEXT)
    with pytest.raises(mte.MteError, match=f"holds '{name}'"):
        users(tmp_path)


def test_what_lies_beside_a_log_is_passed_over(tmp_path):
    (tmp_path / "a.csv").write_bytes(TEXT)
    for name in ("README.txt", "schema.json", "plot.png", "_SUCCESS", ".a.csv.crc", "LICENSE"):
        (tmp_path / name).write_text("no people")
    assert users(tmp_path) == 100


@pytest.mark.parametrize("name", ["metadata-test.csv", "LOG_B000", "_0_0_0.csv", "schema_2.csv"])
def test_a_part_is_read_whatever_its_name(tmp_path, name):
    for file in ("a.csv", name):
        (tmp_path / file).write_bytes(TEXT)
    assert users(tmp_path) == 200


def test_a_file_that_was_unpacked_but_not_renamed(tmp_path):
    (tmp_path / "a.csv.gz").write_bytes(TEXT)
    assert users(tmp_path) == 100


@links
def test_a_linked_partition_is_read_once(tmp_path):
    for folder in ("log/cell=a", "elsewhere"):
        (tmp_path / folder).mkdir(parents=True)
        PART.drop(columns="cell").to_parquet(tmp_path / folder / "part.parquet")
    link = tmp_path / "log" / "cell=b"
    link.symlink_to(tmp_path / "elsewhere")
    data = mte.read_experiment(tmp_path / "log")
    assert (data.cells, data.users) == (("a", "b"), 200)
    for target, words in (
        ("log/cell=a", "counted twice"),
        ("log", "counted twice"),
        ("gone", "nowhere"),
    ):
        link.unlink()
        link.symlink_to(tmp_path / target)
        with pytest.raises(mte.MteError, match=words):
            users(tmp_path / "log")


def delta_table(folder, features=(), cells=()):
    """A table of 100 people, overwritten by one of 80, with the fields of Delta's protocol.

    With `cells`, there are 80 for each, and only the log says which cell a file holds.
    """
    fields = [
        {"name": it, "type": "string" if it == "cell" else "long", "nullable": True, "metadata": {}}
        for it in PART
    ]
    about = {
        "id": "1",
        "format": {"provider": "parquet", "options": {}},
        "partitionColumns": ["cell"] * bool(cells),
    }
    about |= {"schemaString": json.dumps({"type": "struct", "fields": fields}), "configuration": {}}
    (folder / "_delta_log").mkdir()

    def added(name, frame, cell):
        frame.drop(columns=["cell"] * bool(cells)).to_parquet(folder / name)
        size = (folder / name).stat().st_size
        return {
            "add": {
                "path": name,
                "partitionValues": {"cell": cell} if cells else {},
                "size": size,
                "modificationTime": 1,
                "dataChange": True,
            }
        }

    protocol = {"minReaderVersion": 1, "minWriterVersion": 2}
    if features:
        protocol = {"minReaderVersion": 3, "minWriterVersion": 7}
        protocol |= {"readerFeatures": features, "writerFeatures": features}
    new = [added(f"{cell}.parquet", PART[:80], cell) for cell in cells or "a"]
    removed = {"remove": {"path": "old.parquet", "deletionTimestamp": 2, "dataChange": True}}
    commits = [
        [{"protocol": protocol}, {"metaData": about}, added("old.parquet", PART, "a")],
        [{"commitInfo": {"operation": "WRITE"}}, removed, *new],
    ]
    for version, actions in enumerate(commits):
        (folder / "_delta_log" / f"{version:020}.json").write_text(
            "\n".join(map(json.dumps, actions))
        )


def test_a_delta_table_is_read_through_its_log(tmp_path):
    (tmp_path / "table").mkdir()
    delta_table(tmp_path / "table")
    assert users(tmp_path / "table") == 80
    with pytest.raises(mte.MteError, match="'table' is a Delta table"):
        users(tmp_path)
    (tmp_path / "table" / "_delta_log" / f"{0:020}.json").unlink()
    with pytest.raises(mte.MteError, match="'table' is a Delta table"):
        users(tmp_path / "table")


def test_a_delta_table_s_partitions_are_those_of_its_log(tmp_path):
    delta_table(tmp_path, cells=["light", "heavy"])
    data = mte.read_experiment(tmp_path)
    assert {arm.cell: arm.users for arm in data.test_arms} == {"light": 60, "heavy": 60}


def test_a_delta_table_that_needs_more_than_its_list_of_files_is_refused(tmp_path):
    delta_table(tmp_path, features=["deletionVectors"])
    with pytest.raises(mte.MteError, match="is a Delta table"):
        users(tmp_path)


@pytest.mark.parametrize(
    "note", [r'"a \"b\" c"', r'"5\", or so"', r'"\""', '"a ""b"", c"', '"C:\\"', '5" tv']
)
@pytest.mark.parametrize("before", [10, 60_000], ids=["short", "late"])
@pytest.mark.parametrize("after", [10, 60_000], ids=["near the end", "early"])
def test_a_quotation_mark_in_an_unused_column(tmp_path, note, before, after):
    two = "x,a,1,1,1\nx,a,0,0,0\n"
    path = tmp_path / "log.csv"
    rows = f"{two * (before // 2)}{note},a,1,0,1\n{two * (after // 2)}"
    path.write_text(f"notes,cell,eligible,exposed,outcome\n{rows}")
    (test,) = mte.read_experiment(path).test_arms
    assert (test.exposed.users, test.unexposed) == ((before + after) / 2, mte.Group(1, 1, 0))


def test_a_row_that_lacks_an_entry_is_refused_with_its_line(tmp_path):
    rows = "a,1,1,1,x\na,0,0,0,x\n" * 30_000
    (tmp_path / "log.csv").write_text(f"cell,eligible,exposed,outcome,notes\n{rows}a,1,1,1\n{rows}")
    with pytest.raises(mte.MteError, match="60002"):
        users(tmp_path / "log.csv")


def test_the_index_that_pandas_saves_is_ignored(tmp_path):
    PART.sample(frac=1, random_state=0).to_parquet(tmp_path / "log.parquet")
    assert "__index_level_0__" in duckdb.read_parquet(str(tmp_path / "log.parquet")).columns
    assert mte.read_experiment(tmp_path / "log.parquet").cautions == ()


def test_a_large_table_in_no_layout_is_told_what_it_lacks(tmp_path, monkeypatch):
    monkeypatch.setattr("mte_widgets.io.read.MAX_FILE_BYTES", 1000)
    (tmp_path / "log.csv").write_text("eligible,exposed,gekauft\n" + "1,1,0\n0,0,1\n" * 50_000)
    with pytest.raises(mte.MteError, match="no column for outcome.*'outcome': 'gekauft'"):
        users(tmp_path / "log.csv")


def test_a_frame_that_can_be_read_only_once():
    table = pa.Table.from_pandas(PART)
    stream = pa.RecordBatchReader.from_batches(table.schema, table.to_batches(10))
    assert users(duckdb.from_arrow(stream)) == 100


def test_times_with_a_zone_in_an_unused_column(tmp_path):
    PART.assign(timestamp=pd.Timestamp("2026-03-01", tz="UTC")).to_parquet(tmp_path / "a.parquet")
    assert users(tmp_path / "a.parquet") == 100
