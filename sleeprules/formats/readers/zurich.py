"""Zurich .vis: an offset line, then `epoch stage [note]` for 20 s epochs, until `e`."""

import re

from sleeprules.formats.scoring import Mark, Scoring
from sleeprules.formats.source import Source

ORDER = 60
_ROW = re.compile(r"(\d{1,7})\s+([0-4rme])(?:\s.*)?", re.IGNORECASE)


def recognises(source: Source) -> bool:
    lines = [line.strip() for line in source.head.split("\n", 4)[:3] if line.strip()]
    return len(lines) > 1 and bool(re.fullmatch(r"-?\d+", lines[0])) and all(map(_ROW.fullmatch, lines[1:]))


def read(source: Source) -> Scoring:
    scoring = Scoring(in_epochs=True, epoch_length=20, coding="0=W,1=S1,2=S2,3=S3,4=S4")
    for text, place in source.lines[1:]:
        if not (row := _ROW.fullmatch(text)):
            fix = "write an epoch's number and one of 0 to 4, r, m or e"
            raise source.error("the line is not an epoch and a stage", place=place, fix=fix)
        onset = int(row[1]) - 1
        if scoring.marks and onset == scoring.marks[-1].onset and row[2].lower() != "e":
            scoring.marks.pop()  # a correction
        if scoring.marks:
            scoring.marks[-1].duration = onset - scoring.marks[-1].onset or 1
        if row[2].lower() == "e":
            break
        scoring.marks.append(Mark(onset, 1, row[2], place))
    if any(mark.duration != 1 for mark in scoring.marks):
        scoring.warnings.append("Epochs with no line of their own continue the stage before them.")
    if source.number(source.lines[0][0], "offset"):
        scoring.warnings.append(f"The offset on the first line ({source.lines[0][0]}) is not applied.")
    return scoring
