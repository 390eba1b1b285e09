"""What we assume before any data: every figure, with its source. docs/methods.md explains each.

The sources are these:

- GMZ: Gordon, Moakler and Zettelmeyer, on 663 Facebook tests (arXiv 2201.07055).
- GZBC: Gordon, Zettelmeyer, Bhargava and Chapsky (2019), on 14 Facebook tests.
- Meridian: the default priors of Google's mix model.
- Tuned: chosen by lost profit on the benchmarks' tuning worlds, and then rounded.
- Judged: our own judgement, where nothing is published.

The rank model's families of curves are not figures, and stand in `estimators/rank/prior.py`.
"""

from __future__ import annotations

from math import inf
from typing import NamedTuple


class Lognormal(NamedTuple):
    """A part of a mixture: its chance, its median, and the standard deviation of its logarithm."""

    chance: float
    median: float
    log_sd: float


class View(NamedTuple):
    """A prior on the lift, with a factor on the return that it implies at today's budget.

    The factor is Student's t in the logarithm of the whole budget's return, or `of_last_unit`.
    """

    no_effect: float
    harm: float
    gains: tuple[Lognormal, ...]
    of_last_unit: bool
    usual_return: float
    scale: float


class Likeness(NamedTuple):
    """One way in which segments may be alike, with its chance.

    `spread` is the standard deviation of their log lifts. The other two are the chances that a
    segment's lift, or its shape, has nothing to do with the others'.
    """

    chance: float
    spread: float
    own_lift: float
    own_shape: float


# A typical campaign (GZBC).
TYPICAL_REACH = 0.45
TYPICAL_FREQUENCY = 4.0
TYPICAL_LIFT = 0.05  # a test that cannot rule it out has not shown that ads do nothing
TYPICAL_SELECTION = 1.8  # without ads, the reached convert this many times as often as the rest
SELECTION_LOG_SD = 1.0  # how far a campaign's own may lie from that (judged)

# The lift among the reached at the tested dose, for the default estimator with spend or without.
# No effect and harm keep a tenth between them, or noise alone would give an interval above zero.
NO_EFFECT = 0.08
HARM = Lognormal(0.02, 0.03, 1.2)
GAINS = (
    # Below GZBC's median on purpose: whoever advertises for a small lift has a high value per
    # conversion, so overstating a small lift costs more than understating a large one (tuned).
    Lognormal(0.62, 0.03, 1.2),
    # Small brands, outcomes high in the funnel, and the paper's own examples (tuned).
    Lognormal(0.28, 0.45, 0.7),
)
# Without a baseline there is no lift, so the prior is flat in the logarithm of the effect's size.
FLAT_DENSITY = 0.2  # the chance of a gain for each factor of e, as at the top of GAINS
FLAT_FROM = 0.1  # in standard errors; the data cannot tell smaller effects from none
# A stated belief about the lift (judged).
STATED_LIFT_SD = 0.05  # the least spread around it, where none is stated
STATED_DOUBT = 0.01  # the chance that the usual prior holds instead, so that data can overrule it

# The two views behind a decision (tuned). The sceptic expects the usual lift, and a return under
# which most budgets are too high. The owner takes today's budget to be about right, with a margin.
SCEPTIC = View(NO_EFFECT, HARM.chance, GAINS, of_last_unit=False, usual_return=2, scale=0.9)
OWNER = View(
    0.015, 0.005, (Lognormal(1, 0.08, 1.8),), of_last_unit=True, usual_return=1.25, scale=0.6
)
RETURN_TAILS = 5  # Student's degrees of freedom
ANY_SIZE = (Lognormal(1, 1, 6),)  # in place of their gains, where there is no baseline

# Cells that spend are separate campaigns, so each one's effect is off the curve by an error of its
# own: this share of its size, as a standard deviation (tuned).
CELL_ERROR = 0.1

# Segments of one test, from nearly the same to unrelated (judged).
LIKENESSES = (
    Likeness(0.4, spread=0.2, own_lift=0, own_shape=0.02),
    Likeness(0.3, spread=0.6, own_lift=0, own_shape=0.2),
    Likeness(0.2, spread=1.0, own_lift=0.1, own_shape=0.4),
    Likeness(0.1, spread=1.0, own_lift=1, own_shape=1),
)

