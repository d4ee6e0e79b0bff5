"""RemLogic's event export, as in the CAP database: stages among other events, by clock time."""

import re

from sleeprules.formats.columns import role_of
from sleeprules.formats.labels import is_stage_event, is_vague_event, lights_of
from sleeprules.formats.scoring import Mark, Scoring
from sleeprules.formats.source import Source
from sleeprules.formats.times import parse_date

ORDER = 50


def recognises(source: Source) -> bool:
    return bool(re.match(r"(?i)(RemLogic|Embla|Somnologica).{0,40}Export|Export.{0,40}RemLogic", source.head))


def read(source: Source) -> Scoring:
    rows = [(line.split("\t"), f"line {index}") for index, line in enumerate(source.text.split("\n"), 1)]
    for header, (cells, _) in enumerate(rows[:500]):  # noqa: B007
        roles = [role_of(cell) for cell in cells]
        if {"time", "event"} <= set(roles):
            break
    else:
        raise source.error(
            "the export has no table with Time and Event", fix="export both columns, with tabs"
        )
    events, times = [], []
    for cells, place in rows[header + 1 :]:
        row = dict(zip(roles, map(str.strip, cells), strict=False))
        text = row.get("event") or ""
        if any(row.values()) and not text:
            raise source.error("the row has no event", place=place, fix="export the file again")
        if text and (
            text.startswith("SLEEP-") or is_stage_event(text) or is_vague_event(text) or lights_of(text)
        ):
            duration = source.number(row["duration"], "duration", place) if row.get("duration") else None
            events.append(Mark(0, duration, text, place))
            times.append((row.get("time", ""), place))
    dated = re.search(r"(?im)^(?:recording date|date d.enregistrement)\s*:(.*)", source.head)
    start, onsets = source.clock_times(times, parse_date(dated[1]) if dated else None)
    for event, onset in zip(events, onsets, strict=True):
        event.onset = onset
    return Scoring.among_events(events, start=start).from_first_stage()
