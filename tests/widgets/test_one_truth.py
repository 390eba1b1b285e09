"""After any history of steps, the screen is that of a fresh study with the same settings."""

import numpy as np
from hypothesis import Phase, settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, invariant, precondition, rule

import mte_widgets as mte
from mte_widgets.io import parse_experiment
from mte_widgets.simulation import named_truth
from mte_widgets.widgets.charts.chart import LiveChart
from mte_widgets.widgets.controls import Choice, DateBox, NumberBox
from mte_widgets.widgets.estimate.loader_table import TableEditor
from tests.widgets.screen import DATA, click, control, enter, pick, text_of, unfold, visible

TABLES = [
    (DATA / f"{name}.csv").read_text("cp1252")
    for name in ("three_cells", "three_cells_european", "criteo")
]
TABLES.append(mte.io.EXAMPLES["study11"].text)
ENTRIES = [
    *[("Audience", "50M"), ("Audience", ""), ("Budget cap", "20k"), ("What if we spent", "9k")],
    *[("Value per conversion", "85"), ("Today's budget", "70k"), ("Currency", "CHF")],
    *[("Test's first day", "2 March 2026"), ("Test's last day", "2026-03-29")],
]
ASSIGNMENTS = [
    *[("truth", named_truth("steady")), ("level", 0.8), ("method", "direct"), ("value", 60)],
    *[("method", "smooth"), ("beliefs", mte.Beliefs(lift=0.1)), ("view", {"profit_axis": "reach"})],
    *[("source", "Renamed"), ("data", parse_experiment(TABLES[1])), ("budget", 90_000)],
    ("cost", mte.PlannerCost([20_000, 90_000, 400_000], [0.2, 0.4, 0.7], 3e6)),
]
OF_A_CAMPAIGN = {
    **{"decision_audience": 5e7, "decision_cost": mte.PowerCost(2, 3), "max_budget": 900},
    **{"what_if_budget": 50, "current_budget": 70, "beliefs": mte.Beliefs(lift=0.9)},
    **{"test_start": "2026-01-05", "test_end": "2026-01-18", "budget_days": 28},
    **{"title": "Spring", "demand": 2, "ad_price": 1.4, "design_current_budget": 800},
}
UNDO = ["Put my results back", "Put my study back", "Use as a correction"]
UNDO += ["Add as the next test", "They are another campaign's", "They are this campaign's"]
STARTS = ["export", "Criteo", "Facebook Study 11", "Cash"]
EXPORT = DATA.parents[1] / "mte_widgets" / "examples" / "meta_objectives.csv"
MEETING = "Questions for the budget meeting"


def on_screen(bench):
    """The text but for the offers to undo, what each control shows, and each chart's curves."""
    parts, text = list(visible(bench)), text_of(bench)
    for row in (part for part in parts if {"mte-undo", "mte-question"} & {*part._dom_classes}):
        text = " ".join(text.replace(text_of(row), "", 1).split())
    boxes = [
        (part.label, part.box.value) for part in parts if isinstance(part, NumberBox | DateBox)
    ]
    menus = [(part.label, part.menu.label) for part in parts if isinstance(part, Choice)]
    curves = [
        (part.chart.title, series.label, np.round(part.marks[series].widget.y, 9).tolist())
        for part in parts
        if isinstance(part, LiveChart)
        for series in part.chart.legend
        if series.measured
    ]
    return text, boxes, menus, curves


