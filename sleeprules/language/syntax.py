"""The syntax tree."""

from __future__ import annotations

from dataclasses import dataclass, field

from sleeprules.language.diagnostics import Source, Span
from sleeprules.language.lexer import Token, written


@dataclass(slots=True, eq=False)
class Node:
    """One production of grammar.lark."""

    kind: str
    children: list[Node]
    values: list[Token]  # its own names, numbers and strings
    words: list[str]  # its own keywords and signs
    tokens: list[Token]  # everything under it, in order

    def child(self, kind: str) -> Node | None:
        return next((child for child in self.children if child.kind == kind), None)

    @property
    def span(self) -> Span:
        """As much of it as lies on its first line."""
        first = self.tokens[0].span
        return first._replace(stop=max(t.span.stop for t in self.tokens if t.span.line == first.line))

    @property
    def text(self) -> str:
        return written(self.tokens)


@dataclass(eq=False)
class Statement:
    kind: str
    lines: list[list[Token]]  # without comments
    node: Node | None = None  # None when it has a syntax error
    rows: list[list[Token]] = field(default_factory=list)  # the table under it

    @property
    def head(self) -> Token:
        """The name that it defines, or else its keyword."""
        first = self.lines[0]
        return first[1] if len(first) > 1 and first[1].kind == "NAME" else first[0]

    @property
    def name(self) -> str:
        return self.head.text

    @property
    def source(self) -> Source:
        return self.head.span.source

    @property
    def text(self) -> str:
        return "\n    ".join(written(line) for line in self.lines)
