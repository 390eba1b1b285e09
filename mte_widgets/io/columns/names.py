"""What a column's name says that it holds.

A name counts only when every word of it is known, so "cost per conversion" is neither a spend
nor a number of conversions.
"""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Mapping
from functools import lru_cache

from ...core.basics.currencies import SIGNS
from ..tables.numbers import CURRENCY_CODES

_WORDS = {
    "control": "control controls ctrl ctl holdout holdouts heldout holdback",
    "test": "test tested treatment treat trt eligible",
    "ghost": "ghost ghosts psa placebo charity wouldhaveseen wouldbereached wouldbeexposed",
    "treated": "treated",
    "assigned": "assigned assignment eligibility",
    "exposed": "exposed reached exposure sawad sawads",
    "unexposed": "unexposed notexposed nonexposed unreached notreached",
    "reach": "reach",
    "impressions": "impressions impression imprs impr imps",
    "frequency": "frequency freq",
    "users": "users user people persons person population pop individuals participants "
    "accounts customers visitors members subjects samplesize",
    "count": "n num number no count counts size",
    "conversions": "conversions conversion conv convs converted purchases purchase "
    "purchased orders successes signups installs leads events",
    "buyers": "buyers purchasers converters",
    "rate": "rate rates peruser perperson percapita",
    "cvr": "cvr cr",
    "percent": "percent percentage pct",
    "share": "share fraction proportion",
    "mean": "mean average avg",
    "sd": "sd std stdev stddev standarddeviation stddeviation",
    "se": "se sem stderr stderror standarderror",
    "revenue": "revenue sales value",
    "outcome": "outcome y response",
    "spend": "spend spent spending cost costs amountspent mediaspend mediacost investment",
    "budget": "budget",
    "cell": "cell cells",
    "group": "group arm variant condition bucket variation version",
    "campaign": "campaign adset metric measure field variable",
    "name": "name label",
    "id": "id",
    "segment": "segment segments stratum strata subgroup",
    "region": "region district market country geo",
    "audience": "audience universe",
    "planned": "planned plan",
    "forecast": "forecast forecasted ontarget target expected predicted",
    "scaled": "scaled",
    "type": "type kind",
    "simulated": "simulated",
    "totalsonly": "totalsonly",
    "thousands": "k thousands thousand 000 000s 1000s",
    "millions": "m mn mio millions million",
    "cents": "cents",
    "micros": "micros",
    "permille": "per1000 perthousand permille",
    "": "of in the is was who total tot raw ad ads flag flg unique actual estimated "
    + CURRENCY_CODES,
}
MEANING = {word: meaning for meaning, words in _WORDS.items() for word in words.split()}
SCALES = {"thousands": 1e3, "millions": 1e6, "cents": 1e-2, "micros": 1e-6}
SCALES |= {"percent": 1e-2, "permille": 1e-3}
# The level of an interval, in percent, as a name may state it.
LEVEL = re.compile(r"(?<!\d)(80|85|90|95|99)(?!\d)")
# Words of columns that reports often carry, and that cannot be a group's size, outcome or
# assignment. One such word is not enough: "variant id" and "lift control users" can be.
_HARMLESS = re.compile(
    r"id|uid|uuid|userid|personid|index|unnamed|row|date|day|time|timestamp|start|end|notes?|"
    r"comments?|remarks?|impressions|clicks|frequency|cpm|cpc|cpa|ctr|roas|roi|lift|uplift|"
    r"incremental|p|confidence|lower|upper|planned|currency|budget|spend|cost|per"
)
_NEUTRAL = re.compile(r"\d+|bound|interval|first|last|relative|absolute|click|impression")
_NEUTRAL_MEANINGS = {
    *("", "users", "count", "conversions", "buyers", "rate", "share", "mean", "revenue"),
    *SCALES,
}
# These say what a column is, whatever else its name says.
_ALWAYS_HARMLESS = re.compile(
    r"^(planned|confidence|index level) |\b(cost per|significance)\b|(?<!\d )\b(day|hour|weekday)$|"
    r"\b(date|time|timestamp|notes?|comments?|remarks?|impressions|clicks?|clicked|visit(ed)?)$"
)
# What tells apart rows that count the same people.
_OF_OUTCOMES = re.compile(
    r"\b(objective|event|outcome|metric|measure|kpi|goal|action|attribution|window|breakdown)s?\b|"
    r"^conversion( (type|name|source|category))?$"
)
_OF_TIME = re.compile(
    r"\b(date|datum|fecha|day|week|month|period|ds|dt|time|timestamp|"
    r"snapshot|updated|as ?of|through|until)s?\b"
)

