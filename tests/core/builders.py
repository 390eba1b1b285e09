"""Experiments built by plain arithmetic, so that expected values owe nothing to the package."""

import numpy as np
from numpy.polynomial import Polynomial

import mte_widgets as mte

COST = mte.PowerCost(0.3, 2)
M0 = Polynomial([0.016, -0.012])
MTE = Polynomial([0.008, -0.007])


def group(users, conversions, outcome="binary"):
    return mte.Group.from_conversions(users, conversions, outcome)


def arm(name, reach, users, m0=M0, mte_curve=MTE, rng=None, eligible=True, **details):
    """An arm with its exact means or, given `rng`, binomial counts."""
    with_ads, without = (m0 + mte_curve).integ(), m0.integ()
    rates = (
        with_ads(reach) / reach if reach else 0,
        (without(1) - without(reach)) / (1 - reach) if reach < 1 else 0,
    )
    exposed = users * reach if rng is None else rng.binomial(int(users), reach)
    groups = [
        group(n, n * rate if rng is None else rng.binomial(int(n), rate))
        for n, rate in zip((exposed, users - exposed), rates, strict=True)
    ]
    return mte.Arm.from_groups(name, *groups, eligible=eligible, **details)


def experiment(reach, users=1e6, m0=M0, mte_curve=MTE, seed=None, control=0.0, **details):
    """A test arm of `users` at each reach, and one control arm at `control` unless it is None."""
    rng = None if seed is None else np.random.default_rng(seed)
    arms = [arm(f"c{i}", p, users, m0, mte_curve, rng, **details) for i, p in enumerate(reach)]
    if control is not None:
        arms.append(arm("holdout", control, users, m0, mte_curve, rng, False, **details))
    return mte.Experiment(arms)


def in_units(data, scale, shift=0.0):
    """The same results as a continuous outcome, `shift + scale * y`."""

    def moved(g):
        return mte.Group(g.users, shift + scale * g.mean, scale**2 * g.variance)

    arms = [
        mte.Arm.from_groups(a.cell, moved(a.exposed), moved(a.unexposed), eligible=a.eligible)
        for a in data.arms
    ]
    return mte.Experiment(arms, "continuous")


def totals_only(data):
    return mte.Experiment(
        [mte.Arm(a.cell, a.total, a.exposed_users, a.eligible) for a in data.arms]
    )


def codes(result):
    return {warning.code for warning in result.warnings}


def platform(spend, shape=0.6, ceiling=0.8):
    """Reach and impressions per person, when ads are negative binomial and cost 5 per 1,000."""
    shown = 200 * spend
    return ceiling * (1 - (1 + shown / ceiling / shape) ** -shape), shown


def delivered(spends, added=None, users=1e7, impressions=True, reach=True, seed=None, **settings):
    """A holdout and a cell at each spend per person. Without ads, 1% of any group convert.

    `added(spend)` is what ads add per person; left out, each one reached gains 0.001.
    """
    rng = np.random.default_rng(seed)

    def counted(people, total):
        return group(people, total if seed is None else rng.binomial(int(people), total / people))

    arms = [mte.Arm("holdout", counted(users, 0.01 * users), eligible=False)]
    for i, spend in enumerate(spends):
        share, shown = platform(spend, **settings)
        gain = users * (0.001 * share if added is None else added(spend))
        exposed = counted(users * share, 0.01 * users * share + gain)
        rest = counted(users * (1 - share), 0.01 * users * (1 - share))
        details = {"spend": users * spend, "impressions": users * shown if impressions else None}
        arm = mte.Arm.from_groups(f"c{i}", exposed, rest, **details)
        arms.append(arm if reach else mte.Arm(arm.cell, arm.total, None, **details))
    return mte.Experiment(arms)


def known_channel(effect, value=60, audience=1e6, cost=COST, **settings):
    """A decision whose MTE is exactly the polynomial `effect`."""
    reach = np.linspace(0.15, 0.9, effect.degree() + 2)
    fit = mte.estimate(experiment(reach, 1e7, mte_curve=effect), "polynomial", plug_in=True)
    return mte.decide(fit, value, cost, audience, **settings)
