"""Logs with a row per person, through each engine."""

import gzip
import os
import shutil
import sys
import time

import duckdb
import numpy as np
import pandas as pd
import polars as pl
import pytest

import mte_widgets as mte
from mte_widgets.io.logs import progress
from tests.io.tables import read, refusal

SIZE = 3000
_rng = np.random.default_rng(0)
_eligible = _rng.random(SIZE) < 0.7
LOG = pd.DataFrame(
    {
        "cell": _rng.choice(["heavy", "light"], SIZE),
        "eligible": _eligible.astype(int),
        "exposed": (_eligible & (_rng.random(SIZE) < 0.4)).astype(int),
        "outcome": (_rng.random(SIZE) < 0.2).astype(int),
    }
)
# A sum of squares would lose all of this variance.
REVENUE = LOG.assign(outcome=1e9 + _rng.normal(size=SIZE))
COUNTS = LOG.assign(outcome=_rng.poisson(0.5, SIZE))
WORDS = LOG.assign(
    eligible=LOG.eligible.map({1: "Yes", 0: " no"}),
    exposed=LOG.exposed.astype(bool),
    outcome=LOG.outcome.map({1: "TRUE", 0: "false"}),
)


def check(data, log, outcome):
    assert (data.outcome, data.users) == (outcome, len(log))
    for arm in data.arms:
        for exposed, group in ((1, arm.exposed), (0, arm.unexposed)):
            among = (
                (log.cell == arm.cell) & (log.eligible == arm.eligible) & (log.exposed == exposed)
            )
            values = log.outcome[among].to_numpy(float)
            assert group.users == len(values)
            if len(values):
                assert group.mean == pytest.approx(values.mean(), rel=1e-12)
                assert group.variance == pytest.approx(values.var(), rel=1e-5)


@pytest.fixture(scope="module")
def spark(tmp_path_factory):
    if not (shutil.which("java") or os.environ.get("JAVA_HOME")):
        pytest.skip("Spark needs Java 17 or later, and none was found: Spark was not tested.")
    sql = pytest.importorskip(
        "pyspark.sql", reason="pyspark is not installed: Spark was not tested."
    )
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("SPARK_LOCAL_IP", "127.0.0.1")
        patch.setenv("PYSPARK_PYTHON", sys.executable)
        settings = {
            "spark.driver.host": "127.0.0.1",
            "spark.driver.bindAddress": "127.0.0.1",
            "spark.driver.extraJavaOptions": "-XX:TieredStopAtLevel=1",  # starts sooner
            "spark.ui.enabled": "false",
            "spark.ui.showConsoleProgress": "false",
            "spark.sql.shuffle.partitions": "2",
            "spark.sql.warehouse.dir": str(tmp_path_factory.mktemp("warehouse")),
        }
        session = sql.SparkSession.builder.master("local[1]").config(map=settings).getOrCreate()
        yield session
        session.stop()


@pytest.fixture(params=["pandas", "polars", "duckdb", "spark", "parquet", "csv", "csv folder"])
def engine(request, tmp_path):
    """A function that hands a pandas frame to one engine."""
    folder = tmp_path / "it's a [log]*"
    folder.mkdir()

    def convert(log):
        if request.param == "pandas":
            return log
        if "csv" in request.param:
            log.to_csv(folder / "log.csv", index=False)
            return folder if "folder" in request.param else folder / "log.csv"
        if request.param == "polars":
            return pl.from_pandas(log, nan_to_null=False).lazy()
        if request.param == "duckdb":
            return duckdb.from_df(log)
        path = (
            tmp_path if request.param == "spark" else folder
        ) / f"{len(os.listdir(tmp_path))}.parquet"
        log.to_parquet(path)
        return (
            request.getfixturevalue("spark").read.parquet(str(path))
            if request.param == "spark"
            else path
        )

    return convert


