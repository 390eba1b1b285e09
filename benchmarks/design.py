"""With one ad per person: the optimiser without `campaigns`, and the preview's band."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

import mte_widgets as mte
from mte_widgets.simulation import Truth, simulate_cells

from .harness import spend_model_alone, table
from .shapes import held_out

PLAIN = mte.Design([0.5, 0.5], [0.7, 0.7], [1 / 3, 2 / 3])


@dataclass(frozen=True)
class Campaign:
    """The arguments that planning takes, in order."""

    cost: mte.PowerCost
    budget: float
    audience: float
    value: float
    baseline: float

    def results(self, design: mte.Design, truth: Truth, seed: int) -> mte.Experiment:
        """One simulated run of the design."""
        return mte.simulate(design, truth, self.cost, self.budget, self.audience, seed)

    def lost_profit(self, design: mte.Design, samples: int) -> float:
        """The mean profit that the default fit's decision loses over the held-out shapes."""
        losses = []
        for index, truth in enumerate(held_out(self.baseline).values()):
            best = truth.best(self.value, self.cost, self.audience).profit
            for seed in range(index * samples, (index + 1) * samples):
                fit = mte.estimate(self.results(design, truth, seed), draws=20)
                reach = mte.decide(fit, self.value, self.cost).reach or 0
                losses.append(best - truth.profit(reach, self.value, self.cost, self.audience))
        return float(np.mean(losses))


CAMPAIGNS = {
    "3 million people, 1% convert, 90,000": Campaign(mte.PowerCost(0.3, 2), 90e3, 3e6, 60, 0.01),
    "20 million people, 0.1% convert, 100,000": Campaign(
        mte.PowerCost(0.08, 2.5), 100e3, 20e6, 150, 0.001
    ),
    "500,000 people, 4% convert, 15,000": Campaign(mte.PowerCost(0.5, 2), 15e3, 5e5, 20, 0.04),
}


def _lost_profit(samples: int) -> str:
    rows = []
    for name, campaign in CAMPAIGNS.items():
        plain = campaign.lost_profit(PLAIN, samples)
        row = [name, f"{plain:,.0f}"]
        designs = [mte.optimize_design(**vars(campaign), cells=cells) for cells in ("best", 3, 2)]
        lost = [campaign.lost_profit(design, samples) for design in designs]
        with spend_model_alone():
            alone = campaign.lost_profit(designs[0], samples) / lost[0]
        best, *fewer = (f"{loss / plain:.2f}" for loss in lost)
        rows.append([*row, f"{best} ({len(designs[0].shares)} cells)", *fewer, f"{alone:.2f}"])
    header = ["Campaign and test budget", "Plain", "Optimised", "Three cells", "Two cells"]
    header.append("Spend model alone")
    return (
        "### Lost profit\n\n"
        "Each design is run on the ten held-out shapes, with "
        f"{samples} binomial samples of each. The plain design has two equal cells, a holdout of "
        "30% and budgets of 1:2. Its column gives the mean profit, in money, that the decision "
        "after the test loses. The next three columns divide an optimised design's loss by that "
        "one. The optimiser has its default limits and belief, and is not given `campaigns`. "
        "The last column is the optimised design's loss when the default leaves out its rank "
        "model, divided by its loss with both.\n\n" + table(header, rows)
    )


def _band_widths(samples: int) -> str:
    rows = []
    for name, campaign in CAMPAIGNS.items():
        designs = {"plain": PLAIN, "optimised": mte.optimize_design(**vars(campaign), cells=3)}
        for label, design in designs.items():
            preview = mte.preview_design(design, **vars(campaign))
            widths, told = [], []
            for truth in held_out(campaign.baseline).values():
                fits = (mte.estimate(campaign.results(design, truth, n)) for n in range(samples))
                bands = np.diff([fit.band(preview.u) for fit in fits], axis=1).mean(axis=(0, 1))
                widths.append(np.trapezoid(bands, preview.u))
                earlier = mte.estimate(
                    simulate_cells(np.linspace(0.05, 0.95, 7).tolist(), truth, 1e9)
                )
                informed = mte.preview_design(design, **vars(campaign), prior=earlier)
                told.append(informed.mean_band_width)
            overall = preview.mean_band_width / np.mean(widths)
            ratios = (np.divide(guess, widths) for guess in (preview.mean_band_width, told))
            spans = [f"{ratio.min():.2f} to {ratio.max():.2f}" for ratio in ratios]
            rows.append([name, label, f"{overall:.2f}", *spans])
    header = ["Campaign and test budget", "Design", "All shapes", "Each shape", "Each shape, told"]
    return (
        "### The preview's band width\n\n"
        "Each figure divides the mean width that the preview predicts for the 90% band by the "
        f"mean width in {samples} samples of each held-out shape, so 1 is exact. A band's width "
        "depends on the size of the effect, and these shapes have larger lifts than the default "
        "belief expects. For the last column, the preview is given an earlier fit of the same "
        "shape as its prior.\n\n" + table(header, rows)
    )


def run(quick: bool = False) -> str:
    """The Markdown section."""
    parts = [_lost_profit(8 if quick else 150), _band_widths(2 if quick else 20)]
    return "\n\n".join(["## Designs with one ad per person", *parts])