class Analyst(RuleBasedStateMachine):
    def __init__(self):
        super().__init__()
        self.bench = mte.Workbench()
        self.study, self.saved, self.seen = self.bench.study, [], set()

    @initialize(example=st.sampled_from([None, *STARTS]))
    def start_from_an_example(self, example):
        """From the first screen, and with whatever a person might type while trying it."""
        click(self.bench, "Show me an example")
        if example == "export":
            control(self.on("estimate"), "Upload results").receive("meta.csv", EXPORT.read_bytes())
            pick(self.bench, "Objective name", "Purchase")
        elif example:
            pick(self.on("estimate"), "Example", example)
        self.study.update(current_budget=250_000, max_budget=4e5, demand=1.5)
        self.on("decide", MEETING)

    def teardown(self):
        self.bench.close()

    def on(self, tab, foldout=""):
        self.bench.tab = tab
        return unfold(self.bench, foldout) if foldout else self.bench

    @rule(table=st.sampled_from(TABLES), pasted=st.booleans(), busy=st.booleans())
    def load(self, table, pasted, busy):
        data, before = parse_experiment(table), self.study.data
        # Reading the pasted text again keeps any corrections to it.
        pasted = pasted and self.study.source != "Pasted table (edited)"
        differs = (data, data.currency) != (before, before.currency)
        # Results that were here before bring their own campaign back.
        is_another_campaign = differs and (data, data.currency) not in self.seen
        if busy and is_another_campaign:
            self.study.update(**OF_A_CAMPAIGN)
            enter(self.on("decide"), "Audience", "lots")
        if pasted:
            enter(self.on("estimate", "Paste"), "Results table", table).submit()
        else:
            control(self.on("estimate"), "Upload results").receive("results.csv", table.encode())
        assert self.study.data == data
        if is_another_campaign:
            self.inherits_nothing(data)

    def inherits_nothing(self, data):
        study = self.study
        assert study.currency in ([data.currency] if data.currency else ["$", "CHF"])
        alone = mte.Study(data, method=study.method, value=study.value, level=study.level)
        assert study.decision_status.error == alone.decision_status.error
        if not alone.decision_status.error:
            assert study.decision.summary("") == alone.decision.summary("")
            assert study.warnings[0].code == "example_value"
        assert all(getattr(study, it) == getattr(alone, it) for it in (*OF_A_CAMPAIGN, "truth"))

    @rule(title=st.sampled_from(["Three cells", "Criteo", "Cash"]))
    def open_an_example(self, title):
        pick(self.on("estimate"), "Example", title)

    @rule()
    def simulate(self):
        click(self.on("estimate", "Simulate"), "Simulate the current design")
        unfold(self.bench, "Simulate").selected_index = None

    @rule(added=st.integers(1, 3))
    def correct_an_entry(self, added):
        foldout = self.on("estimate", "The table")
        (editor,) = (part for part in visible(foldout) if isinstance(part, TableEditor))
        row, roles = editor.table["rows"][0], [it["role"] for it in editor.table["columns"]]
        column = next(i for i, role in enumerate(roles) if role in ("test_users", "users"))
        people = int("".join(filter(str.isdigit, row["entries"][column])))
        kept = ("decision_audience", "decision_cost", "currency", "max_budget", "example_value")
        before = [getattr(self.study, name) for name in kept]
        editor.on_edit(row["number"], editor.table["columns"][column]["index"], str(people + added))
        assert [getattr(self.study, name) for name in kept] == before

    @rule(entry=st.sampled_from(ENTRIES))
    def type_an_entry(self, entry):
        if any(getattr(part, "label", "") == entry[0] for part in visible(self.on("decide"))):
            enter(self.bench, *entry)

    @rule(kind=st.sampled_from(["From the test", "A simple", "Points", "Copy"]))
    def set_the_cost_curve(self, kind):
        pick(self.on("decide"), "Cost curve", kind)
        if kind == "Points":
            enter(self.bench, "Planner points", "budget\treach\n9000\t10%\n729000\t90%").submit()

    @rule(assignment=st.sampled_from(ASSIGNMENTS))
    def assign(self, assignment):
        setattr(self.study, *assignment)

    @rule(tab=st.sampled_from(["design", "estimate", "decide"]))
    def look_at(self, tab):
        self.on(tab)

    @rule(label=st.sampled_from(UNDO))
    def undo(self, label):
        if any(getattr(part, "label", "") == label for part in visible(self.on("estimate"))):
            click(self.bench, label)

    @rule()
    def save(self):
        self.saved.append(control(self.bench, "Download study").make()[1])

    @precondition(lambda self: self.saved)
    @rule(which=st.integers(0, 5))
    def reopen(self, which):
        text = self.saved[which % len(self.saved)]
        control(self.bench, "Open study").receive("saved.mte.json", text.encode())
        assert self.study.to_json() == text

    @invariant()
    def equals_a_fresh_study(self):
        bench, study, twin = self.bench, self.study, mte.Study()
        twin.load_json(study.to_json())
        self.seen.add((study.data, study.data.currency))
        status = study.decision_status
        assert status.error == twin.decision_status.error
        assert status.error or study.decision.summary() == twin.decision.summary()
        if bench.tab == "estimate":  # the table as it was given is not saved
            for title in ("Paste", "The table"):
                unfold(bench, title).selected_index = None
        fresh = mte.Workbench(twin, tab=bench.tab)
        try:
            if bench.tab == "decide" and "Out of date" in text_of(bench):
                assert status.stale and status.result.fit.data == study.data
                return
            if bench.tab == "decide" and not status.error:
                unfold(fresh, MEETING)
            assert on_screen(bench) == on_screen(fresh)
        finally:
            fresh.close()


TestAnalyst = Analyst.TestCase
# Shrinking a failure would take many minutes.
TestAnalyst.settings = settings(max_examples=6, stateful_step_count=15, phases=[Phase.generate])