@pytest.mark.filterwarnings("ignore:PySpark does not yet fully support pandas")
class TestEveryEngine:
    def test_the_same_totals(self, engine):
        check(mte.read_experiment(engine(LOG)), LOG, "binary")
        check(mte.read_experiment(engine(WORDS)), LOG, "binary")
        check(mte.read_experiment(engine(COUNTS)), COUNTS, "count")
        check(mte.read_experiment(engine(REVENUE)), REVENUE, "continuous")

    def test_numbers_kept_as_text(self, engine):
        log = LOG.assign(outcome=np.resize([0, 1210, 12.5, -3], SIZE))
        written = log.assign(outcome=np.resize(["0", "1.210", "12,5", "-3 €"], SIZE))
        check(mte.read_experiment(engine(written)), log, "continuous")

    def test_the_adjustment_is_a_regression_on_what_was_bought_before(self, engine):
        rng = np.random.default_rng(1)
        dose, before = rng.integers(3, size=SIZE), rng.lognormal(3, 1, SIZE).round(2)
        before[:50] = np.nan  # new customers
        x = np.nan_to_num(before)
        y = (0.4 * x + 2 * dose + rng.normal(0, 5, SIZE)).round(2)
        log = pd.DataFrame({"catalogues": dose, "last_year": before, "revenue": y})
        columns = {"dose": "catalogues", "before": "last_year"}
        data = mte.read_experiment(engine(log), unit_cost=0.5, columns=columns)
        design = np.column_stack([np.eye(3)[dose], x - x.mean()])
        fitted = np.linalg.lstsq(design, y)[0]
        noise = [(y - design @ fitted)[dose == k].var() for k in range(3)]
        assert [arm.total.mean for arm in data.arms] == pytest.approx(fitted[:3])
        assert [arm.total.variance for arm in data.arms] == pytest.approx(noise)
        assert [arm.spend for arm in data.test_arms] == [0.5 * k * sum(dose == k) for k in (1, 2)]
        assert data.adjustment == pytest.approx(5 / y.std(), rel=0.15)

    def test_a_cost_with_a_decimal_comma(self, engine):
        log = LOG.assign(cost=np.where(LOG.exposed, "0,05", "0"))
        for decimal in (",", None):
            data = mte.read_experiment(engine(log), columns={"spend": "cost"}, decimal=decimal)
            for arm in data.test_arms:
                assert arm.spend == pytest.approx(0.05 * arm.exposed_users)

    def test_missing_values_are_reported(self, engine):
        log = REVENUE.copy()
        log.loc[[5, 6], "outcome"] = [np.nan, np.inf]
        log.loc[7, "cell"] = None
        with pytest.raises(mte.MteError, match="2 in the column 'outcome', 1 in the column 'cell'"):
            mte.read_experiment(engine(log))

    def test_a_person_in_two_rows_is_pointed_out(self, engine):
        with pytest.warns(UserWarning, match="'user_id' has '7' in 2 rows"):
            mte.read_experiment(engine(LOG.assign(user_id=[*range(SIZE - 1), 7])))

    def test_impressions_and_chosen_rows(self, engine):
        ads = LOG.exposed * np.resize([1, 4], SIZE)
        twice = pd.concat(
            [LOG.assign(event=it, user_id=range(SIZE), impressions=ads) for it in "ab"]
        )
        data = mte.read_experiment(engine(twice.drop(columns="exposed")), where={"event": "a"})
        check(data, LOG, "binary")
        assert [arm.impressions for arm in data.test_arms] == ads.groupby(LOG.cell).sum().tolist()

    def test_names_are_data(self, engine):
        names = {
            "cell": 'a"; DROP TABLE t; --',
            "exposed": "x.`y`",
            "outcome": "^.*$",
            "eligible": "*",
        }
        check(mte.read_experiment(engine(LOG.rename(columns=names)), columns=names), LOG, "binary")


def test_flags_can_be_read_as_counts_and_cells_can_be_numbers():
    check(mte.read_experiment(LOG, outcome="count"), LOG, "count")
    assert mte.read_experiment(LOG.assign(cell=np.arange(SIZE) % 2)).cells == ("0", "1")


def test_a_log_gives_its_summary_exactly():
    summary = LOG.groupby(["cell", "eligible", "exposed"]).outcome.agg(
        users="size", conversions="sum"
    )
    assert set(mte.read_experiment(LOG).arms) == set(mte.read_experiment(summary).arms)


def test_people_are_never_taken_for_footnotes():
    log = WORDS.assign(cell="Note: " + LOG.cell)
    assert read(f"{log.to_csv(index=False)}Source: our own export\n").users == SIZE


def test_partitioned_folders(tmp_path):
    (tmp_path / "eligible=0").mkdir()  # above the log, so it is none of its columns
    LOG.to_parquet(tmp_path / "eligible=0" / "log", partition_cols=["cell", "exposed"])
    (tmp_path / "eligible=0" / "log" / "_SUCCESS").write_text("done")
    check(mte.read_experiment(tmp_path / "eligible=0" / "log"), LOG, "binary")


