"""Ways to look at the measures that depend less on the sleeper and the amplifier."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import combinations
from typing import NamedTuple

from sleeprules.errors import UsageError
from sleeprules.language import checker
from sleeprules.language.ruleset import Ruleset
from sleeprules.language.terms import Term, walk
from sleeprules.learn.writing import unused_name
from sleeprules.units import DECIBEL, Unit

_MOST_RATIOS = 24


class Form(NamedTuple):
    """A measure, or one over another, as it is or ranked within its night."""

    measures: tuple[str, ...]
    text: str
    ranked: bool = False

    @property
    def name(self) -> str:
        return "_over_".join(self.measures)

    def phrase(self, high: bool) -> str:
        return f"{'high' if high else 'low'} {' over '.join(self.measures)}{' for the night' * self.ranked}"


def _ratios(units: dict[str, Unit]) -> Iterator[Form]:
    """Amplitudes, powers and levels in pairs. Where they are many, those defined nearest each other."""
    sizes = [(at, name) for at, (name, unit) in enumerate(units.items()) if unit.powers[0] or unit == DECIBEL]
    pairs = [(far - near, a, b) for (near, a), (far, b) in combinations(sizes, 2) if units[a] == units[b]]
    for _, a, b in sorted(pairs, key=lambda pair: pair[0])[:_MOST_RATIOS]:
        yield Form((a, b), f"{a} {'-' if units[a] == DECIBEL else '/'} {b}")


def with_relative(ruleset: Ruleset, names: Sequence[str]) -> tuple[Ruleset, dict[str, Form]]:
    """The rule set with ratios and ranks defined, and their new names. What is relative already gets none."""
    units = {
        name: term.unit
        for name in names
        if (term := ruleset.definitions[name]).kind == "number"
        and not any(part.op.startswith("night_") for part in walk([term]))
    }
    ratios = list(_ratios(units))
    plain = [*(Form((name,), name) for name in units), *ratios]
    forms: dict[str, Form] = {}
    for form in [*ratios, *(Form(each.measures, f"night_rank({each.text})", True) for each in plain)]:
        forms[unused_name(form.name + "_rank" * form.ranked, {*ruleset.definitions, *forms})] = form
    lines = "\n".join(f"let {new} = {form.text}" for new, form in forms.items())
    return checker.amend(ruleset, lines) if forms else ruleset, forms


def mining_forms(ruleset: Ruleset, names: Sequence[str]) -> tuple[list[Form], list[Term]]:
    if conditions := [name for name in names if ruleset.definitions[name].kind != "number"]:
        cause = f"`{conditions[0]}` is true or false, and mining cuts numbers"
        raise UsageError(cause, fix="name the measures that it is made of")
    ruleset, relative = with_relative(ruleset, names)
    forms = {name: Form((name,), name) for name in names} | relative
    return list(forms.values()), [ruleset.definitions[name] for name in forms]
