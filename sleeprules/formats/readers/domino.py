"""Somnomedics Domino's sleep profile: header lines, then `clock time; stage`."""

import re

from sleeprules.formats.scoring import Mark, Scoring
from sleeprules.formats.source import Source
from sleeprules.formats.times import parse_date

ORDER = 50


def recognises(source: Source) -> bool:
    return source.head.startswith("Signal ID:")


def read(source: Source) -> Scoring:
    header = dict(re.findall(r"(?m)^([A-Za-z ]+):[ \t]*(.*)$", source.head))
    rows = [(*text.partition(";")[::2], place) for text, place in source.lines if text[0].isdigit()]
    rate = re.match(r"([\d.,]+) ?s", header.get("Rate", ""))
    length = source.number(rate[1], "Rate") if rate else None
    start, onsets = source.clock_times(
        [(time, place) for time, _, place in rows], parse_date(header.get("Start Time", ""))
    )
    marks = [
        Mark(onset, length, stage.strip(" ;"), place)
        for onset, (_, stage, place) in zip(onsets, rows, strict=True)
    ]
    return Scoring(marks=marks, start=start, epoch_length=length)
