"""The command line gives the library's numbers, and refuses in one line that names a flag."""

import html
import json
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import mte_widgets as mte
from mte_widgets import cli, launch

DATA = Path(__file__).parent / "data"
LAW = "--cost-scale 4 --cost-power 2"


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    """Runs a command line in a folder of sample files; gives its exit code, output and errors."""
    for name in ("three_cells.csv", "criteo.csv", "thornton.csv", "noise.csv", "one_cell.csv"):
        shutil.copy(DATA / name, tmp_path)
    monkeypatch.chdir(tmp_path)

    def call(line):
        try:
            code = cli.main(shlex.split(line))
        except SystemExit as stop:
            code = stop.code
        return code, *capsys.readouterr()

    return call


def decided(run, line):
    code, out, err = run(f"decide {line} --json")
    assert (code, err) == (0, "")
    return json.loads(out)


def test_the_known_answer_as_json_and_as_a_sentence(run):
    found = decided(run, "three_cells.csv --value 60 --method polynomial")
    assert found["reach"] == pytest.approx(0.43, abs=0.005)
    assert found["budget"] == pytest.approx(900_000 * found["reach"] ** 2, rel=0.005)
    assert found["low"] < found["profit"] < found["high"]
    code, out, _ = run("decide three_cells.csv --value 60 --method polynomial --currency CHF")
    assert (code, out[:30]) == (0, "Keep the budget at CHF 182,000")
    assert "The best guess is to spend CHF 16" in out


def test_every_campaign_flag_reaches_the_decision(run):
    flags = f"--value 9 {LAW} --audience 1e6 --seed 3 --method polynomial"
    found = decided(run, f"criteo.csv {flags} --restriction constant_effect")
    # A constant effect, the ATT, is worth buying until 9 × 0.031964 = 4 × 2 × reach.
    assert found["reach"] == pytest.approx(9 * 0.031964 / 8, rel=0.02)
    assert found["budget"] == pytest.approx(4e6 * found["reach"] ** 2)
    assert found["warnings"][0]["code"] == "single_cell"
    assert found["warnings"][0]["message"].startswith("One cell")
    assert decided(run, f"criteo.csv {flags} --max-budget 400")["reach"] == pytest.approx(0.01)


def test_the_verdict_comes_first_and_its_figures_are_in_the_json(run):
    line = "three_cells.csv --value 60 --current-budget 576000"
    assert run(f"decide {line}")[1].startswith("Cut the budget from $576,000 to $1")
    found = decided(run, line)
    assert (found["verdict"], found["current_budget"], found["days"]) == ("cut", 576_000, None)
    assert found["step"]["budget"] == found["budget"] and found["step"]["chance_of_gain"] > 0.99
    assert found["payoff"]["cells"]["light"]["added"]["mean"] == pytest.approx(7732 - 2960 * 7 / 3)
    assert decided(run, f"criteo.csv --value 9 {LAW}")["verdict"] is None
    assert "Infinity" not in run("decide noise.csv --value 45 --json")[1]
    assert "--current-budget is -5" in run("decide noise.csv --value 45 --current-budget=-5")[2]


def test_a_budget_s_period_needs_the_test_s_dates_and_following_the_remedy_works(run):
    line = "decide one_cell.csv --value 45 --budget-days 56"
    assert "Give --test-start and --test-end too." in run(line)[2]
    assert "--test-end is '09/03/2026'; write" in run(f"{line} --test-end 09/03/2026")[2]
    out = run(f"{line} --test-start 2026-03-02 --test-end 2026-03-29")[1]
    assert re.search(r"from \$200,000 to \S+ per 56 days", out) and "Warning (other_period)" in out
    assert "The test paid: it added about $160,000" in out


def test_the_report_of_a_study_without_results_prints_no_budget(run):
    mte.Study(title="Autumn").save("autumn.mte.json")
    assert run("report autumn.mte.json -o plan.html")[1].startswith("The study has no results yet")


