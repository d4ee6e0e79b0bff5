"""Choosing a few graded rules that work well together."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from sleeprules.learn.candidates import truths_of
from sleeprules.learn.graded import RIDGE, Condition, Epochs, Fit, GradedRule, fit_weights
from sleeprules.learn.refinement import refine
from sleeprules.progress import progress

# In nats: what a rule must gain to be more than noise, and the share that a further condition must add.
LEAST_GAIN, _CONDITION_GAIN = 5.0, 1.05
_SEARCH_EPOCHS, _SHORTLIST, _STAGES_TRIED = 20_000, 40, 2
_SPARE, _REFINE_EVERY = 0.25, 5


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

    def best(self, fit: Fit, stages: Sequence[int]) -> tuple[float, GradedRule]:
        seeds = []
        for stage in stages:
            own, truths = self.pools[stage]
            test = _Test(fit, stage)
            gain, at = test.best_row(truths)
            seeds.append((gain, own[at], test))
        seeds.sort(key=lambda seed: -seed[0])
        found = [self._improve(*seed) for seed in seeds[:_STAGES_TRIED]]
        return max(found, key=lambda pair: pair[0])

    def _improve(self, gain: float, rule: GradedRule, test: _Test) -> tuple[float, GradedRule]:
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
            new, at = test.best_row(truths.T, rows, taken)
            if new > gain * (1 if old else _CONDITION_GAIN):
                gain, rule = new, GradedRule((*rest, self.items[at]), rule.stage)
        return gain, rule


class _Test:
    """The score test of a new rule for one stage."""

    def __init__(self, fit: Fit, stage: int) -> None:
        self.epochs, self.spread, self.overlap = fit.epochs, fit.spread(stage), fit.overlap(stage)
        self.errors = fit.epochs.pool(fit.errors[:, stage], back=True)

    def best_row(
        self, truths: np.ndarray, rows: np.ndarray | slice = slice(None), barred: np.ndarray | None = None
    ) -> tuple[float, int]:
        """Truths are given for `rows`, and are 0 elsewhere. Those that look best at a glance are tested in full."""
        slopes, sizes = np.maximum(truths @ self.errors[rows], 0), truths @ self.spread[rows]
        if barred is not None:
            slopes[barred] = 0
        glance = slopes**2 / (sizes * (1.1 - sizes / (self.spread.sum() + RIDGE)) + RIDGE)
        short = np.argsort(-glance, kind="stable")[:_SHORTLIST]
        chosen = np.zeros((len(short), len(self.epochs)), np.float32)
        chosen[:, rows] = truths[short]
        chosen = self.epochs.pool(chosen)
        whole = np.square(chosen) @ self.spread
        left = np.maximum(whole - np.square(chosen @ self.overlap).sum(axis=1), 0.01 * whole)
        gains = slopes[short] ** 2 / (left + RIDGE) / 2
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
    spare = 1 + int(_SPARE * max_rules)
    for count in (max_rules + spare, spare):
        search = _Search(epochs.sample(_SEARCH_EPOCHS, random), items, candidates, max_conditions)
        for left in progress(range(count, 0, -1), count, "choosing rules"):
            rules, fit = fit_weights(rules, search.epochs, steps=3)
            ruled = {rule.stage for rule in rules}
            lacking = [stage for stage in search.pools if every_stage and stage not in ruled]
            gain, rule = search.best(fit, list(search.pools))
            least = LEAST_GAIN
            if lacking and (left <= len(lacking) or gain < least):
                (gain, rule), least = search.best(fit, lacking), 1.0
            if gain < least:
                break
            rules.append(rule)
            if len(rules) % _REFINE_EVERY == 0:
                rules = refine(fit_weights(rules, search.epochs, steps=3)[0], epochs, random, steps=60)
        rules = refine(fit_weights(rules, search.epochs)[0], epochs, random, steps=150)
        del search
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
