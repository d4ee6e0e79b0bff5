"""The stored tables are those of grammar.lark, and parse as lark does."""

import lark
import pytest
from language.meaning import TOUR

from sleeprules.language import build_tables, checker
from sleeprules.language.diagnostics import Source
from sleeprules.language.lint import lint
from sleeprules.language.parser import parse
from sleeprules.language.program import shipped_names


def test_the_tables_are_current():
    stored = (build_tables.FOLDER / "lalr.json").read_text(encoding="utf-8")
    assert stored == build_tables.tables_text(), "run python -m sleeprules.language.build_tables"


def test_the_trees_are_larks():
    grammar = (build_tables.FOLDER / "grammar.lark").read_text(encoding="utf-8")
    parser = lark.Lark(grammar, parser="lalr", lexer="basic", keep_all_tokens=True)
    terminals = {terminal.pattern.value: terminal.name for terminal in parser.terminals}

    def theirs(tree):
        return tree.data, [theirs(part) for part in tree.children if isinstance(part, lark.Tree)]

    def ours(node):
        return node.kind, [ours(child) for child in node.children]

    statements, errors = parse(Source("tour", TOUR))
    assert len(statements) > 20 and not errors
    for statement in statements:
        state = parser.parse_interactive()
        for token in statement.node.tokens:
            keyword = terminals.get(token.text) if token.kind in ("NAME", "SIGN") else None
            state.feed_token(lark.Token(keyword if keyword in state.choices() else token.kind, token.text))
        assert ours(statement.node) == theirs(state.feed_eof())


@pytest.mark.parametrize(
    "name", ["order", "android", "notch", "when_awake", "first", "score", "half", "günstig"]
)
def test_a_name_may_begin_with_a_keyword_or_be_one_that_cannot_stand_there(name):
    ruleset = checker.from_text(f"column x\nlet {name} = x > 1\nrule a score W when x > 0 and\n {name}")
    assert ruleset.rules[0].clauses["when"].args[1].value == name


@pytest.mark.parametrize(
    "rules",
    [
        "rule a score N3 when x > 5\nrule b score N2 when x > 2",
        "rule a score N3 when x > 2 and y > 1\nrule b score N2 when x > 5",
        "rule a score N3 when x > 2\nrule b score N2 when x > 5 overriding",
        "rule a score N3 when x > 2\nrule b score N2 when x >= 2",
        "rule a score N3 when x > 2 or x < 1",
        "rule a favour N3 by 1 when x > 3 give or take 2 and x < 2 give or take 2",
        "rule a score W when previous stage is W\nrule b score N1 when previous stage is W",
        "rule a score N3 when x > 2\nrule b extend N3 forwards while x > 1",
    ],
)
def test_no_warning_for_rules_that_can_fire(rules):
    assert checker.from_text(rules, columns={"x": "", "y": ""}).warnings == []


@pytest.mark.parametrize("name", shipped_names())
def test_the_shipped_files_draw_no_warning(name):
    assert [warning.render() for warning in lint(checker.load(name))] == []


def test_rulesets_lists_prints_and_explains(cli):
    assert all(name in cli("rulesets").out for name in shipped_names())
    assert checker.from_text(cli("rulesets", "aasm").out).fingerprint == checker.load("aasm").fingerprint
    assert "slow_wave_size" in cli("rulesets", "aasm", "--settings").out
    assert cli("rulesets", "--functions", "waves").out.startswith("waves(lead: LEAD, ")
    assert "did you mean waves" in cli("rulesets", "--functions", "wavs").err
