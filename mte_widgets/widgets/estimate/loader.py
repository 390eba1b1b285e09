"""`ResultsLoader`: upload or paste results, see how they were read, and correct that."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

from traitlets import Unicode

from ...core.errors import Caution, MteError
from ...core.experiment.assignment import described
from ...core.experiment.results import Experiment
from ...io import EXAMPLES, to_frame
from ...io.assignment.sizes import follows
from ...io.columns.options import Options
from ...io.columns.where import labelled
from ...io.examine import ReadAttempt, examine
from ...io.read import examine_upload
from ...io.tables.grid import Grid, from_frame
from ...io.tables.limits import MAX_UPLOAD_BYTES
from ...io.tables.notes import briefly
from ...study import arrival, results
from ...study.origin import Origin
from .. import markup
from ..base import box, dispose, set_class, set_visible, text
from ..controls import Action, AnswerButtons, Choice, Foldout, TextBox
from ..controls.transfer import Upload
from ..shared.whose_results import question_card, set_aside
from ..start import lacks_results
from ..study_view import Shared, StudyView
from ..wording import LOADER
from .facts import Facts
from .lift_form import LiftForm
from .loader_table import TableEditor
from .understood import understood

_OUTCOMES = {
    None: "As the table shows",
    "binary": "People who converted",
    "count": "Events, such as purchases",
    "continuous": "Amounts, such as revenue",
}
_DECIMALS = {None: "As the table shows", ".": "Point: 1,234.5", ",": "Comma: 1.234,5"}
_HOLDOUTS = {
    None: "As the table shows",
    "ghost": "Would have seen the ads (ghost ads)",
    "leaked": "Saw the ads (a leak)",
}
_HEADER = "cell,control_users,control_conversions,test_users,test_conversions,exposed_users,"
_PLACEHOLDER = f"{_HEADER}exposed_conversions,spend\nlight,300000,2960,700000,7732,104823,2315,4725"
_EDITED = " (edited)"


@dataclass(frozen=True)
class _Draft:
    """What the person gave, and their corrections to it.

    A table that was made from the study's own results has those as its `base`, and `was_edited` if
    its name says so already.
    """

    content: bytes | str | Grid
    name: str
    options: Options = field(default_factory=Options)
    edits: dict[tuple[int, int], str] = field(default_factory=dict)
    base: Experiment | None = None
    was_edited: bool = False

    def read(self) -> ReadAttempt:
        if isinstance(self.content, Grid):
            return examine(self.content, self.options, self.edits)
        return examine_upload(self.content, self.options, self.edits)

    def result(self, attempt: ReadAttempt) -> Experiment:
        """The results as read, with what only the base knows of them."""
        if self.base is None:
            return attempt.result(False)
        data = attempt.result(self.base.simulated)
        cautions = dict.fromkeys((*self.base.cautions, *data.cautions))
        if self.base.regions and not self.edits:  # a table of lifts has no room for these
            data = replace(self.base, outcome=data.outcome)
        return replace(data, cautions=tuple(cautions), currency=self.base.currency)

    def corrects(self, other: _Draft) -> bool:
        """Whether it has the same rows of the same table. Other rows are other results."""
        ours, theirs = ((it.options.where, it.options.sheet) for it in (self, other))
        return self.content is other.content and ours == theirs


class ResultsLoader(StudyView):
    """Upload, paste or type a test's results, see how they were read, and correct that reading.

    The widget reads only what the browser sends, and never a file on the server.

    Args:
        source: A `Study` to share, or the results to start from: an `Experiment`, a path or a data
            frame. Left out, it is the simulated three-cell example.

    Attributes:
        data: The last `Experiment` that could be read.
        error: The reason why the table on screen could not be read, or "". Read-only.
        study: The `Study` behind the widget, which other widgets can share.

    Examples:
        >>> import mte_widgets as mte
        >>> loader = mte.ResultsLoader()
        >>> header = "control_users,control_conversions,test_users,test_conversions,reached_users"
        >>> loader.receive("lift.csv", header + "\\n30000,300,70000,800,35000")
        >>> loader.error, loader.data.test_arms[0].reach
        ('', 0.5)
        >>> loader.close()
    """

    data = Shared()
    error = Unicode(read_only=True)

    def __init__(self, source: Any = None) -> None:
        super().__init__(source)
        self._shown: object = None
        self._taking = False
        self._upload = Upload(
            "Upload results", self.receive, max_bytes=MAX_UPLOAD_BYTES, primary=True
        )
        self._examples = Choice("Example", {}, None, self._load_example)
        self._paste = TextBox(
            "Results table",
            "",
            self._load_pasted,
            rows=6,
            placeholder=_PLACEHOLDER,
            help="Copy a spreadsheet's cells with their header, or paste CSV or Meta's JSON.",
        )
        self._outcome = Choice(
            "Conversions are",
            _OUTCOMES,
            None,
            partial(self._answer, "outcome"),
            help="Whether a person can convert more than once, or the outcome is an amount.",
        )
        self._decimal = Choice("Decimal mark", _DECIMALS, None, partial(self._answer, "decimal"))
        self._holdout = Choice(
            "Holdout people marked as reached",
            _HOLDOUTS,
            None,
            partial(self._answer, "holdout"),
            help="A ghost-ad or charity-ad test marks who in the holdout would have seen an ad.",
        )
        self._choices = box("fields")
        self._facts, self._kind = Facts(self._read_with), text()
        self._menus: dict[str, Choice] = {}
        self._editor = TableEditor(self._guard(self._assign), self._guard(self._edit))
        self._source, self._message, self._remarks, self._arms = text(), text(), text(), text()
        self._answers = AnswerButtons(self._answer)
        self._table = Foldout(
            "The table as it was read",
            text(markup.note("Say what a column holds in its drop-down, or type over an entry.")),
            self._editor,
            box("fields", self._outcome, self._decimal, self._holdout),
            self._remarks,
            self._arms,
        )
        pasting = Foldout(
            "Paste results", self._paste, Action("Read the table", self._paste.submit)
        )
        self._form = LiftForm(self._load_typed)
        set_class(self._source, "mte-grow", True)
        top = box("row loader", self._upload, self._examples, self._source)
        folded = box("stack", pasting, Foldout("Type in a lift", self._form), self._table)
        asked = self._message, self._choices, self._answers, self._facts
        whose = question_card(self._link), set_aside(self._link)
        self._show(top, *whose, self._kind, *asked, folded)
        self._link.follow(self._follow)
        self._link.follow(lambda: self._form.show(results.own_currency(self.study)))

    def receive(self, name: str, content: bytes | str) -> None:
        """Read a file's content as if it had been uploaded.

        Results that can be read become `data`. Otherwise `data` stays as it was and `error` says
        why; nothing is raised.

        Args:
            name: The file's name, which labels the results on screen and in the report.
            content: The file's bytes, or its text.
        """
        self._try(_Draft(content, name))

    def _in_use(self) -> object:
        study = self.study
        return (
            study.data,
            study.data.currency,
            study.source,
            study.origin,
            self._link.history.opened,
            lacks_results(study),
        )

    def _follow(self) -> None:
        """Show results that came from elsewhere, such as an example or a saved study."""
        if self._shown != self._in_use() and not self._taking:
            self._shown, study = self._in_use(), self.study
            frame = to_frame(study.data).drop(columns="simulated", errors="ignore")
            grid = replace(from_frame(frame), first=1)
            self._good = _Draft(grid, study.source, base=study.data, was_edited=study.origin.edited)
            self._draw(self._good, self._good.read())

    def _load_pasted(self, content: str) -> None:
        if content.strip() and content != self._draft.content:
            self.receive("Pasted table", content)

    def _load_typed(self, grid: Grid, options: Options) -> None:
        """The form shows its own refusal, beside the boxes that can mend it."""
        draft = _Draft(grid, "Typed lift", options)
        if error := draft.read().error:
            raise error
        self._try(draft)

    def _load_example(self, name: str | None) -> None:
        if name is not None:
            self._shown = None
            arrival.show(self.study, self._link.history, results.from_example(name))
            self._follow()

    def _answer(self, name: str, value: Any, key: str = "") -> None:
        """Read the draft again with one option set."""
        self._read_with(self._draft.options.answered(name, value, key))

    def _read_with(self, options: Options) -> None:
        self._try(replace(self._draft, options=options))

    def _assign(self, column: int, role: str) -> None:
        table, layout = self._attempt.table, self._attempt.layout
        if table is not None and layout is not None:
            name = table.names[column]
            given = self._draft.options.columns or {}
            held = [r for r, i in layout.roles.items() if i == column]
            columns = {r: other for r, other in given.items() if other != name}
            if role:
                columns[role] = name
            else:
                # The role goes to a column that claimed it too, or else to none.
                rivals = {r: table.names[i] for r, i in layout.rivals if i != column}
                columns |= {r: rivals.get(r) for r in held}
                columns |= {
                    r: table.names[layout.roles[r]] for r, i in layout.rivals if i == column
                }
            self._answer("columns", columns)

    def _edit(self, row: int, column: int, entry: str) -> None:
        self._try(replace(self._draft, edits=self._draft.edits | {(row, column): entry.strip()}))

    def _try(self, draft: _Draft) -> None:
        """Read a draft. The study changes only if that succeeds."""
        attempt = draft.read()
        is_unequal = any(it.code == "unequal_cells" for it in attempt.notes.cautions)
        if (
            is_unequal
            and attempt.experiment
            and follows(attempt.experiment, self.study.design.shares)
        ):
            draft = replace(draft, options=draft.options.answered("split", "counted"))
            attempt = draft.read()
        if attempt.experiment is not None:
            self._taking = True
            try:
                self._take(draft, draft.result(attempt), attempt.notes.campaign)
            finally:
                self._taking = False
            self._good, self._shown = draft, self._in_use()
        self._draw(draft, attempt)
        if attempt.error and attempt.table and not _asks_which(attempt.error):
            self._table.selected_index = 0

    def _take(self, draft: _Draft, data: Experiment, sheet: str | None) -> None:
        study, edited = self.study, bool(draft.edits) or draft.was_edited
        source = labelled(draft.name, draft.options.where) + _EDITED * (edited != draft.was_edited)
        again = results.is_in_use(data, study.data) and study.origin.kind == "own"
        if again or draft.corrects(self._good):
            results.correct_results(study, data, source, edited)
            return
        new = {"data": data, "source": source, "origin": Origin(edited=edited)}
        arrival.receive(study, self._link.history, new, sheet)

    def _discard(self) -> None:
        self._draw(self._good, self._good.read())

    def _draw(self, draft: _Draft, attempt: ReadAttempt) -> None:
        self._draft, self._attempt = draft, attempt
        data, source, origin = self.study.data, self.study.source, self.study.origin
        # The study's own results are valid, even where their table would raise a question.
        error = None if draft is self._good else attempt.error
        self.set_trait("error", str(error or ""))
        titles = {None: "Open an example…"} | {name: item.title for name, item in EXAMPLES.items()}
        is_shown = origin.example and not lacks_results(self.study)
        self._examples.show(
            origin.name if is_shown and not (error or origin.edited) else None, titles
        )
        label = "Simulated results" if data.simulated and origin.kind == "own" else "In use"
        self._source.value = markup.note(f"{label}: {source or 'results given in Python'}")
        self._outcome.show(draft.options.outcome)
        self._decimal.show(draft.options.decimal)
        self._holdout.show(draft.options.holdout)
        reached = any(arm.ghost or arm.exposed_users for arm in data.control_arms)
        set_visible(self._holdout, bool(reached or draft.options.holdout) and data.has_people)
        self._draw_choices(draft, attempt)
        self._editor.show(attempt, set(draft.edits))
        self._kind.value = "" if error else markup.note(described(data))
        self._facts.show(attempt, draft.options, self.study.currency, is_file=draft.base is None)
        # Only the cautions of the table on screen can be settled here.
        live = {Caution(it): it for it in attempt.notes.warnings}
        cautions = [live.get(it) or it.saved for it in map(Caution, () if error else data.cautions)]
        state = "needs a choice" if error and _asks_which(error) else "was not loaded"
        refusal = error and f"{draft.name or 'The table'} {state}. {error.worded(LOADER)}"
        self._message.value = markup.problem(refusal or "") + markup.warnings(cautions, LOADER)
        self._remarks.value = "".join(map(markup.note, briefly(attempt.notes.remarks)))
        self._arms.value = "" if error else understood(data, self.study.currency)
        if lacks_results(self.study):  # the example only stands in
            self._source.value = self._kind.value = ""
        set_visible(self._table, draft is not self._good or not lacks_results(self.study))
        options = [error.option] if error else [caution.option for caution in cautions]
        back = "Cancel" if lacks_results(self.study) else "Keep the last results"
        way_out = [Action(back, self._discard)] if error else []
        self._answers.show(options, *way_out, primary=bool(error))

    def _draw_choices(self, draft: _Draft, attempt: ReadAttempt) -> None:
        """A drop-down for each column by which rows were chosen, or must be."""
        choices, where = attempt.notes.choices, draft.options.where or {}
        gone = [self._menus.pop(name) for name in list(self._menus) if name not in choices]
        for name, labels in choices.items():
            if name not in self._menus:
                label = name.replace("_", " ").capitalize()
                self._menus[name] = Choice(label, {}, None, partial(self._choose, name))
            unchosen = {} if name in where else {None: "Choose one…"}
            self._menus[name].show(where.get(name), unchosen | {it: it for it in labels})
        self._choices.children = list(self._menus.values())
        set_visible(self._choices, bool(self._menus))
        dispose(gone)

    def _choose(self, column: str, value: str | None) -> None:
        if value is not None:
            self._answer("where", value, column)


def _asks_which(refusal: MteError) -> bool:
    """Whether a refusal is only a question, which needs no look at the table."""
    return refusal.option is not None and refusal.option.name in (
        "where",
        "control",
        "spend",
        "unit_cost",
        "start",
        "cells",
    )
