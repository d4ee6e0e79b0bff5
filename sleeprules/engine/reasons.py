"""Read an epoch's reason out of the engine's record."""

from __future__ import annotations

from dataclasses import asdict, dataclass, field
from typing import Any

import numpy as np

from sleeprules.engine.rules import Firing, clause_truth
from sleeprules.engine.staging import Staging
from sleeprules.engine.values import Values
from sleeprules.language.terms import Term, columns_of
from sleeprules.stages import UNSCORED

_MOST_FACTS = 12
_SLIGHT = 0.05


@dataclass(frozen=True)
class Account:
    """What one rule made of the epoch."""

    rule: str
    description: str
    outcome: str
    facts: list[str] = field(default_factory=list)

    def lines(self) -> list[str]:
        head = f"{self.rule}: {self.outcome}" + (f' ("{self.description}")' if self.description else "")
        return [f"  {head}", *(f"      {fact}" for fact in self.facts)]


@dataclass(frozen=True)
class Reason:
    """Why an epoch got its stage. `epoch` counts from 1, and `str()` gives the whole account."""

    epoch: int
    onset: float
    stage: str
    decided_by: str
    rule: str
    confidence: float | None
    summary: str
    because: list[Account]
    rival: str | None  # the runner-up, or the stage that was asked about
    why_not: list[Account]
    probabilities: dict[str, float]
    posteriors: dict[str, float]
    settings: dict[str, str]  # those behind the rules in `because`

    def to_dict(self) -> dict[str, Any]:
        return asdict(self)

    def __str__(self) -> str:
        sure = "" if self.confidence is None else f", confidence {self.confidence:.0%}".replace("%", " %")
        lines = [f"Epoch {self.epoch} at {self.onset:g} s: {self.stage}{sure}", self.summary]
        lines += [line for account in self.because for line in account.lines()]
        if self.rival:
            lines += ["", f"Why not {self.rival}:"]
            lines += [line for account in self.why_not for line in account.lines()] or ["  no rule gives it"]
        if self.settings:
            lines += ["", "Settings behind the stage:", *(f"  {k} = {v}" for k, v in self.settings.items())]
        if self.probabilities:
            lines.append("")
            for label, row in (("Evidence", self.probabilities), ("With neighbours", self.posteriors)):
                lines.append(f"{label:<17}" + "  ".join(f"{k} {100 * p:3.0f} %" for k, p in row.items()))
        return "\n".join(lines)


def reason(staging: Staging, row: int, *, number: int, why_not: str | None = None) -> Reason:
    """The reason for one row of the table, which users know as epoch `number`."""
    stage, layer, name = str(staging.stages[row]), staging.layers[row], staging.deciding_rules[row]
    valid, weighed = staging.values.timeline.valid[row], bool(staging.has_evidence[row])
    deciding = [f for f in staging.firings if f.rule.name == name and f.rule.action != "favour"]
    support = [f for f in staging.firings if stage in f.rule.stages and abs(_added(f, row)) >= _SLIGHT]
    shown = deciding + sorted(support, key=lambda firing: -_added(firing, row))
    rival = why_not or (_runner_up(staging, row) if valid else None)
    against = [f for f in staging.firings if rival in f.rule.stages and rival != stage]
    if why_not is None:
        against = [
            f for f in against if f.fired[row] or f.rule.action == "score" or abs(_added(f, row)) >= _SLIGHT
        ]
    confidence = float(staging.confidence[row])
    return Reason(
        epoch=number,
        onset=float(staging.values.timeline.onsets[row]),
        stage=stage,
        decided_by=layer,
        rule=name,
        confidence=None if np.isnan(confidence) else confidence,
        summary=_summary(staging, row),
        because=[_account(firing, row, number, staging) for firing in shown],
        rival=rival if rival != stage else None,
        why_not=[_account(firing, row, number, staging) for firing in against],
        probabilities=dict(zip(staging.states, staging.probabilities[row].tolist(), strict=True))
        if weighed
        else {},
        posteriors=dict(zip(staging.states, staging.posteriors[row].tolist(), strict=True))
        if weighed
        else {},
        settings=_settings(staging, shown),
    )


def _added(firing: Firing, row: int) -> float:
    return firing.rule.weight * float(firing.truth.low[row])


def _runner_up(staging: Staging, row: int) -> str | None:
    stage = staging.stages[row]
    if staging.has_evidence[row]:
        order = [staging.states[k] for k in np.argsort(-staging.posteriors[row], kind="stable")]
    else:
        order = [str(firing.stages[row]) for firing in staging.firings if firing.fired[row]]
    return next((other for other in order if other not in (stage, UNSCORED)), None)


def _summary(staging: Staging, row: int) -> str:
    layer, stage, name = staging.layers[row], staging.stages[row], staging.deciding_rules[row]
    if not staging.values.timeline.valid[row]:
        return "Unscored: the EEG is flat, clipped, disconnected or missing here."
    if layer in ("rule", "context"):
        return f"Decided by {'a rule' if layer == 'rule' else 'its context'}, `{name}`."
    if layer == "evidence":
        return f"Decided by the evidence: no rule settled the epoch, and the weights favour {stage}."
    if layer == "fallback":
        model = staging.ruleset.fallback.model if staging.ruleset.fallback else None
        return f"Decided by the fallback, {model.name if model else 'the calibration to this night'}."
    if layer == "none":
        return "Unscored: no rule spoke."
    alone = f"alone it would be {staging.states[staging.probabilities[row].argmax()]}"
    beside = " and ".join(
        str(staging.stages[at]) for at in (row - 1, row + 1) if 0 <= at < len(staging.stages)
    )
    own = alone if staging.has_evidence[row] else "no rule spoke"
    return f"Decided by the decoder: {own}, but it lies next to {beside}."


