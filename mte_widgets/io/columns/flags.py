"""Yes-or-no entries, and names that may differ only by a slip."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterable

from ...core.errors import MteError
from ...core.remedies import Answer, option
from ..tables.grid import Entry, text_of
from ..tables.notes import quoted
from ..tables.numbers import MARKS, parse
from .names import SENT, meanings, squashed, tokens_of

_YES = "true t yes y ja j wahr oui vrai si sí sim verdadero vero waar"
_NO = "false f no n nein falsch non faux não falso nee onwaar"
_TRUTH = dict.fromkeys(_YES.split(), True) | dict.fromkeys(_NO.split(), False)
_ARM_WORDS = {"test": True, "treated": True, "exposed": True, "control": False, "ghost": False}
# Labels that say it with words that mean nothing in a column's name.
_ARM_LABELS = dict.fromkeys(("ad", "ads", "adgroup", "realad", "realads"), True)
_ARM_LABELS |= dict.fromkeys(("noad", "noads", "untreated", "nottreated"), False)
_HELD = re.compile(
    rf"(no|without) ({SENT}|e mail|treatment)s?|(not |un)(e ?)?(mailed|sent|contacted)|"
    r"((global|universal|shared) )?(control|hold ?out)( group)?( \w)?"
)
_SIDE_WORDS = {"exposed": True, "treated": True, "ghost": True, "unexposed": False}


def truth_of(value: Entry) -> bool | None:
    """0/1, true/false or yes/no as a truth value; None for anything else."""
    if isinstance(value, str) and value.casefold() in _TRUTH:
        return _TRUTH[value.casefold()]
    numbers = {number.value for mark in MARKS if (number := parse(value, mark))}
    return numbers == {1} if numbers in ({0}, {1}) else None


def arm_named(value: Entry) -> bool | None:
    """True for a label such as "treatment" or "ad", False for "control" or "PSA"; else None."""
    if _HELD.fullmatch(" ".join(tokens_of(str(value)))):
        return False
    words = meanings(str(value)) - {"group", "users", "cell"}
    arms = {_ARM_WORDS.get(word) for word in words}
    return (
        arms.pop() if len(arms) == 1 and None not in arms else _ARM_LABELS.get(squashed(str(value)))
    )


def holdout_word(value: Entry) -> str:
    """Whether a label that means no ads speaks of a "control" or a "holdout"; else empty."""
    if arm_named(value) is not False or names_ghosts(value):
        return ""
    return "control" if re.search("control|ctr?l", squashed(str(value))) else "holdout"


def has_control_and_holdout(labels: Iterable[Entry]) -> bool:
    """Whether labels name both, so that one of them may have had ads."""
    return len(set(map(holdout_word, labels)) - {""}) > 1


def names_ghosts(value: Entry) -> bool:
    """Whether a label or a column's name speaks of ghost or charity ads."""
    return "ghost" in meanings(str(value))


def _said(value: Entry, role: str) -> bool | None:
    truth = truth_of(value)
    if truth is not None:
        return truth != (role == "holdout")
    if role not in ("exposed", "ghost"):
        return arm_named(value)
    words = meanings(str(value)) - {"group", "users"}
    return _SIDE_WORDS.get(min(words)) if len(words) == 1 else None


def is_flag(value: Entry, role: str) -> bool:
    """Whether an entry could stand in this yes-or-no column."""
    return _said(value, role) is not None


def flag(value: Entry, role: str, place: str) -> bool:
    """An entry of a yes-or-no column. For `holdout` too, True means the test arm."""
    if (said := _said(value, role)) is not None:
        return said
    words = ", or a word such as test or control" * (role in ("eligible", "holdout"))
    raise MteError(
        place,
        f" is {quoted(value) if value != '' else 'empty'}; as the {role} flag it must be "
        f"0/1, true/false or yes/no{words}.",
        option=option("columns", Answer(None, "the column holds something else"), key=role),
    )


def side_named(value: Entry) -> tuple[bool, str] | None:
    """The arm and side in a label such as "exposed" or "test, not reached"."""
    words = meanings(str(value))
    sides = words & {"exposed", "unexposed"}
    if len(sides) == 1 and words - sides <= {"group", "users", "test", "control", "ghost"}:
        return not words & {"control", "ghost"}, min(sides)
    return None


def name_of(value: Entry) -> str:
    """A cell's or segment's name, without the differences that nobody can see."""
    return " ".join(unicodedata.normalize("NFC", text_of(value)).split())


def check_spelling(what: str, names: Iterable[str]) -> None:
    """Refuse names such as "Light" and "light.", which would split one cell in two."""
    seen: dict[str, str] = {}
    for name in names:
        plain = unicodedata.normalize("NFKC", name).casefold()
        plain = re.sub(r"</?[a-z]+>|&nbsp;", "", plain).strip("*_ ").rstrip(".,;: ")
        if seen.setdefault(plain, name) != name:
            raise MteError(
                f"The {what}s {quoted(seen[plain])} and {quoted(name)} differ only in letter case "
                "or punctuation. Spell them alike if they are one, or name them apart."
            )
