"""The results that ship with the package."""

from __future__ import annotations

from dataclasses import dataclass
from importlib.resources import files

from ..core.errors import check_choice
from ..core.experiment.results import Experiment
from .read import parse_experiment


@dataclass(frozen=True)
class Example:
    """An example's description, with a value per conversion and a cost curve to start from.

    `value` and `cost` are illustrations, not part of the source. `cost` is the scale and power of
    a `PowerCost`, or None where the cells' own spend gives the curve. Sales by region have the
    test's `start`.
    """

    name: str
    title: str
    credit: str
    value: float
    cost: tuple[float, float] | None
    simulated: bool = False
    start: str | None = None

    @property
    def text(self) -> str:
        """The example's CSV file."""
        return (files("mte_widgets") / "examples" / f"{self.name}.csv").read_text("utf-8")


_FACEBOOK = (
    "Study {} of Gordon, Zettelmeyer, Bhargava and Chapsky (2019), from a reader's notes on the "
    "paper. Its authors scaled all rates by a constant, so trust the lift and not the rates. The "
    "counts come from rounded rates, and the spend is an illustration: $6 per 1,000 impressions."
)
EXAMPLES = {
    item.name: item
    for item in (
        Example(
            "three_cells",
            "Three cells (simulated)",
            "No real campaign produced these numbers.",
            value=60,
            cost=None,
            simulated=True,
        ),
        Example(
            "regions",
            "Dark, usual and heavy regions (simulated)",
            "No real campaign produced these numbers.",
            value=70,
            cost=None,
            simulated=True,
            start="2026-08-03",
        ),
        Example(
            "criteo",
            "Criteo uplift data (one cell)",
            "Counts of the Criteo uplift data v2.1 (Diemert, Betlei, Renaudin and Amini, 2018). "
            "They pool several subsampled tests, so the lift is no single campaign's.",
            value=10,
            cost=(4, 2),
        ),
        Example(
            "study4",
            "Facebook Study 4 (one cell)",
            "Study 4 of Gordon, Zettelmeyer, Bhargava and Chapsky (2019). The counts are derived "
            "from published, rounded rates.",
            value=100,
            cost=(0.1, 4),
        ),
        Example(
            "study7",
            "Facebook Study 7 (one cell, a lift near 3%)",
            _FACEBOOK.format(7),
            value=1200,
            cost=None,
        ),
        Example(
            "study11",
            "Facebook Study 11 (one cell, a lift near 9%)",
            _FACEBOOK.format(11),
            value=150,
            cost=None,
        ),
        Example(
            "thornton",
            "Cash incentives in Malawi (two districts)",
            "Thornton (2008), from Scott Cunningham's mixtape repository (MIT licence). Cells are "
            "cash incentives in kwacha; those reached collected an HIV test result; a conversion "
            "is a later purchase of condoms.",
            value=100,
            cost=(20, 2),
        ),
        Example(
            "vouchers",
            "Food vouchers in Kenya (three doses)",
            "Thirumurthy and others (2014), doi 10.1001/jama.2014.9087. Cells are the voucher "
            "offered, and a conversion is a man who came for a circumcision. The spend counts "
            "every voucher as paid, which is an illustration.",
            value=300,
            cost=None,
        ),
        Example(
            "donations",
            "Matched donations (three doses)",
            "Karlan and List (2007), summed from their public rows. Cells are the ratio at which "
            "a letter offered to match a gift, and a conversion is a gift. The spend is an "
            "illustration: 5 cents a letter for each step of the ratio.",
            value=45,
            cost=None,
        ),
    )
}


def example(name: str = "three_cells") -> Experiment:
    """Results to try the package on.

    Args:
        name: "three_cells" and "regions" are simulated. "criteo", "study4", "study7" and "study11"
            are real advertising tests with one cell; the last two have impressions and an
            illustrative spend. "thornton", "vouchers" and "donations" are real tests with several
            cells, of incentives rather than ads.

    Returns:
        The experiment, ready for `estimate`.

    Examples:
        >>> mte.example("three_cells").cells
        ('light', 'medium', 'heavy')
    """
    item = EXAMPLES[check_choice("name", name, EXAMPLES)]
    return parse_experiment(item.text, simulated=item.simulated, start=item.start)