def test_a_folder_of_files_in_different_dialects(tmp_path):
    log = LOG.assign(outcome=COUNTS.outcome * 1.25)
    log[:1000].to_csv(tmp_path / "a.csv", index=False, encoding="utf-16")
    log[1000:2000].iloc[:, ::-1].to_csv(tmp_path / "b.tsv", sep="\t")
    (tmp_path / "c.csv.gz").write_bytes(
        gzip.compress(f"A title\n\n{log[2000:].to_csv(index=False)}".encode())
    )
    check(mte.read_experiment(tmp_path), log, "continuous")
    log.drop(columns="eligible").to_csv(tmp_path / "d.csv", index=False)
    with pytest.raises(mte.MteError, match=r"'d\.csv'.*eligible"):
        mte.read_experiment(tmp_path)


def test_a_long_file_with_a_late_surprise(tmp_path):
    log = pd.concat([LOG] * 20)
    lines = log.to_csv(index=False)
    check(read(lines.encode()), log, "binary")
    check(read(f"{lines}  \r\n,,,\n".encode()), log, "binary")
    with pytest.warns(UserWarning, match="'ligth', test group has only 1"):
        read(f"{lines}ligth,1,1,0\n".encode())
    assert read(f"{lines}light,1,1,2.5\n".encode()).outcome == "continuous"
    assert "'maybe'" in refusal(f"{lines}light,1,1,maybe\n".encode())
    assert "is '0.6'" in refusal(f"{lines}light,1,0.6,1\n".encode())
    assert "60002" in refusal(f"{lines}light,1,1,1,1\n".encode())
    assert "1 in the column 'outcome'" in refusal(f"{lines}light,1,1,\n".encode())


def test_what_a_log_must_not_pass_over():
    with pytest.warns(UserWarning, match="pooled over the columns 'device'"):
        mte.read_experiment(LOG.assign(device="web", user_id=range(SIZE)))
    assert mte.read_experiment(
        LOG.assign(device="web"), columns={"segment": "device"}
    ).segments == ("web",)
    assert "'z'" in refusal(LOG.rename(columns={"eligible": "z"}).to_csv(index=False))
    assert "Row 3, column 'exposed' is '2'" in refusal("cell,exposed,outcome\na,1,0\na,2,1\na,1,0")
    assert "no column for users" in refusal("cell,exposed,conversions\na,1,50\na,0,20")
    assert 'outcome="count"' in refusal(COUNTS.to_csv(index=False), outcome="binary")
    assert "no rows" in refusal(LOG[:0].to_csv(index=False))
    with pytest.raises(mte.MteError, match="not people"):
        mte.read_experiment(LOG.assign(cell=range(SIZE)))


def test_spend_is_summed_only_when_named():
    log = LOG.assign(cost=0.25 * LOG.exposed)
    assert mte.read_experiment(log).arms[0].spend is None
    arm = mte.read_experiment(log, columns={"spend": "cost"}).arms[0]
    assert arm.spend == 0.25 * arm.exposed_users


def test_a_long_read_shows_progress(monkeypatch, capsys):
    monkeypatch.setattr(progress, "DELAY", 0.001)
    monkeypatch.setattr(progress, "TICK", 0.01)
    shown = ""
    with progress.showing_progress(lambda: 0.5, enabled=True):
        for _ in range(1000):
            time.sleep(0.01)
            if "50%" in (shown := shown + capsys.readouterr().err):
                break
    assert "Reading the log:  50%" in shown


@pytest.mark.parametrize("name", ["variant_id", "treatment_id", "lift_group"])
def test_a_holdout_flag_under_an_odd_name_is_asked_about(name):
    with pytest.raises(mte.MteError, match=f"columns={{'eligible': '{name}'}}"):
        mte.read_experiment(LOG.rename(columns={"eligible": name}))


@pytest.mark.parametrize("name", ["budget", "budget_tier", "spend_level", "experiment_cell_id"])
def test_cells_under_an_odd_name_are_not_pooled_in_silence(name):
    with pytest.warns(UserWarning, match=f"columns={{'cell': '{name}'}}"):
        mte.read_experiment(LOG.rename(columns={"cell": name}))


def test_only_columns_that_cannot_split_the_audience_pass_in_silence():
    extras = dict.fromkeys(["signup_date", "impressions", "ad_clicks", "cost per click"], 1)
    check(mte.read_experiment(LOG.assign(user_id=range(SIZE), **extras)), LOG, "binary")
    with pytest.warns(UserWarning, match="pooled over the columns 'region_id'"):
        mte.read_experiment(LOG.assign(region_id=1))
