"""From a rule file to a Ruleset, or to all of its errors."""

from __future__ import annotations

import os
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, TypeVar

from sleeprules import files, limits
from sleeprules.errors import SleepRulesError, UsageError, did_you_mean
from sleeprules.language import statements
from sleeprules.language.diagnostics import Diagnostic, Mistake, RuleError, Source, mistake
from sleeprules.language.lexer import fold
from sleeprules.language.lint import lint
from sleeprules.language.program import Program, read_source, shipped_names, shipped_path
from sleeprules.language.ruleset import Rule, Ruleset, Transitions
from sleeprules.language.scope import Scope
from sleeprules.stages import AASM, RK, STAGE_SETS
from sleeprules.units import SECOND

_T = TypeVar("_T")
_LONGEST_EPOCH = 300


def find_ruleset(name: files.StrPath) -> Path:
    """A path, or else a shipped name with or without `.rules`."""
    text = os.fspath(name)
    if os.path.isfile(text):
        return Path(text)
    if shipped := shipped_path(text):
        return shipped
    if os.path.isfile(text + ".rules"):
        return Path(text + ".rules")
    near = [*shipped_names(), *map(str, Path(text[:200]).parent.glob("*.rules"))]
    fix = did_you_mean(text, near) or f"give a rule file's path, or one of {', '.join(shipped_names())}"
    raise SleepRulesError("there is no such rule file or shipped rule set", file=text, fix=fix)


def load(name: files.StrPath, *, columns: Mapping[str, str] | None = None) -> Ruleset:
    """`columns` are a feature table's names and units, which the rules may use without defining them."""
    return _from_source(read_source(find_ruleset(name)), columns)


def from_text(
    text: str, *, path: files.StrPath | None = None, columns: Mapping[str, str] | None = None
) -> Ruleset:
    """Check rules that are not on disk. `use` looks beside `path`."""
    data = text.encode(errors="replace")
    if len(data) > limits.RULE_FILE_BYTES:
        cause = f"the rules hold more than {limits.RULE_FILE_BYTES // limits.MEGABYTE} MB"
        raise SleepRulesError(cause, file=path, fix="split them, and join the parts with `use`")
    name = os.fspath(path) if path else "rules"
    return _from_source(Source(name, files.decode(data), Path(path).resolve() if path else None), columns)


def amend(ruleset: Ruleset, text: str, *, name: str = "changes") -> Ruleset:
    """The rule set with further statements laid over it, as by a file that uses it."""
    program = ruleset.program.copy()
    program.add(Source(name, text))
    return _check(program, ruleset.source, ruleset.table_columns)


def override(
    ruleset: Ruleset, *, settings: Mapping[str, str | float] | None = None, epoch_length: float | None = None
) -> Ruleset:
    """Change settings, each as it would be typed (`90 uV`) or as a bare number in the setting's own unit."""
    lines = [] if epoch_length in (None, ruleset.epoch_length) else [f"epoch {epoch_length:g} s"]
    for name, value in (settings or {}).items():
        if fold(name) not in ruleset.settings:
            fix = (
                did_you_mean(name, ruleset.settings)
                or f"the settings are {', '.join(ruleset.settings) or 'none'}"
            )
            raise UsageError(f"there is no setting `{name}`", file=ruleset.source.name, fix=fix)
        try:
            value = f"{float(value)!r} {ruleset.settings[fold(name)].unit}".replace(".0 ", " ")
        except ValueError:
            value = " ".join(str(value).split())
        lines.append(f"set {name} = {value}")
    return amend(ruleset, "\n".join(lines), name="options") if lines else ruleset


def _from_source(source: Source, columns: Mapping[str, str] | None) -> Ruleset:
    program = Program()
    program.add(source)
    return _check(program, source, columns or {})


def _check(program: Program, source: Source, columns: Mapping[str, str]) -> Ruleset:
    scope = Scope(program, AASM, 30.0, columns, statements.define)

    def attempt(check: Callable[..., _T], *arguments: Any) -> _T | None:
        try:
            return check(scope, *arguments)
        except Mistake as problem:
            scope.report(problem)
            return None

    scope.stages = attempt(_stage_set) or tuple(dict.fromkeys(AASM + RK))
    scope.epoch_length = attempt(_epoch_length) or 30.0
    settings = {}
    for name, statement in program.definitions.items():
        if statement.kind == "set" and (value := scope.resolve(name)):
            if setting := attempt(statements.setting, statement, value):
                settings[name] = setting
            else:
                scope.terms[name] = None
    definitions = {name: term for name in program.definitions if (term := scope.resolve(name))}
    rules = tuple(rule for each in program.rules.values() if (rule := attempt(statements.rule, each)))
    transitions = attempt(statements.transitions, program.transitions) if program.transitions else None
    fallback = (
        attempt(statements.fallback, program.headers["fallback"]) if "fallback" in program.headers else None
    )
    for rule in rules if transitions else ():
        attempt(_within_transitions, rule, transitions)

    found = in_order([*program.diagnostics, *scope.diagnostics])
    if errors := [diagnostic for diagnostic in found if diagnostic.severity == "error"]:
        raise RuleError(errors)
    title = program.headers.get("title")
    ruleset = Ruleset(
        source=source,
        title=title.lines[0][-1].text if title else "",
        stages=scope.stages,
        epoch_length=scope.epoch_length,
        settings=settings,
        definitions=definitions,
        rules=rules,
        transitions=transitions,
        fallback=fallback,
        program=program,
        uses=scope.uses,
        table_columns=columns,
    )
    ruleset.warnings.extend(in_order(found + lint(ruleset)))
    return ruleset


def in_order(diagnostics: list[Diagnostic]) -> list[Diagnostic]:
    return sorted(diagnostics, key=lambda found: (found.span.source.name, found.span.line, found.span.start))


def _stage_set(scope: Scope) -> tuple[str, ...]:
    if not (statement := scope.program.headers.get("stages")) or not statement.node:
        return AASM
    word = statement.node.values[0]
    if word.text not in STAGE_SETS:
        raise mistake(
            "unknown-stage", f"`{word.text}` is not a set of stages", word.span, fix="choose aasm or rk"
        )
    return STAGE_SETS[word.text]


def _epoch_length(scope: Scope) -> float:
    if not (statement := scope.program.headers.get("epoch")) or not statement.node:
        return 30.0
    length = statement.node.values[0]
    whole = length.unit == SECOND and not length.in_epochs and length.number.is_integer()
    if not whole or not 1 <= length.number <= _LONGEST_EPOCH:
        message = f"an epoch lasts a whole number of seconds, from 1 to {_LONGEST_EPOCH}"
        raise mistake("out-of-range", message, length.span, fix="write `epoch 30 s` or `epoch 20 s`")
    return length.number


def _within_transitions(scope: Scope, rule: Rule, transitions: Transitions) -> None:
    missing = [stage for stage in rule.stages if stage not in transitions.stages]
    if missing and not rule.afterwards:
        fix = f"give {missing[0]} a row and a column there, or make this an `afterwards score` rule"
        related = (scope.program.transitions[-1].head.span, "")
        message = f"the transitions do not know {missing[0]}"
        raise mistake("transitions", message, rule.statement.head.span, fix=fix, related=related)
