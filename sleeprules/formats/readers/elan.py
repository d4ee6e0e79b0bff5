"""Elan's text .hyp: four header lines, then one integer for every `time_base` seconds."""

from sleeprules.formats.scoring import Scoring
from sleeprules.formats.source import Source

ORDER = 50
_CODING = "0=W,1=S1,2=S2,3=S3,4=S4,5=R,-1=?,-2=?"


def recognises(source: Source) -> bool:
    return source.head.startswith("time_base")


def read(source: Source) -> Scoring:
    header = {text.split()[0]: text.split()[-1] for text, _ in source.lines[:4]}
    if "epoch_list" not in header:
        raise source.error("the Elan header has no epoch_list line", fix="export the file again")
    step = source.number(header.get("time_base"), "time_base", source.lines[0][1])
    scoring = Scoring.listed(source.lines[4:], epoch_length=step, coding=_CODING, sampled=step < 20)
    stated = source.number(header.get("epoch_nb"), "epoch_nb")
    if stated != len(scoring.marks):
        scoring.warnings.append(
            f"The header counts {stated:g} values, and the file has {len(scoring.marks)}."
        )
    return scoring
