"""Numbers as spreadsheets in any country write them."""

import math
import re
import unicodedata
from collections.abc import Iterable, Sequence

MISSING = frozenset(
    {
        "",
        "na",
        "n/a",
        "n.a.",
        "#n/a",
        "#nv",
        "<na>",
        "nan",
        "null",
        "none",
        "\\n",
        "-",
        "--",
        ".",
        "?",
        "–",
        "—",
    }
)
_GROUPED = {mark: re.compile(rf"[-+]?[1-9]\d{{0,2}}(?:\{mark}\d{{3}})+") for mark in ".,"}
_SPACED = re.compile(r"[-+]?\d{1,3}(?:[\s'’]\d{3})+(?:[.,]\d+)?")
_PLAIN = re.compile(r"[-+]?(?:\d+(?:[.,]\d*)?|[.,]\d+)(?:e[-+]?\d+)?|[-+]?inf(?:inity)?")
_OTHER = {".": ",", ",": "."}


def _tidy(cell: str) -> str:
    text = (
        unicodedata.normalize("NFKC", cell[:400])
        .strip()
        .lstrip("'")
        .lower()
        .replace("\u2212", "-")
        .replace("∞", "inf")
    )
    if negative := re.fullmatch(r"\(([\d.,]+)\)|([\d.,]+)-", text):
        return f"-{negative[1] or negative[2]}"  # as accountants' formats show it
    return re.sub(r"[\s'’]", "", text) if _SPACED.fullmatch(text) else text


def _shows_decimal(text: str, mark: str) -> bool:
    """Whether `mark` can only be the decimal mark of this number."""
    whole, found, _ = text.rpartition(mark)
    if not found or _GROUPED[mark].fullmatch(text):
        return False
    return bool(_PLAIN.fullmatch(text) or _GROUPED[_OTHER[mark]].fullmatch(whole))


def decimal_mark(cells: Iterable[str]) -> str | None:
    """The decimal mark that the cells use, or None if they show neither or both."""
    cells = list(cells)
    shown = [mark for mark in ".," if any(mark in c and _shows_decimal(_tidy(c), mark) for c in cells)]
    return shown[0] if len(shown) == 1 else None


def number(cell: str, decimal: str | None = ".") -> float | None:
    """A cell's number, NaN if it is empty, else None. `decimal` settles `1,234` and `1.234`."""
    text = _tidy(cell)
    if text in MISSING:
        return math.nan
    for mark, other in _OTHER.items():
        if _GROUPED[mark].fullmatch(text) and (decimal == other or text.count(mark) > 1):
            return float(text.replace(mark, ""))
        if other in text and _GROUPED[mark].fullmatch(text.rpartition(other)[0]):
            text = text.replace(mark, "")
    return float(text.replace(",", ".")) if _PLAIN.fullmatch(text) else None


def is_ambiguous(cell: str) -> bool:
    """Whether a comma may mark either decimals or thousands."""
    return cell.count(",") == 1 and bool(_GROUPED[","].fullmatch(_tidy(cell)))


def decimal_mark_of_seconds(cells: Sequence[str]) -> str | None:
    """As `decimal_mark`, but knowing that epochs never lie a fraction of a second apart."""
    if shown := decimal_mark(cells):
        return shown
    for mark, other in _OTHER.items():
        if any(mark in cell and _GROUPED[mark].fullmatch(_tidy(cell)) for cell in cells):
            values = sorted({0.0} | {v for cell in cells if (v := number(cell, mark)) and v == v})
            if any(b - a < 4 and not b.is_integer() for a, b in zip(values, values[1:], strict=False)):
                return other
    return None
