"""Monte Carlo studies: how well each method does, over many simulated experiments."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from itertools import product
from numbers import Real
from typing import TYPE_CHECKING, Any

import numpy as np

from ..core.basics.arrays import Array
from ..core.delivery.costs import Cost, check_cost
from ..core.errors import MteError, check_choice, check_integer, check_number, check_numbers
from ..core.estimators.methods import METHODS
from .batches import METHOD_NAMES, Samples
from .named import DELIVERED_TRUTHS, PAPER_TRUTHS, TRUTHS, named_truth
from .sampling import Cells, as_cells
from .scoring import curve_distances
from .truth import Truth, check_truth

if TYPE_CHECKING:
    import pandas as pd

_BLOCK = 1000
_QUIET_SECONDS = 2
_MAX_FIGURES = 100_000_000
_LABELS = ("truth", "design", "size", "cost", "method")
_FIGURES = (
    *("sample", "reach", "best_reach", "profit", "lost_profit", "loss_percent"),
    *("sup", "l2", "ate_error", "refused"),
)
# The labels' positions in their arguments, and the figures of a block of samples.
Block = tuple[tuple[int, ...], dict[str, Array]]


def monte_carlo(
    truths: Any,
    designs: Any,
    sizes: float | Sequence[float],
    costs: Any,
    methods: str | Sequence[str] = "smooth",
    *,
    value: float,
    samples: int = 1000,
    noise: str = "binomial",
    plug_in: bool = False,
    curve_at: Sequence[float] | Array | None = None,
    seed: int = 0,
    progress: bool = True,
) -> pd.DataFrame:
    """Simulate, estimate and decide many times, for every combination of the arguments.

    This is the kind of study in section 4 of the paper. `truths`, `designs` and `costs` each take
    one item, a list, or a dict from label to item. All costs and methods meet the same samples. An
    interrupted study returns what it finished, with `attrs["interrupted"]` set.

    Args:
        truths: Each a Truth, or the name of one.
        designs: Each a list of the cells' reach, a `Cells` or a `Plan`.
        sizes: The people in the experiment, holdouts included.
        costs: The cost curves under which the budget is chosen, such as a delivered truth's `cost`.
        methods: Methods of `estimate`. A restriction's name stands for the one-cell polynomial.
        value: Money per conversion.
        samples: Experiments for each truth, design and size.
        noise: "binomial", "gaussian" or "none", as in `simulate`.
        plug_in: Use the plug-in estimate in place of the posterior mean; "smooth" has none.
        curve_at: Ranks at which to keep each estimated MTE, in columns such as "mte_0.25".
        seed: Fixes the samples.
        progress: Show a bar once the study has run for two seconds.

    Returns:
        A row for each sample, cost and method: the five labels, `sample`, the chosen `reach`,
        the true `best_reach`, the true `profit` and `lost_profit` per audience member,
        `loss_percent` (see `Truth.loss_percent`), and `sup`, `l2` and `ate_error` (see
        `distances`). A sample too small to estimate from is `refused`, and spends nothing.

    Examples:
        >>> cost = mte.PowerCost(0.3, 2)
        >>> runs = mte.monte_carlo("fading", [0.2, 0.5, 0.8], 1e6, cost, value=60, samples=20)
        >>> print(len(runs), f"{runs.best_reach.mean():.0%}")
        20 42%
    """
    from tqdm.auto import tqdm

    if isinstance(designs, list | tuple | np.ndarray) and all(isinstance(d, Real) for d in designs):
        designs = [designs]
    grid: list[dict[Any, Any]] = [
        _labelled("truths", truths, _as_truth, lambda truth: truth.name),
        _labelled("designs", designs, lambda item: as_cells("A design", item), _design_label),
        _labelled(
            "sizes", sizes, lambda item: round(check_number("A size", item, at_least=1)), int
        ),
        _labelled("costs", costs, _as_cost, repr),
        _labelled("methods", methods, lambda item: check_choice("method", item, METHOD_NAMES), str),
    ]
    value = check_number("value", value, at_least=0)
    samples, seed = check_integer("samples", samples, at_least=1), check_integer("seed", seed)
    ranks = () if curve_at is None else check_numbers("curve_at", curve_at, at_least=0, at_most=1)
    kept = {f"mte_{rank:.12g}": rank for rank in ranks}
    rows = samples * int(np.prod([len(axis) for axis in grid]))
    if rows > (most := _MAX_FIGURES // (len(_FIGURES) + len(kept))):
        raise MteError(
            f"The study would have {rows:,} rows; the limit is {most:,}. "
            "Use fewer samples, or run it in parts."
        )
    _refuse_early(grid, noise, plug_in)
    blocks: list[Block] = []
    interrupted = False
    try:
        with tqdm(total=rows, unit=" decisions", delay=_QUIET_SECONDS, disable=not progress) as bar:
            for block in _blocks(grid, value, samples, noise, plug_in, kept, seed):
                blocks.append(block)
                bar.update(len(block[1]["sample"]))
    except KeyboardInterrupt:
        interrupted = True
    frame = _frame(grid, blocks)
    frame.attrs.update(simulated=True, interrupted=interrupted)
    if interrupted:
        warnings.warn(f"Interrupted: these are {len(frame):,} of {rows:,} rows.", stacklevel=2)
    return frame


def _as_truth(item: Any) -> Truth:
    truth = named_truth(item) if isinstance(item, str) else item
    check_truth("An item of truths", truth)
    return truth


def _as_cost(item: Any) -> Cost:
    check_cost(item)
    return item


def _design_label(cells: Cells) -> str:
    return ", ".join(f"{reach:.3g}" for reach in cells.reach)


def _labelled(
    name: str, given: Any, convert: Callable[[Any], Any], label: Callable[[Any], Any]
) -> dict[Any, Any]:
    """One item, a list or a dict, as a dict from label to checked item."""
    if any(given is titles for titles in (TRUTHS, DELIVERED_TRUTHS, PAPER_TRUTHS, METHODS)):
        given = list(given)
    if isinstance(given, Mapping):
        pairs = [(key, convert(item)) for key, item in given.items()]
    else:
        items = list(given) if isinstance(given, list | tuple | range | np.ndarray) else [given]
        pairs = [(i if isinstance(i, str) else label(convert(i)), convert(i)) for i in items]
    if not pairs:
        raise MteError(f"{name} is empty; give at least one.")
    labels = [key for key, _ in pairs]
    for key in labels:
        if labels.count(key) > 1:
            raise MteError(
                f"{name} has two items called {key!r}. Remove one, or name them in a dict."
            )
    return dict(pairs)


def _refuse_early(grid: list[dict[Any, Any]], noise: str, plug_in: bool) -> None:
    """Meet every refusal now rather than minutes into the study."""
    truths, designs, sizes, _, methods = grid
    rng = np.random.default_rng(0)
    for truth, (label, cells) in product(truths.values(), designs.items()):
        try:
            Samples.of(truth, cells, min(sizes.values()), noise, 1, rng)
            population = Samples.of(truth, cells, max(sizes.values()), "none", 1, rng)
            for method in methods.values():
                population.curve(0, method, plug_in)
        except MteError as error:
            raise error.within(f"Design {label!r}: ") from None


def _block_generator(seed: int, start: int) -> np.random.Generator:
    """Seeded by the block alone, so that no row depends on what else the study holds."""
    return np.random.default_rng([seed, start])


def _blocks(
    grid: list[dict[Any, Any]],
    value: float,
    samples: int,
    noise: str,
    plug_in: bool,
    kept: dict[str, float],
    seed: int,
) -> Iterator[Block]:
    truths, designs, sizes, costs, methods = (list(axis.values()) for axis in grid)
    for (t, truth), (d, cells), (s, size) in product(*map(enumerate, (truths, designs, sizes))):
        best = [truth.best(value, cost) for cost in costs]
        for start in range(0, samples, _BLOCK):
            count, rng = min(_BLOCK, samples - start), _block_generator(seed, start)
            drawn = Samples.of(truth, cells, size, noise, count, rng)
            for m, method in enumerate(methods):
                reach, errors = np.zeros((len(costs), count)), np.full((3, count), np.nan)
                curves = np.full((len(kept), count), np.nan)
                for index, mte, chosen in drawn.choices(method, plug_in, value, costs):
                    reach[:, index] = chosen
                    errors[:, index] = curve_distances(mte, truth)
                    if kept:
                        curves[:, index] = mte(list(kept.values())).T
                for c, cost in enumerate(costs):
                    profit = truth.profit(reach[c], value, cost)
                    figures: tuple[Any, ...] = (
                        start + np.arange(count),
                        reach[c],
                        np.full(count, best[c].reach),
                        profit,
                        np.maximum(best[c].profit - profit, 0),
                        truth.loss_percent(reach[c], value, cost),
                        *errors,
                        np.isnan(errors[0]),
                        *curves,
                    )
                    yield (t, d, s, c, m), dict(zip((*_FIGURES, *kept), figures, strict=True))


def _frame(grid: list[dict[Any, Any]], blocks: list[Block]) -> pd.DataFrame:
    import pandas as pd

    if not blocks:
        return pd.DataFrame(columns=[*_LABELS, *_FIGURES])
    blocks = sorted(blocks, key=lambda block: block[0])
    lengths = [len(figures["sample"]) for _, figures in blocks]
    columns: dict[str, Any] = {}
    for axis, (name, items) in enumerate(zip(_LABELS, grid, strict=True)):
        codes = np.repeat([position[axis] for position, _ in blocks], lengths)
        labels = pd.Categorical.from_codes(codes, pd.Index(list(items), tupleize_cols=False))
        columns[name] = np.array(list(items.values()))[codes] if name == "size" else labels
    for name in blocks[0][1]:
        columns[name] = np.concatenate([figures[name] for _, figures in blocks])
    return pd.DataFrame(columns, copy=False)
