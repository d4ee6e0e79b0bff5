"""Decision trees that vote: the committee, AdaBoost and gradient boosting."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from sleeprules.models.predictors import indices, numbers, require, softmax

LEAF = -1
MAX_DEPTH = 200


@dataclass(frozen=True, eq=False)
class Trees:
    """The nodes of all trees in one list. An epoch goes left when its input is at most the threshold.

    The leaf that it reaches adds its weight to its label. The sums are log odds or plain votes.
    """

    roots: np.ndarray
    inputs: np.ndarray  # LEAF at a leaf
    thresholds: np.ndarray
    left: np.ndarray
    right: np.ndarray
    labels: np.ndarray
    weights: np.ndarray
    start: np.ndarray  # each class's sum before any tree has spoken
    log_odds: bool

    def width(self) -> int:
        return 8 * len(self.roots)

    def check(self, inputs: int, classes: int) -> None:
        require(numbers(self.thresholds, -1) and numbers(self.start, classes), "trees")
        nodes = len(self.thresholds)
        require(indices(self.roots, -1, below=nodes) and numbers(self.weights, nodes), "trees")
        require(indices(self.inputs, nodes, below=inputs, lowest=LEAF), "trees")
        require(indices(self.left, nodes, below=nodes) and indices(self.right, nodes, below=nodes), "trees")
        require(indices(self.labels, nodes, below=classes) and type(self.log_odds) is bool, "trees")
        require(self.log_odds or min(self.weights.min(), self.start.min()) >= 0, "votes")
        # With exactly one way into each node, no walk from a root can come round again.
        forks = self.inputs != LEAF
        entered = np.concatenate([self.roots, self.left[forks], self.right[forks]])
        require((np.bincount(entered, minlength=nodes) == 1).all(), "branches")
        level, reached = self.roots, 0
        for _ in range(MAX_DEPTH + 1):
            reached += len(level)
            level = level[forks[level]]
            level = np.concatenate([self.left[level], self.right[level]])
        require(reached == nodes, "branches")

    def probabilities(self, values: np.ndarray, classes: int) -> np.ndarray:
        rows = np.repeat(np.arange(len(values)), len(self.roots))
        nodes = np.tile(self.roots, len(values))
        walking = np.flatnonzero(self.inputs[nodes] != LEAF)
        while len(walking):
            at = nodes[walking]
            low = values[rows[walking], self.inputs[at]] <= self.thresholds[at]
            nodes[walking] = at = np.where(low, self.left[at], self.right[at])
            walking = walking[self.inputs[at] != LEAF]
        sums = np.bincount(rows * classes + self.labels[nodes], self.weights[nodes], len(values) * classes)
        scores = self.start + sums.reshape(-1, classes)
        return softmax(scores) if self.log_odds else scores / scores.sum(axis=1, keepdims=True)
