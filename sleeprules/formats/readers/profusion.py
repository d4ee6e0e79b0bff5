"""Compumedics Profusion XML: one integer an epoch from the start of the recording."""

from sleeprules.formats.labels import is_arousal
from sleeprules.formats.scoring import Scoring
from sleeprules.formats.source import Source

ORDER = 30


def recognises(source: Source) -> bool:
    return source.has_root("CMPStudyConfig")


def read(source: Source) -> Scoring:
    root = source.xml
    assert root is not None
    stages = enumerate(root.iterfind("SleepStages/SleepStage"), 1)
    stated = root.findtext("EpochLength")
    scoring = Scoring.listed(
        (((stage.text or "").strip(), f"SleepStage {index}") for index, stage in stages),
        epoch_length=source.number(stated, "EpochLength") if stated else None,
        coding="profusion",
    )
    scoring.arousals = [
        source.number(event.findtext("Start"), "Start", f"ScoredEvent {index}")
        for index, event in enumerate(root.iter("ScoredEvent"), 1)
        if is_arousal(event.findtext("Name") or "")
    ]
    return scoring