def test_a_forecast_is_a_cost_curve(run):
    Path("plan.csv").write_text("budget,reach\n9000,300000\n225000,1500000\n729000,2700000\n")
    line = "three_cells.csv --value 60 --method polynomial --forecast plan.csv"
    found = decided(run, f"{line} --forecast-audience 3e6")
    assert found["reach"] == pytest.approx(0.43, abs=0.005)
    assert "--forecast-audience" in run(f"decide {line}")[2]


def test_a_forecast_brings_its_currency_and_says_when_it_is_scaled(run):
    Path("plan.csv").write_text("Budget (EUR),reach\n9000,10%\n225000,50%\n729000,90%\n")
    line = "decide three_cells.csv --value 60 --forecast plan.csv --forecast-audience 3e6"
    assert run(line)[1].startswith("Keep the budget at €")
    assert "scaled_forecast" not in run(line)[1]
    assert "multiplied by 0.5." in run(f"{line} --audience 1.5e6")[1]
    assert "are in €, but the currency is $" in run(f"{line} --currency $")[2]


def test_segments_are_listed(run):
    assert list(decided(run, f"thornton.csv --value 100 {LAW}")["segments"]) == ["Balaka", "Rumphi"]
    assert "\n  Rumphi: Spend" in run(f"decide thornton.csv --value 100 {LAW}")[1]


def test_a_refusal_of_the_table_names_the_flag_that_settles_it(run):
    text = Path("three_cells.csv").read_text()
    Path("odd.csv").write_text(text.replace("control_users", "Gruppe=B"))
    assert "--column" in run("decide odd.csv --value 60")[2]
    mapped = decided(run, "odd.csv --value 60 --column control_users=Gruppe=B")
    assert mapped == decided(run, "three_cells.csv --value 60")

    header = text.splitlines()[0].removesuffix(",spend")
    Path("events.csv").write_text(f"{header}\nall,1000,2000,1000,2600,400,1500\n")
    assert "--outcome count" in run(f"decide events.csv --value 5 {LAW}")[2]
    assert decided(run, f"events.csv --value 5 {LAW} --outcome count")["budget"] > 0


def test_a_caution_names_a_flag_in_the_terminal_and_none_in_the_report(run):
    text = Path("three_cells.csv").read_text()
    Path("plan.csv").write_text(text.replace("spend", "budget"))
    _, out, _ = run("report plan.csv --value 60 --json -o r.html")
    problem = "The column 'budget' was taken as the spend."
    message = f"{problem} If it is not, add --column spend=."
    assert json.loads(out)["warnings"][0] == {"code": "reading", "message": message}
    report = html.unescape(Path("r.html").read_text("utf-8"))
    assert problem in report
    assert "--column" not in report
    assert "columns=" not in report


def test_a_saved_study_supplies_the_settings_and_flags_override_them(run):
    study = mte.Study(value=80, method="polynomial", max_budget=500_000)
    study.save("saved.json")
    before = Path("saved.json").read_bytes()
    found = decided(run, "saved.json")
    assert (found["budget"], found["simulated"]) == (study.decision.budget, True)
    assert decided(run, "saved.json --value 60")["reach"] == pytest.approx(0.43, abs=0.005)
    assert decided(run, "saved.json --max-budget 0")["budget"] == 0
    assert Path("saved.json").read_bytes() == before


