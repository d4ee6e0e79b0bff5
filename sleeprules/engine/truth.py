"""Graded truth with unknowns."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

# Keeps a value at the very threshold on the side of one half that the sharp comparison gives.
_NUDGE = 1e-9
_SHARP = {">": np.greater, ">=": np.greater_equal, "<": np.less, "<=": np.less_equal, "=": np.equal}


@dataclass(frozen=True)
class Truth:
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
        return Truth(1 - self.high, 1 - self.low, self.dropped)

    def dropped_as(self, value: float) -> Truth:
        if self.dropped is None:
            return self
        return Truth(np.where(self.dropped, value, self.low), np.where(self.dropped, value, self.high))


def every(parts: list[Truth]) -> Truth:
    """`and`. Where every part is dropped, the whole is unknown and is dropped in turn."""
    kept = [part.dropped_as(1.0) for part in parts]
    low, high = (
        np.minimum.reduce([part.low for part in kept]),
        np.minimum.reduce([part.high for part in kept]),
    )
    masks = [part.dropped for part in parts if part.dropped is not None]
    if len(masks) < len(parts):
        return Truth(low, high)
    dropped = np.logical_and.reduce(masks)
    return Truth(np.where(dropped, 0.0, low), high, dropped)


def some(parts: list[Truth]) -> Truth:
    """`or`."""
    return every([part.negated() for part in parts]).negated()


def compare(left: np.ndarray, relation: str, right: np.ndarray, margin: np.ndarray | None) -> Truth:
    """Sharp, or rising linearly from one margin short of the threshold to one margin past it."""
    sharp = _SHARP[relation](left, right)
    degree = sharp.astype(float)
    if margin is not None:
        distance = np.abs(left - right) / margin
        distance = np.where(left == right, 0.0, np.nan_to_num(distance, nan=1.0))
        away = np.clip(distance / 2, _NUDGE, 0.5)
        degree = np.where(sharp, 0.5 + away, 0.5 - away)
        if relation == "=":
            degree = np.clip(1 - distance / 2, 0, 1)
    return Truth.of(np.where(np.isnan(left) | np.isnan(right), np.nan, degree))
