"""Cut a rule file into statements and parse each alone, so that every error is found."""

import re
from functools import cache
from pathlib import Path

import lark

from sleeprules import limits
from sleeprules.errors import did_you_mean
from sleeprules.language.diagnostics import Diagnostic, Mistake, Source, mistake
from sleeprules.language.lexer import Token, tokenize_line
from sleeprules.language.syntax import Node, Statement
from sleeprules.units import SPELLINGS

DEFINITIONS = ("set", "event", "measure", "let", "column")
STATEMENTS = (
    *("language", "title", "stages", "epoch", "use", *DEFINITIONS),
    *("rule", "drop", "weight", "transitions", "fallback", "example"),
)
WITH_TABLE = ("transitions", "example")
_GRAMMAR = Path(__file__).with_name("grammar.lark").read_text(encoding="utf-8")
KEYWORDS = frozenset(re.findall(r'"([a-z]+)"', _GRAMMAR))
_VALUES = {
    "NAME": "a name",
    "NUMBER": "a number",
    "STRING": "text in quotes",
    "PATH": "a rule set",
    "KEY": "",
}
# These never stand for a name, so that a forgotten value is reported where it is missing.
RESERVED = frozenset("and or not when while until unless if".split())
_MOST_ERRORS = 100


@cache
def _grammar() -> tuple[lark.Lark, dict[str, str]]:
    parser = lark.Lark(_GRAMMAR, parser="lalr", lexer="basic", keep_all_tokens=True)
    return parser, {terminal.pattern.value: terminal.name for terminal in parser.terminals}


def parse(source: Source) -> tuple[list[Statement], list[Diagnostic]]:
    """A file's statements, the broken ones included, and its syntax errors."""
    statements: list[Statement] = []
    for number in range(1, len(source.lines) + 1):
        tokens = [token for token in tokenize_line(source, number) if token.kind != "COMMENT"]
        if not tokens:
            continue
        kind = _begins(tokens)
        if kind or not statements:
            statements.append(Statement(kind or "", [tokens]))
        else:
            statements[-1].lines.append(tokens)
        if len(statements) > limits.RULE_STATEMENTS:
            message = f"the file has more than {limits.RULE_STATEMENTS} statements"
            return [], [
                Diagnostic("too-large", message, tokens[0].span, fix="split it, and join it with `use`")
            ]
    errors = []
    for statement in statements:
        lines = statement.lines
        if statement.kind in WITH_TABLE:
            lines, statement.rows = lines[:1], lines[1:]
        try:
            statement.node = _parse_statement([token for line in lines for token in line])
        except Mistake as problem:
            errors += [problem.diagnostic] if problem.diagnostic else []
    return statements, errors[:_MOST_ERRORS]


def _begins(tokens: list[Token]) -> str | None:
    """The kind of statement that a line begins. Indentation is not relied on: pasting loses it."""
    word, after = tokens[0].text, tokens[1] if len(tokens) > 1 else None
    if tokens[0].kind not in ("NAME", "KEY") or any(t.kind == "SIGN" and t.text == "|" for t in tokens):
        return None
    assigns = len(tokens) > 2 and tokens[1].kind == "NAME" and tokens[2].text == "="
    if word == "weight":
        return word if assigns or not tokens[0].span.start else None
    if word == "epoch":
        return word if not tokens[0].span.start or (after and after.kind == "NUMBER") else None
    if word in STATEMENTS:
        return word if tokens[0].kind == "NAME" or not tokens[0].span.start else None
    # A misspelt keyword must not spoil the statement before it.
    if word not in KEYWORDS and after and after.kind != "SIGN" and (assigns or not tokens[0].span.start):
        hint = did_you_mean(word, STATEMENTS)
        if hint and after.text not in KEYWORDS:
            return hint.split()[-1].rstrip("?")
    return None