# A person's response to ads: Hill curves, as in Meridian, with tuned weights. For each slope, the
# ads by which half of the effect has come (infinite for a power law), and that curve's weight.
HILL_CURVES: dict[float, dict[float, float]] = {
    1.0: {0.01: 22, 0.25: 3, 0.6: 4, 1.2: 6, 2.4: 8, 4.5: 7, 9: 6, 18: 4, 40: 3, 150: 2, 600: 8},
    0.25: {inf: 2},
    0.5: {inf: 2},
    0.75: {inf: 2},
    0.6: {1: 2, 6: 2, 50: 2},
    1.6: {0.8: 3, 1.6: 3, 3: 3, 6: 2, 12: 1.5},
    2.8: {1.5: 2, 3: 2, 5.5: 2, 10: 2},
}
# A person's outcome goes as (activity + IDLE_ACTIVITY) to one of these powers (tuned).
ACTIVITY_POWERS = {-0.2: 0.06, 0.0: 0.2, 0.15: 0.25, 0.3: 0.25, 0.5: 0.17, 0.75: 0.07}
IDLE_ACTIVITY = 0.02
POWER_MISFIT = 0.2  # how far the log selection that a power implies may lie from the test's
POWER_CHANGE = 0.15  # the spread of the effect's power around the baseline's
# The slope of the curve departs from its shape by a Gaussian process in log spend (tuned).
DEPARTURES = {2.0: 0.06, 0.6: 0.14, 0.15: 0.8}  # each relative size, with its chance
DEPARTURE_LENGTH = 1.5
# Every response fades out around this multiple of the top cell's spend. Without that, a small
# chance that ads never wear out would call for hundreds of times the budget (judged).
FADE_AT = 9.0

# The chance that the effect follows the rank alone (tuned): where those reached may have seen one
# ad each, in several cells or in one, and where they saw many. Each further ad per person reached
# divides the distance to that last figure by e.
RANK_ALONE, RANK_ALONE_ONE_CELL, RANK_ALONE_MANY_ADS = 0.5, 0.15, 0.02

# Delivery (judged, around the typical campaign). Activity has a gamma distribution of one of these
# shapes, or a lognormal one with one of these standard deviations, each with its weight.
GAMMA_SHAPES = {0.12: 1, 0.18: 2, 0.25: 4, 0.33: 6, 0.43: 7, 0.55: 7, 0.75: 6, 1: 5, 1.5: 3, 3: 1}
ACTIVITY_LOG_SDS = {0.5: 1, 0.8: 5, 1: 8, 1.2: 10, 1.4: 10, 1.6: 9, 1.8: 7, 2.05: 5, 2.4: 2, 3: 1}
FREQUENCY_CAPS = {1: 1, 2: 1, 3: 3, 4: 3, 6: 5, 9: 5, 14: 5, 25: 4, 50: 2, inf: 71}
REPEAT_VIEWS_LOG_SD = 1.2  # of the frequency less 1, where no cell has impressions
# Impressions go as spend to a power, given here at each quantile. The lowest allow steep prices.
PRICE_ELASTICITY = {0.0: 0.3, 0.08: 0.7, 0.2: 0.77, 0.9: 0.97, 1.0: 1.02}
PRICES_LEVEL_OFF = 1 / 3  # the power nears 1 below this multiple of the lowest spend
PRICES_CLIMB = 2.0  # above this multiple of the highest spend, it falls
MOST_CLIMB = 0.25  # by up to this much
LOWEST_CEILING = 0.15  # on reach, where none was seen
CEILING_DENSITY = (2.5, 0.0, 0.15)  # a polynomial in it: most audiences can mostly be reached
# How far real delivery lies off that model: standard deviations of log impressions or of the log
# odds of reach, and the length in log spend over which such a miss lasts.
IMPRESSIONS_MISS, REACH_MISS, MISS_LENGTH = 0.03, 0.07, 2.5
MISS_TAILS = 4  # Student's degrees of freedom, so that odd points keep many candidates
CAP_MISS = 0.02  # how far the impressions may pass what a frequency cap allows
CROWDED_MISS = 0.03  # between points whose spends are about the same
CROWDED_WITHIN = (0.1, 0.2)  # in log spend: wholly so within the first, and not past the second
PLANNER_BIAS, PLANNER_MISS, PLANNER_NOISE = 0.4, 0.08, 0.01  # in all points, in near ones, in one

# From one test of a campaign to the next (tuned), as standard deviations of logarithms.
EFFECT_DRIFT = 0.1
SHAPE_DRIFT = 0.025  # the further change at any one budget
PRICE_DRIFT = 0.4
DELIVERY_DRIFT = 0.04  # in impressions or the odds of reach, at the right price
OUTRIGHT_CHANGE = 1 / 3  # the chance that the earlier test no longer holds at all

# Planning, before any test. Median lifts among the reached, from the lower funnel up (GMZ).
PUBLISHED_LIFTS = {"purchases": 0.05, "sign-ups": 0.18, "visits": 0.29}
# Around a lift or a return that a person states: its log-sd, and the chance of no effect.
STATED_LOG_SD, NONE_IF_STATED = 0.6, 0.05
