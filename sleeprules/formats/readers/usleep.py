"""U-Sleep text: EPOCH= and START= lines, then one label an epoch."""

import re

from sleeprules.formats.scoring import Scoring
from sleeprules.formats.source import Source
from sleeprules.formats.times import parse_moment

ORDER = 50


def recognises(source: Source) -> bool:
    return source.head.startswith(("EPOCH=", "START="))


def read(source: Source) -> Scoring:
    header = dict(text.split("=", 1) for text, _ in source.lines[:2] if "=" in text)
    stated = re.sub(r"\s*s(ec\w*)?$", "", header.get("EPOCH", "30")[:40])
    scoring = Scoring.listed(source.lines[len(header) :], epoch_length=source.number(stated, "EPOCH"))
    start = header.get("START", "")
    scoring.start = parse_moment(start) or parse_moment(start.partition(" ")[0])
    return scoring
