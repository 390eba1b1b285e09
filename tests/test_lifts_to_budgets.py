"""Results with no counts of people, or with a control that spent, from a file to a report."""

import json
import re

import pytest

import mte_widgets as mte
from mte_widgets import cli
from tests.io.tables import SAMPLES
from tests.widgets.screen import text_of

# The value, then the first cell's added outcome with its interval, its return, and today's budget.
RIGHT = {
    "one_row.csv": (100, (900, 420, 1380), 1.5, 60_000),
    "returns.csv": (0.4, (540_000, 285_000, 795_000), 0.4 * 3.6, 450_000),
    "google_reply.json": (50, (820, 560, 1080), 50 / 36.6, 820 * 36.6 / 0.7),
    "control_spent.csv": (100, (-600, -774, -426), 1.5, 160_000),
}
each_file = pytest.mark.parametrize("name", RIGHT)
pytestmark = pytest.mark.filterwarnings("ignore:No (share|correlation):UserWarning")


@each_file
def test_the_command_gives_a_verdict_and_a_report(name, capsys, tmp_path):
    value, added, returned, today = RIGHT[name]
    words = [str(SAMPLES / name), "--value", str(value)]
    assert cli.main(["decide", *words, "--json"]) == 0
    answer = json.loads(capsys.readouterr().out)
    assert answer["verdict"] in ("raise", "cut", "keep", "unclear")
    assert answer["current_budget"] == pytest.approx(today)
    cell = next(iter(mte.Study(SAMPLES / name, value=value).decision.payoff.cells.values()))
    assert tuple(vars(cell.added).values()) == pytest.approx(added, abs=0.5)
    assert cell.return_on_spend.mean == pytest.approx(returned)

    assert cli.main(["report", *words, "-o", str(tmp_path / "report.html")]) == 0
    report = re.sub(
        r"(?s)<(style|svg|pre)\b.*?</\1>|<[^>]*>", "", (tmp_path / "report.html").read_text("utf-8")
    )
    written = "${:,} (${:,} to ${:,})" if name == "returns.csv" else "{:,} ({:,} to {:,})"
    assert written.format(*added).replace("-", "−") in " ".join(report.split())
    assert name == "control_spent.csv" or not re.search(r"(?i)reach|per person|audience", report)


@each_file
def test_the_workbench_gives_the_same_verdict_and_speaks_of_the_market(name):
    bench, value = mte.Workbench(), RIGHT[name][0]
    bench.study.set_results(mte.read_experiment(SAMPLES / name))
    bench.study.value = value
    said = ""
    for tab in ("estimate", "decide"):
        bench.tab = tab
        said += text_of(bench)
    assert mte.decide(bench.study.fit, value).summary() in said
    if name != "control_spent.csv":
        assert "whole market" in said
        assert re.findall(r"(?i).{0,40}(?:reach|per person|1,000 people).{0,40}", said) == []
    bench.close()


def test_a_studys_audience_and_cost_are_for_planning_when_its_results_are_lifts():
    study = mte.Study(SAMPLES / "one_row.csv", value=100, audience=2e6, cost=mte.PowerCost(0.2, 2))
    assert (study.audience, study.decision.audience) == (2e6, 1)