# These match a whole name, without its spaces.
_PERSON = re.compile(
    r"uu?id|(user|person|client|cust|customer|member|visitor|contact|household|subscriber|"
    r"recipient|donor)(id|no|number|key)?"
)
SENT = (
    r"(e|direct)?mail(ing|er)?|catalog(ue)?|letter|postcard|sms|text|push|call|message|"
    r"promo(tion)?|offer|coupon|voucher|discount|contact|campaign|communication"
)
_SENDING = re.compile(
    rf"(is|was|got|received|sent)?({SENT}|sent|(e?mail|contact|target)ed)(sent|received)?(fla?g)?"
)
_PIECES = re.compile(
    rf"(n|num|numberof|assigned)?(doses?|({SENT}|piece|send|touche|drop)s)(sent|mailed|assigned)?|"
    r"[a-z]+smailed"
)
_CONDUCT = re.compile(
    r"(un|non|not|didnot|didnt)?(open(ed|ers?)?|click(ed|ers?)?|view(ed|ers?)?|engaged|"
    r"redeem(ed|ers?)?|respon(ded|ders?))(the)?(ads?|e?mail|users|group)?|didn[o]?tsee(the)?(ads?)?"
)
_PLACES = re.compile(
    r"(region|district|market|geo|dma|state|county|city|town|zip|postal|post|store|shop|branch|"
    r"location|country|province|metro|territory|msa|cbsa|prefecture)(id|name|code)?"
)
_GROUPS = re.compile(
    r"(ab|exp|experiment|lift|study|trial|random|mail|email|campaign|promo)?(group|grp|arm|variant|variation|version|"
    r"bucket|condition|split|segment|gruppe|groupe|grupo|gruppo|groep)(id|name|code)?|[wtz]|ab"
)


def tokens_of(name: str) -> list[str]:
    """A name's words and numbers, in lower case and without accents."""
    name = re.sub(r"[¹²³⁰-⁹]|\[\d\]|\((?:0/1|1/0|y/n|yes/no)\)", "", name[:200])
    name = name.replace("%", " percent ").replace("‰", " permille ").replace("#", " number ")
    name = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", unicodedata.normalize("NFKD", name))
    return re.findall(r"[^\W\d_]+|\d+", re.sub(r"[\u0300-\u036f]", "", name).casefold())


@lru_cache(maxsize=4096)
def meanings(name: str) -> frozenset[str]:
    """What the words of a name mean, in any case and spacing; empty if one is unknown."""
    return meanings_in(name, MEANING)


def meanings_in(name: str, meaning: Mapping[str, str]) -> frozenset[str]:
    """The same, given the `meaning` of each word."""
    tokens = tokens_of(name)
    text = "".join(tokens)
    edges = {len("".join(tokens[:i])) for i in range(len(tokens) + 1)}
    found: dict[int, frozenset[str]] = {0: frozenset()}
    for stop in range(1, len(text) + 1):
        for start in sorted(found):
            word = text[start:stop]
            # Very short words must stand alone, or they would turn up inside any name.
            if word in meaning and (len(word) > 3 or {start, stop} <= edges or word[-1:] == "d"):
                found[stop] = found[start] | {meaning[word]}
                break
    return found.get(len(text), frozenset()) - {""}


def scale_of(name: str) -> float:
    """The factor that a name such as "Spend (thousands)" or "Rate (%)" puts on its column."""
    name = re.sub(f"{LEVEL.pattern} ?%", "", name)  # an interval's level is no unit
    words = meanings(name) or {MEANING.get(token) for token in tokens_of(name)}
    return next((scale for word, scale in SCALES.items() if word in words), 1.0)


def currency_in(name: str) -> str:
    """The currency that a name such as "Spend (GBP)" or "Cost in €" states, or ""."""
    signs = [mark for mark in name if unicodedata.category(mark) == "Sc" and mark != "¢"]
    codes = [token for token in tokens_of(name) if token in CURRENCY_CODES.split()]
    return SIGNS.get(codes[0], codes[0]) if codes else "".join(signs[:1])


def is_harmless(name: str) -> bool:
    """Whether a column that is not used is known to hold nothing that an experiment needs."""
    tokens = tokens_of(name)
    others = [token for token in tokens if not _HARMLESS.fullmatch(token)]
    return bool(_ALWAYS_HARMLESS.search(" ".join(tokens))) or (
        len(others) < len(tokens)
        and all(_NEUTRAL.fullmatch(t) or MEANING.get(t) in _NEUTRAL_MEANINGS for t in others)
    )


def names_outcomes(name: str) -> bool:
    """Whether a column is named as one that says which outcome a row counts."""
    return bool(_OF_OUTCOMES.search(" ".join(tokens_of(name)))) and not names_times(name)


def names_times(name: str) -> bool:
    """Whether a column is named as one of dates or periods."""
    return bool(_OF_TIME.search(" ".join(tokens_of(name))))


def is_person_id(name: str) -> bool:
    """Whether a column is named as one that tells people apart."""
    return meanings(name) - {"users"} == {"id"} or bool(_PERSON.fullmatch(squashed(name)))


def names_sending(name: str) -> bool:
    """Whether a column is named for something that the advertiser sent, such as "Promotion"."""
    return bool(_SENDING.fullmatch(squashed(name)))


def names_pieces(name: str) -> bool:
    """Whether a column is named as a number of things sent, such as "catalogues"."""
    return bool(_PIECES.fullmatch(squashed(name)))


def names_conduct(name: str) -> bool:
    """Whether a label or a column is named for what people did, such as "Did not open"."""
    return bool(_CONDUCT.fullmatch(squashed(name)))


def names_places(name: str) -> bool:
    """Whether a column is named as one of regions or stores."""
    return bool(_PLACES.fullmatch(squashed(name)))


def could_assign(name: str) -> bool:
    """Whether a column's name speaks of groups, or of what they were sent."""
    words = {word for token in tokens_of(name) for word in meanings(token)}
    is_group = bool(words & {"test", "control", "treated", "assigned", "cell"})
    return is_group or names_sending(name) or bool(_GROUPS.fullmatch(squashed(name)))


@lru_cache(maxsize=4096)
def squashed(name: str) -> str:
    """A name without its case, spacing and punctuation."""
    return "".join(tokens_of(name))
