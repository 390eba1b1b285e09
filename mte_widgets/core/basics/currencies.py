"""When two labels are one currency. Nothing is ever converted."""

from __future__ import annotations

SIGNS = {"usd": "$", "dollars": "$", "gbp": "£", "pounds": "£"}
SIGNS |= dict.fromkeys(("eur", "euro", "euros"), "€")


def currencies_differ(first: str, second: str) -> bool:
    """Whether both are stated, and are not the same in any spelling."""
    labels = [label.strip().lower() for label in (first, second)]
    return len({SIGNS.get(label, label) for label in labels if label}) == 2
