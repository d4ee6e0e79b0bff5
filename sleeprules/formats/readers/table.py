"""Delimited text: our own CSV, BIDS, YASA, Alice, HMC and Polyman exports, and tables that people type."""

from sleeprules.formats.columns import is_header
from sleeprules.formats.labels import code_of, stage_of
from sleeprules.formats.scoring import Scoring
from sleeprules.formats.sheets import split_text
from sleeprules.formats.source import Source
from sleeprules.formats.stage_table import read_sheet

ORDER = 90


def recognises(source: Source) -> bool:
    return source.head.count("\0") <= source.head.count("\n") and source.xml is None


def read(source: Source) -> Scoring:
    if not source.lines:
        raise source.error("the file is empty", fix="check that it was saved or copied whole")
    sheet = split_text(source.text, source.path, is_header=is_header)
    if sheet.delimiter == "\t" and all(len(row) == 1 for row in sheet.rows):
        spaced = [
            row[0] for row in sheet.rows if " " in row[0] and code_of(row[0]) is None and not stage_of(row[0])
        ]
        if len(spaced) > len(sheet.rows) / 2:
            sheet.rows = [_words(row[0]) for row in sheet.rows]
    return read_sheet(sheet, source)


def _words(line: str) -> list[str]:
    """Split at blanks, but not within a last cell such as `Sleep stage 2`."""
    words = line.split()
    for first in range(1, min(len(words), 5)):
        if words[first][0].isalpha() and stage_of(label := " ".join(words[first:])):
            return [*words[:first], label]
    return words