def _account(firing: Firing, row: int, number: int, staging: Staging) -> Account:
    rule = firing.rule
    truths = {word: clause_truth(rule, word, firing.values).low[row] for word in rule.clauses}
    holds = bool(firing.truth.holds[row])
    words = list(truths) if holds else sorted(truths, key=truths.__getitem__)[:1]
    facts = [
        f for word in words for f in _facts(rule.clauses[word], firing.values, row, word in ("when", "while"))
    ]
    if rule.action == "favour":
        outcome = f"adds {_added(firing, row):.2g} of {rule.weight:g}"
    elif not holds:
        outcome = "does not fire"
    elif not firing.fired[row]:
        settled = firing.values.stages[row] not in (UNSCORED, *rule.overrides)
        outcome = (
            "the epoch was decided already" if settled else "its conditions hold, but it does not reach here"
        )
    else:
        outcome = f"gives {firing.stages[row]}"
        if firing.anchors is not None:
            onsets, length = firing.values.timeline.onsets, firing.values.timeline.epoch_length
            outcome += f" from epoch {number + round((onsets[firing.anchors[row]] - onsets[row]) / length)}"
        if (winner := staging.deciding_rules[row]) != rule.name and firing.stages[row] != staging.stages[row]:
            outcome += f", but `{winner}` takes precedence"
    return Account(rule.name, rule.description, outcome, list(dict.fromkeys(facts))[:_MOST_FACTS])


def _facts(term: Term, values: Values, row: int, wanted: bool, path: str = "") -> list[str]:
    """The values that made a condition come out as it did: all that it needs, or the one that decides."""
    truth = values(term)
    if truth.dropped is not None and truth.dropped[row]:
        return [f"{path}{term.text.removesuffix(' if recorded')}: not recorded, so left out"]
    if term.op == "name" and term.value not in values.given:
        return _facts(term.args[0], values, row, wanted, path or f"{term.value}: ")
    if term.op in ("not", "if_recorded"):
        inner = term.args[0]
        if term.op == "not" and inner.op == "name" and not path:
            return _facts(inner, values, row, not wanted, f"not {inner.value}: ")
        return _facts(inner, values, row, wanted != (term.op == "not"), path)
    if term.op in ("and", "or"):
        parts = [values(arg) if wanted else values(arg).negated() for arg in term.args]
        needs_all = (term.op == "and") == wanted
        degrees = [part.dropped_as(float(needs_all)).low[row] for part in parts]
        chosen = [term.args[int(np.argmin(degrees) if needs_all else np.argmax(degrees))]]
        if needs_all and min(degrees) > 0.5:
            chosen = list(term.args)
        return [fact for arg in chosen for fact in _facts(arg, values, row, wanted, path)][:_MOST_FACTS]
    low, high = truth.low[row], truth.high[row]
    verdict = (
        "unknown"
        if high > low + 1e-9
        else "yes"
        if low > 0.995
        else "no"
        if low < 0.005
        else f"{low:.2f} true"
    )
    return [f"{path}{_comparison(term, values, row) if term.op == 'compare' else term.text}: {verdict}"]


def _comparison(term: Term, values: Values, row: int) -> str:
    left, right, *margin = term.args
    unit = right.unit if right.op == "constant" and str(right.unit) else left.unit
    sides = []
    for side in (left, right):
        value = float(values(side)[row])
        shown = "unknown" if np.isnan(value) else "never" if value == np.inf else unit.show(value)
        is_typed = side.op == "constant" and all(token.kind != "NAME" for token in side.node.tokens)
        sides.append(side.text if is_typed else f"{side.text} ({shown})")
    return f"{sides[0]} {term.value} {sides[1]}" + (f" give or take {margin[0].text}" if margin else "")


def _settings(staging: Staging, firings: list[Firing]) -> dict[str, str]:
    ruleset = staging.ruleset
    terms = [term for firing in firings for term in firing.rule.clauses.values()]
    names = ruleset.reached_from(
        token.text for term in terms for token in term.node.tokens if token.kind == "NAME"
    )
    return {name: each.unit.show(each.value) for name, each in ruleset.settings.items() if name in names}


def lost_rules(staging: Staging) -> dict[str, list[str]]:
    """The rules that could not fire in any epoch for want of a column, each with the columns that it lacks."""
    lost, valid = {}, staging.values.timeline.valid
    for firing in staging.firings:
        if not firing.truth.low.any() and (firing.truth.high > 0.5).any():
            columns = columns_of(firing.rule.clauses.values())
            if lacks := [
                name for name, term in columns.items() if staging.values.missing([term])[valid].all()
            ]:
                lost[firing.rule.name] = lacks
    return lost
