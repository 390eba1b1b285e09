"""The stops along a slider's track, and the value at each."""

from __future__ import annotations

import math

import numpy as np

# One decade of round numbers, each 2% to 5% above the last.
_DECADE = np.concatenate([np.arange(10, 20, 0.5), np.arange(20, 50), np.arange(50, 101, 2)]) / 10
_PER_DECADE = len(_DECADE) - 1


class EvenTrack:
    """Stops from `low` to `high`, a `step` apart and rounded to `digits` significant figures."""

    def __init__(self, low: float, high: float, step: float, digits: int = 10) -> None:
        self._low, self._high, self._step, self._digits = low, high, step, digits
        self.last = round((high - low) / step)

    def value_at(self, stop: int) -> float:
        """The value at a stop, counted from 0."""
        value = self._low + stop * self._step
        is_zero = abs(value) < 1e-9 * self._step
        return 0.0 if is_zero else min(float(f"{value:.{self._digits}g}"), self._high)

    def stop_of(self, value: float | None) -> int:
        """The nearest stop."""
        steps = 0 if value is None else (value - self._low) / self._step
        return round(min(max(steps, 0), self.last))


class LogTrack:
    """Round numbers over the decades from `low` to `high`. They shift to take in any value."""

    def __init__(self, low: float, high: float) -> None:
        self._first = math.floor(math.log10(low))
        self._decades = math.ceil(math.log10(high)) - self._first
        self.last = self._decades * _PER_DECADE

    def value_at(self, stop: int) -> float:
        """The value at a stop, counted from 0."""
        decade, within = divmod(stop, _PER_DECADE)
        return float(f"{_DECADE[within]:.3g}e{self._first + decade}")

    def stop_of(self, value: float | None) -> int:
        """The nearest stop, after shifting the decades if `value` lies outside them."""
        if value is None or value <= 0:
            return 0
        power = math.log10(value)
        if not self._first - 1e-9 <= power <= self._first + self._decades + 1e-9:
            self._first = round(power - self._decades / 2)
        decade = math.floor(power)
        within = int(np.abs(np.log10(_DECADE) - (power - decade)).argmin())
        return min(max((decade - self._first) * _PER_DECADE + within, 0), self.last)
