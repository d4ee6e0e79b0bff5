"""From text to tokens, line by line. Word's punctuation and any letter case mean the plain thing."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass

from sleeprules.language.diagnostics import Source, Span
from sleeprules.stages import AASM, RK
from sleeprules.units import PLAIN, SECOND, SPELLINGS, Unit, parse_unit

_DOUBLE, _SINGLE = '"“”„‟«»″', "'‘’‚"
_SIGNS = dict.fromkeys("‐‑‒–—−", "-") | {"≥": ">=", "≤": "<=", "=>": ">=", "=<": "<=", "==": "="}
_SIGNS |= {"×": "*", "·": "*", "÷": "/", "+/-": "±"}
_SPELLINGS = {"favor": "favour", "forward": "forwards", "backward": "backwards", "afterward": "afterwards"}
_UNIT_SPELLINGS = {unit.lower(): unit for unit in SPELLINGS}
_STAGES = {stage.lower(): stage for stage in AASM + RK}
_BLANK = r"[\s\u200b-\u200f\u2060\ufeff\xad]"
_TOKEN = re.compile(
    rf"""{_BLANK}*+(?:
      (?P<COMMENT>\#.*)
    | (?P<STRING>"[^"]*" | [{_DOUBLE}][^{_DOUBLE}]*[{_DOUBLE}] | '[^']*' | [{_SINGLE}][^{_SINGLE}]*[{_SINGLE}])
    | (?P<COMMA_NUMBER>[0-9]++,[0-9]+)
    | (?P<NUMBER>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)
    | (?P<KEY>[^\W\d]\w*+{_BLANK}*+:)
    | (?P<NAME>[^\W\d]\w*)
    | (?P<SIGN>\+/-|[<>=]=|=[<>]|[-+*/<>=(),|?±‐‑‒–—−≥≤×·÷])
    | (?P<STRAY>.)
    )""",
    re.VERBOSE,
)
_UNIT = re.compile(rf"{_BLANK}*(%|[^\W\d]\w*(?:\^\d)?)((?:[*/][^\W\d]\w*)*)")
_PATH = re.compile(rf"{_BLANK}+([^\s#{_DOUBLE}{_SINGLE}\u200b]+)")


@dataclass(slots=True)
class Token:
    kind: str  # NAME, KEY, NUMBER, STRING, PATH, SIGN, COMMENT, COMMA_NUMBER or STRAY
    text: str  # in its usual spelling; a string without its quotes, a key without its colon
    span: Span
    number: float = 0.0  # in the unit's usual form; a percentage as typed
    unit: Unit | None = None
    in_epochs: bool = False

    def written(self) -> str:
        """The token as `format` writes it."""
        if self.kind == "STRING":
            return f"'{self.text}'" if '"' in self.text else f'"{self.text}"'
        if self.kind == "KEY":
            return self.text + ":"
        return _STAGES.get(self.text, self.text) if self.kind == "NAME" else self.text


def fold(word: str) -> str:
    """A name in the one spelling that it is compared in."""
    return word.lower() if word.isascii() else unicodedata.normalize("NFKC", word).lower()


def tokenize_line(source: Source, number: int) -> list[Token]:
    line, at = source.lines[number - 1], 0
    tokens: list[Token] = []
    while match := _TOKEN.match(line, at):
        kind = str(match.lastgroup)
        text, at = match[kind], match.end()
        token = Token(kind, text, Span(source, number, match.start(kind), at))
        tokens.append(token)
        if kind == "NAME":
            token.text = _SPELLINGS.get(fold(text), fold(text))
            if token.text == "use" and len(tokens) == 1 and (path := _PATH.match(line, at)):
                tokens.append(Token("PATH", path[1], Span(source, number, *path.span(1))))
                at = path.end()
        elif kind == "KEY":
            token.text = fold(re.split(r"\W", text)[0])
        elif kind == "STRING":
            token.text = re.sub("[\xa0\u202f]", " ", text[1:-1])
        elif kind == "SIGN":
            token.text = _SIGNS.get(text, text)
        elif kind == "COMMENT":
            token.text = text.rstrip()
        elif kind == "NUMBER":
            at = _read_unit(token, line, at)
    return tokens


def _read_unit(token: Token, line: str, at: int) -> int:
    token.number = float(token.text)
    if not (match := _UNIT.match(line, at)):
        return at
    # `5 uV/s` is one unit, but `5 uV/baseline` is a division.
    for end in (match.end(), match.end(1)):
        word = fold(line[match.start(1) : end]).replace("μ", "u").replace("^", "")
        token.in_epochs = word in ("epoch", "epochs")
        if found := (SECOND, 1.0) if token.in_epochs else parse_unit(word):
            token.unit = found[0] if found[0] != PLAIN else None
            token.number *= found[1]
            token.text += " " + re.sub(r"[a-z]+2?", lambda m: _UNIT_SPELLINGS.get(m[0], m[0]), word)
            token.span = token.span._replace(stop=end)
            return end
    return at


# After one of these, a bracket groups and a minus is a sign.
_JOINING = frozenset(
    "and or not when while until unless with without within between to by above below least most than take".split()
)


def written(tokens: Sequence[Token]) -> str:
    """Tokens with the usual spaces between them."""
    parts: list[str] = []
    before: Token | None = None
    tight = True
    for token in tokens:
        sign = token.text if token.kind == "SIGN" else ""
        after_name = before is not None and before.kind == "NAME" and before.text not in _JOINING
        after_value = after_name or (before is not None and (before.kind == "NUMBER" or before.text == ")"))
        if not (tight or sign in (",", ")") or (sign == "(" and after_name)):
            parts.append(" ")
        parts.append(token.written())
        tight, before = sign == "(" or (sign == "-" and not after_value), token
    return "".join(parts)
