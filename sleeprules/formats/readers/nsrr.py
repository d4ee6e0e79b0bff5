"""The XML of the National Sleep Research Resource: runs of stages among other scored events."""

from sleeprules.formats.labels import is_arousal, stage_of
from sleeprules.formats.scoring import Mark, Scoring
from sleeprules.formats.source import Source
from sleeprules.formats.times import parse_moment

ORDER = 30


def recognises(source: Source) -> bool:
    return source.has_root("PSGAnnotation")


def read(source: Source) -> Scoring:
    root, scoring = source.xml, Scoring(coding="profusion")
    assert root is not None
    if stated := root.findtext("EpochLength"):
        scoring.epoch_length = source.number(stated, "EpochLength")
    recorded = 0.0
    for index, event in enumerate(root.iter("ScoredEvent"), 1):
        place = f"ScoredEvent {index}"
        word, _, code = (event.findtext("EventConcept") or "").strip().partition("|")
        if word == "Recording Start Time":
            scoring.start = parse_moment(event.findtext("ClockTime") or "")
            recorded = source.number(event.findtext("Duration") or "0", "Duration", place)
        elif (event.findtext("EventType") or "").strip().lower().startswith("stages"):
            onset, duration = (
                source.number(event.findtext(tag), tag, place) for tag in ("Start", "Duration")
            )
            scoring.marks.append(Mark(onset, duration, word if stage_of(word) else code or word, place))
        elif is_arousal(word):
            scoring.arousals.append(source.number(event.findtext("Start"), "Start", place))
        elif "light" in word.lower():
            scoring.note_lights(word, source.number(event.findtext("Start"), "Start", place))
    end = max((mark.onset + (mark.duration or 0) for mark in scoring.marks), default=0)
    if recorded - end >= 30:
        scoring.warnings.append(f"The stages end {recorded - end:g} s before the recording does.")
    return scoring
