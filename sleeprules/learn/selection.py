"""Choosing a few graded rules that work well together."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from sleeprules.learn.candidates import truths_of
from sleeprules.learn.graded import RIDGE, Condition, Epochs, Fit, GradedRule, fit_weights
from sleeprules.learn.refinement import refine
from sleeprules.progress import progress

# In nats: what a rule must gain to be more than noise, and the share that a further condition must add.
LEAST_GAIN, _CONDITION_GAIN = 8.0, 1.05
_SEARCH_EPOCHS, _SHORTLIST, _STAGES_TRIED = 20_000, 40, 3
_CAUTION = 0.0
_SPARE, _ROUNDS, _REFINE_EVERY = 0.25, 2, 5


class _Search:
    """Finds the rule that would lower the loss most, once all the weights were fitted again."""

    def __init__(
        self,
        epochs: Epochs,
        items: Sequence[Condition],
        candidates: Sequence[GradedRule],
        max_conditions: int,
    ) -> None:
        self.epochs, self.items, self.max_conditions = epochs, items, max_conditions
        truths, places = truths_of(items, epochs), {item: at for at, item in enumerate(items)}
        self.variables = np.array([item.variable for item in items])
        self.pools = {}
        for stage in sorted({rule.stage for rule in candidates}):
            own = [rule for rule in candidates if rule.stage == stage]
            joined = [truths[[places[each] for each in rule.conditions]].min(axis=0) for rule in own]
            self.pools[stage] = own, np.array(joined)
        self.by_epoch = np.ascontiguousarray(truths.T)

    def best(self, fit: Fit, stages: Sequence[int]) -> tuple[float, GradedRule] | None:
        seeds = []
        for stage in stages:
            own, truths = self.pools[stage]
            parts = _Slopes(fit.errors[:, stage], fit.spread(stage), fit.overlap(stage), self.epochs.groups)
            gain, at = parts.best_row(truths)
            seeds.append((gain, own[at], parts))
        seeds.sort(key=lambda seed: -seed[0])
        found = [self._improve(*seed) for seed in seeds[:_STAGES_TRIED]]
        return max(found, key=lambda pair: pair[0], default=None)

    def _improve(self, gain: float, rule: GradedRule, parts: _Slopes) -> tuple[float, GradedRule]:
        """Apriori knows what a stage often shows, not what the rules so far get wrong. Try exchanging each item."""
        for old in (*rule.conditions, *[None] * (self.max_conditions - len(rule.conditions))):
            rest = tuple(each for each in rule.conditions if each != old)
            limit = np.ones(len(self.epochs), np.float32)
            if rest:
                limit = GradedRule(rest, rule.stage).truth(self.epochs.values)
            rows = np.flatnonzero(limit)
            truths = self.by_epoch[rows]
            np.minimum(truths, limit[rows, None], out=truths)
            taken = np.isin(self.variables, [each.variable for each in rest])
            new, at = _Slopes(*(part[rows] for part in parts)).best_row(truths.T, taken)
            if new > gain * (1 if old else _CONDITION_GAIN):
                gain, rule = new, GradedRule((*rest, self.items[at]), rule.stage)
        return gain, rule


class _Slopes(NamedTuple):
    """What the test of a new rule for one stage needs of each epoch."""

    errors: np.ndarray
    spread: np.ndarray
    overlap: np.ndarray
    groups: np.ndarray

    def best_row(self, truths: np.ndarray, barred: np.ndarray | None = None) -> tuple[float, int]:
        """The score test of a new weight, worked out in full for the rows that look best at a glance."""
        slopes, sizes = np.maximum(truths @ self.errors, 0), truths @ self.spread
        if barred is not None:
            slopes[barred] = 0
        glance = slopes**2 / (sizes * (1.1 - sizes / (self.spread.sum() + RIDGE)) + RIDGE)
        short = np.argsort(-glance, kind="stable")[:_SHORTLIST]
        chosen = truths[short]
        whole = np.square(chosen) @ self.spread
        left = np.maximum(whole - np.square(chosen @ self.overlap).sum(axis=1), 0.01 * whole)
        gains = slopes[short] ** 2 / (left + RIDGE) / 2
        if len(self.groups):
            # A rule that owes its gain to a few people has learned who they are.
            firsts = np.flatnonzero(np.diff(self.groups, prepend=-1))
            by_run = np.add.reduceat(chosen * self.errors, firsts, axis=1)
            by_group = by_run @ (self.groups[firsts, None] == np.unique(self.groups[firsts]))
            gains *= (
                np.maximum(1 - _CAUTION * np.linalg.norm(by_group, axis=1) / (slopes[short] + 1e-9), 0.05)
                ** 2
            )
        return float(gains.max()), int(short[gains.argmax()])


def select_rules(
    epochs: Epochs,
    items: Sequence[Condition],
    candidates: Sequence[GradedRule],
    *,
    max_rules: int,
    max_conditions: int,
    every_stage: bool,
    random: np.random.Generator,
) -> list[GradedRule]:
    """Add the best rule until there are too many, drop the weakest, and do so again on other epochs."""
    rules: list[GradedRule] = []
    most = max_rules + 1 + int(_SPARE * max_rules)
    turns = [most] + [most - max_rules] * (_ROUNDS - 1)
    steps = [(left, left == count) for count in turns for left in range(count, 0, -1)]
    spent = False
    for left, fresh in progress(steps, len(steps), "choosing rules"):
        if fresh:
            search = _Search(epochs.sample(_SEARCH_EPOCHS, random), items, candidates, max_conditions)
        if not spent:
            rules, fit = fit_weights(rules, search.epochs, steps=3)
            lacking = [stage for stage in search.pools if all(rule.stage != stage for rule in rules)]
            found = search.best(fit, list(search.pools))
            if every_stage and lacking and (left <= len(lacking) or not found or found[0] < LEAST_GAIN):
                found = search.best(fit, lacking)
                spent = not found or found[0] < 1
            else:
                spent = not found or found[0] < LEAST_GAIN
            if found and not spent:
                rules.append(found[1])
                if len(rules) % _REFINE_EVERY == 0:
                    rules = refine(fit_weights(rules, search.epochs, steps=3)[0], epochs, random, steps=60)
        if left == 1:
            rules = refine(fit_weights(rules, search.epochs)[0], epochs, random, steps=150)
            rules = _prune(rules, epochs.sample(3 * _SEARCH_EPOCHS, random), max_rules, every_stage)
    return refine(rules, epochs, random, steps=400)


def _prune(rules: list[GradedRule], epochs: Epochs, most: int, every_stage: bool) -> list[GradedRule]:
    while rules:
        rules, fit = fit_weights(rules, epochs, steps=2)
        losses, stages = fit.losses_without(), [rule.stage for rule in rules]
        if every_stage:
            losses += 1e12 * np.array([stages.count(rule.stage) == 1 and rule.weight > 0 for rule in rules])
        if len(rules) <= most and losses.min() >= LEAST_GAIN / 2:
            break
        del rules[int(losses.argmin())]
    return rules