def test_report_writes_the_same_answer(run):
    code, out, _ = run("report three_cells.csv --value 60 --simulated --title June -o r.html")
    page = Path("r.html").read_text("utf-8")
    assert code == 0
    assert out.splitlines()[0] in page
    assert all(text in page for text in ("<h1>June</h1>", "Source: three_cells.csv", "Simulated"))


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("decide three_cells.csv", "--value is missing"),
        ("decide three_cells.csv --value -1", "--value is -1"),
        ("decide three_cells.csv --value 1e308 --json", "--value is 1"),
        ("decide three_cells.csv --value nan", "--value: 'nan' is not a number"),
        ("decide three_cells.csv --value 1,5", "--value: '1,5' is not a number"),
        ("decide three_cells.csv --value 60 --audience 0", "--audience is 0"),
        ("decide three_cells.csv --value 60 --audience inf", "--audience: 'inf' is not a number"),
        ("decide three_cells.csv --value 60 --max-budget -2", "--max-budget is -2"),
        ("decide three_cells.csv --value 60 --seed -2", "--seed is -2"),
        ("decide three_cells.csv --value 60 --method magic", "--method"),
        ("decide three_cells.csv --value 60 --restriction constant_m1", "--method polynomial"),
        ("decide three_cells.csv --value 60 --cost-scale 1", "--cost-power is missing"),
        ("decide three_cells.csv --value 60 --cost-scale 0 --cost-power 2", "--cost-scale is 0"),
        (f"decide three_cells.csv --value 60 {LAW} --forecast x", "not both"),
        ("decide three_cells.csv --value 60 --forecast absent.csv", "--forecast: "),
        ("decide three_cells.csv --value 60 --column users", "NAME=HEADER"),
        ("decide criteo.csv --value 60", "and reach, or --cost-scale and --cost-power"),
        ("decide absent.csv --value 60", "absent.csv"),
        ("decide broken.mte.json", "damaged"),
        ("decide broken.mte.json --outcome count", "--outcome is for reading results"),
        ("report three_cells.csv --value 60", "-o"),
        ("report three_cells.csv --value 60 -o ./three_cells.csv", "-o is"),
        ("report three_cells.csv --value 60 -o absent/r.html", "Cannot write"),
    ],
)
def test_a_refusal_is_one_line(run, line, words):
    Path("broken.mte.json").write_text('{"kind": "mte-widgets study", ')
    code, out, err = run(line)
    assert code in (1, 2)
    assert (out, err.count("\n")) == ("", 1)
    assert words in err
    assert Path("three_cells.csv").read_bytes() == (DATA / "three_cells.csv").read_bytes()


def test_a_name_cannot_drive_the_terminal(run):
    text = Path("thornton.csv").read_text()
    Path("odd.csv").write_text(text.replace("Balaka", "Bal\x1b[2Jaka"))
    _, out, err = run(f"decide odd.csv --value 100 {LAW}")
    assert out + err
    assert "\x1b" not in out + err


@pytest.mark.parametrize("command", ["lab", "app"])
def test_other_arguments_pass_through_to_the_server(run, monkeypatch, command):
    passed = []
    monkeypatch.setattr(launch, command, lambda args: passed.append(args) or 3)
    assert run(f"{command} --port 9000 --help")[0] == 3
    assert passed == [["--port", "9000", "--help"]]


def test_it_runs_as_a_module_on_a_console_without_unicode(monkeypatch):
    monkeypatch.setenv("PYTHONIOENCODING", "ascii")
    line = ["decide", str(DATA / "three_cells.csv"), "--value", "60", "--currency", "€"]
    out = subprocess.check_output([sys.executable, "-m", "mte_widgets", *line], text=True)
    assert out.startswith("Keep the budget at ?1")