def _parse_statement(tokens: list[Token]) -> Node:
    grammar, terminals = _grammar()
    state = grammar.parse_interactive()
    for index, token in enumerate(tokens):
        choices = state.choices()
        terminal = terminals.get(token.text) if token.kind in ("NAME", "SIGN") else None
        if terminal is None or (terminal not in choices and token.text not in RESERVED):
            terminal = token.kind
        try:
            if terminal not in choices:
                raise _unexpected(tokens, index)
            state.feed_token(lark.Token(terminal, index))
        except lark.UnexpectedToken:
            raise _unexpected(tokens, index) from None
    try:
        return _node(state.feed_eof(), tokens, 0)
    except lark.UnexpectedToken:
        raise _unexpected(tokens, len(tokens)) from None


def _node(tree: lark.Tree, tokens: list[Token], depth: int) -> Node:
    if depth > limits.RULE_NESTING:
        message = f"this is nested more than {limits.RULE_NESTING} deep"
        raise mistake("too-deep", message, tokens[0].span, fix="name its parts with `let`")
    node = Node(str(tree.data), [], [], [], [])
    for part in tree.children:
        if isinstance(part, lark.Tree):
            node.children.append(_node(part, tokens, depth + 1))
            node.tokens += node.children[-1].tokens
            continue
        token = tokens[part.value]
        node.tokens.append(token)
        if part.type in _VALUES:
            node.values.append(token)
        else:
            node.words.append(token.text)
    return node


def _expected(tokens: list[Token]) -> list[str]:
    """What may follow the tokens: keywords, signs and the terminals of _VALUES."""
    grammar, terminals = _grammar()
    state = grammar.parse_interactive()
    for token in tokens:
        terminal = terminals.get(token.text) if token.kind in ("NAME", "SIGN") else None
        state.feed_token(lark.Token(terminal if terminal and terminal in state.choices() else token.kind, 0))
    spelling = {name: text for text, name in terminals.items()}
    return sorted(spelling.get(name, name) for name in state.choices() if name.isupper() and name != "$END")


def _unexpected(tokens: list[Token], index: int) -> Mistake:
    expected = _expected(tokens[:index])
    words = [word for word in expected if word in KEYWORDS]
    if "NUMBER" in expected and "NAME" in expected:
        wanted = "a number or a name"
    elif "*" in expected:
        wanted = "`and`, `or`, a comparison or the end of the statement"
    else:
        wanted = " or ".join(filter(None, (_VALUES.get(word, f"`{word}`") for word in expected)))
    fix = f"expected {wanted or 'the end of the statement'}"
    opened: list[Token] = []
    for token in tokens:
        if token.kind == "SIGN" and token.text in "()":
            opened = [*opened[-50:], token] if token.text == "(" else opened[:-1]
    if index == len(tokens):
        if opened:
            return mistake("syntax", "this bracket is never closed", opened[-1].span, fix="add a `)`")
        return mistake("syntax", "the statement stops too early", tokens[-1].span, "after this", fix=fix)

    token, before = tokens[index], tokens[index - 1]
    if token.kind == "COMMA_NUMBER":
        fix = f"write {token.text.replace(',', '.')}, or put a space after the comma if these are two numbers"
        return mistake("decimal-comma", "a number takes a decimal point", token.span, fix=fix)
    if token.kind == "STRAY" and token.text in "\"“”„'‘’":
        return mistake(
            "syntax", "this quotation is never closed", token.span, fix="close it on the same line"
        )
    if index == 0:
        fix = (
            did_you_mean(token.text, STATEMENTS) or f"begin with {', '.join(STATEMENTS)}, or # for a comment"
        )
        return mistake("syntax", "this does not begin a statement", token.span, fix=fix)
    if token.kind == "NAME" and before.kind == "NUMBER" and before.unit is None:
        fix = (
            did_you_mean(token.text, [*words, *SPELLINGS, "epochs"])
            or f"the units are {', '.join(SPELLINGS)}"
        )
    elif token.kind == "NAME" and token.text not in words:
        fix = did_you_mean(token.text, words) or fix
    shown = token.written()[:40] if token.text.isprintable() else ascii(token.text[:40])
    return mistake("syntax", f"`{shown}` cannot stand here", token.span, fix=fix)
