"""Visbrain's newer text: each line gives a stage and the time at which it ends."""

import re

from sleeprules.formats.scoring import Mark, Scoring
from sleeprules.formats.source import Source

ORDER = 50


def recognises(source: Source) -> bool:
    return source.head.startswith(("*Duration_sec", "*Datafile"))


def read(source: Source) -> Scoring:
    scoring, onset = Scoring(), 0.0
    for text, place in source.lines:
        if text.startswith("*") or re.fullmatch(r"(?i)stage[\s,]+(duration|time)", text):
            continue
        stage, *rest = re.split(r"[\s,]+", text, maxsplit=1)
        end = source.number("".join(rest), "end time", place)
        if end != onset:
            scoring.marks.append(Mark(onset, end - onset, stage, place))
        onset = end
    return scoring