def test_a_reader_that_stops_early_is_no_fault():
    results = Path(__file__).parent / "data" / "three_cells.csv"
    command = [sys.executable, "-m", "mte_widgets", "decide", results, "--value", "60"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        process.stdout.close()
        assert (process.stderr.read(), process.wait()) == (b"", 0)


@pytest.fixture
def channels(run):
    """Two saved studies; the second has no title."""
    studies = {"Meta ads": mte.Study("three_cells.csv", value=60, title="Meta ads")}
    studies["tv"] = mte.Study("one_cell.csv", value=45)
    for study, name in zip(studies.values(), ("a.mte.json", "tv.mte.json"), strict=True):
        study.save(name)
    return {name: study.decision for name, study in studies.items()}


def test_allocate_gives_the_library_s_split_and_a_report(run, channels):
    line = (
        "allocate a.mte.json tv.mte.json --budget 150000 --limit tv=90000: --limit 'Meta ads=:5e4'"
    )
    split = mte.allocate(channels, 150_000, {"tv": (90_000, None), "Meta ads": (None, 50_000)})
    code, out, _ = run(f"{line} -o split.html")
    assert code == 0 and out.startswith(split.summary()) and "do not interact" in out
    assert "Channel 'tv': One cell" in out and "Its cap is $50,000" in Path("split.html").read_text(
        "utf-8"
    )
    found = json.loads(run(f"{line} --json")[1])
    assert {name: it["budget"] for name, it in found["channels"].items()} == split.budgets
    assert (found["low"], found["gain"]["mean"]) == (split.low, split.gain.mean)


@pytest.mark.parametrize(
    ("more", "code", "words"),
    [
        ("one_cell.csv", 1, "one_cell.csv is not a saved study"),
        ("missing.mte.json", 1, "missing.mte.json"),
        ("./tv.mte.json", 1, "is given twice"),
        ("--budget -1", 1, "--budget is -1"),
        ("--budget 5 --limit tv=9:", 1, "The floor of 'tv' is $9"),
        ("--limit TV=1:2", 1, "Did you mean 'tv'"),
        ("--limit tv=1: --limit tv=:2", 1, "--limit is given twice"),
        ("--limit tv=5", 2, "is not NAME=FLOOR:CAP"),
        ("-o tv.mte.json", 1, "which is an input"),
    ],
)
def test_allocate_refuses_in_one_line(run, channels, more, code, words):
    found, out, err = run(f"allocate a.mte.json tv.mte.json {more}")
    assert (found, out) == (code, "") and words in err and err.count("\n") == 1


def test_deciding_on_a_small_table_imports_no_slow_library():
    table = str(Path(mte.__file__).parent / "examples" / "three_cells.csv")
    command = [
        sys.executable,
        "-X",
        "importtime",
        "-m",
        "mte_widgets",
        "decide",
        table,
        "--value=60",
    ]
    listing = subprocess.run(command, capture_output=True, text=True, check=True).stderr
    imported = {line.rpartition("|")[2].strip() for line in listing.splitlines()}
    assert "scipy.optimize" in imported
    assert not imported & {
        "pandas",
        "duckdb",
        "openpyxl",
        "matplotlib",
        "ipywidgets",
        "scipy.stats",
    }


def test_a_saved_study_answers_as_its_flags_did_and_is_a_channel(run):
    flags = "--value 45 --current-budget 90000 --demand 1.2"
    first = decided(run, f"three_cells.csv {flags} --save social.mte.json")
    assert decided(run, "social.mte.json") == first
    code, out, _ = run("allocate social.mte.json --json")
    assert (code, json.loads(out)["channels"]["social"]["current_budget"]) == (0, 90_000)


def test_save_replaces_no_file_of_results_and_no_report_replaces_the_study(run):
    before = Path("three_cells.csv").read_bytes()
    code, _, err = run("decide three_cells.csv --value 60 --save three_cells.csv")
    assert (code, Path("three_cells.csv").read_bytes()) == (1, before)
    assert "must end in .mte.json" in err
    assert run("report three_cells.csv --value 45 --save a.mte.json -o a.mte.json")[0] == 1
    assert mte.Study.open("a.mte.json").value == 45


def test_a_test_plan_says_what_was_saved_and_written(run):
    mte.Study(title="Spring").save("plan.mte.json")
    code, out, _ = run("report plan.mte.json --save copy.mte.json -o plan.html")
    assert (code, out.splitlines()[1:]) == (0, ["Saved copy.mte.json.", "Wrote plan.html."])
