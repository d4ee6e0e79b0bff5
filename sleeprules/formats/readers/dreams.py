"""DREAMS text: a title in brackets, then one integer for every 5 s, with wake as 5."""

import re

from sleeprules.formats.scoring import Scoring
from sleeprules.formats.source import Source

ORDER = 50


def recognises(source: Source) -> bool:
    return bool(re.match(r"(?i)\[hypnogram[^\]\n]*\]\s+-?\d", source.head))


def read(source: Source) -> Scoring:
    coding = "dreams-aasm" if "aasm" in source.lines[0][0].lower() else "dreams"
    return Scoring.listed(source.lines[1:], epoch_length=5, coding=coding, sampled=True)
