"""Graded truth with unknowns."""

from __future__ import annotations

from functools import reduce
from typing import NamedTuple

import numpy as np

# Keeps a value at the very threshold on the side of one half that the sharp comparison gives.
_NUDGE = 1e-9
_SHARP = {">": np.greater, ">=": np.greater_equal, "<": np.less, "<=": np.less_equal, "=": np.equal}


class Truth(NamedTuple):
    """For each epoch, the least and the most that a condition can be true. Unknown is 0 to 1."""

    low: np.ndarray
    high: np.ndarray
    dropped: np.ndarray | None = None  # where `if recorded` takes it out

    @classmethod
    def of(cls, values: np.ndarray) -> Truth:
        """From degrees of truth, with NaN for unknown."""
        values = np.asarray(values, float)
        unknown = np.isnan(values)
        if not unknown.any():
            return cls(values, values)
        return cls(np.where(unknown, 0.0, values), np.where(unknown, 1.0, values))

    @property
    def holds(self) -> np.ndarray:
        return self.low > 0.5

    @property
    def fails(self) -> np.ndarray:
        return self.high < 0.5

    def numbers(self) -> np.ndarray:
        """1 where it holds, 0 where it fails, and NaN where it could be either."""
        return np.where(self.holds, 1.0, np.where(self.fails, 0.0, np.nan))

    def negated(self) -> Truth:
        low = 1 - self.high
        return Truth(low, low if self.low is self.high else 1 - self.low, self.dropped)

    def dropped_as(self, value: float) -> Truth:
        """Where it is dropped, its unknown parts count as `value`: 1 inside `and`, 0 inside `or`."""
        if self.dropped is None:
            return self
        if value:
            return Truth(np.where(self.dropped, self.high, self.low), self.high)
        return Truth(self.low, np.where(self.dropped, self.low, self.high))


def every(parts: list[Truth]) -> Truth:
    """`and`. Where every part is dropped, the whole is dropped in turn."""
    kept = [part.dropped_as(1.0) for part in parts]
    low = reduce(np.minimum, [part.low for part in kept])
    is_known = all(part.low is part.high for part in kept)
    high = low if is_known else reduce(np.minimum, [part.high for part in kept])
    masks = [part.dropped for part in parts if part.dropped is not None]
    if len(masks) < len(parts):
        return Truth(low, high)
    dropped = reduce(np.logical_and, masks)
    return Truth(np.where(dropped, reduce(np.minimum, [part.low for part in parts]), low), high, dropped)


def some(parts: list[Truth]) -> Truth:
    """`or`."""
    return every([part.negated() for part in parts]).negated()


def compare(left: np.ndarray, relation: str, right: np.ndarray, margin: np.ndarray | None) -> Truth:
    """Sharp, or rising linearly from one margin short of the threshold to one margin past it."""
    sharp = _SHARP[relation](left, right)
    if margin is None:
        degree = sharp.astype(float)
    elif relation == "=":
        degree = np.where(sharp, 1.0, 1 - np.fmin(np.abs(left - right) / (2 * margin), 1.0))
    else:
        away = np.maximum(np.fmin(np.abs(left - right) / (2 * margin), 0.5), _NUDGE)
        degree = 0.5 + away * (2.0 * sharp - 1.0)
    unknown = np.isnan(left) | np.isnan(right)
    if not unknown.any():
        return Truth(degree, degree)
    return Truth(np.where(unknown, 0.0, degree), np.where(unknown, 1.0, degree))
