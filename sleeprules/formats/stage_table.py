"""Stages from a sheet of cells, whether it came from text or from a workbook."""

import json
import math
import re
from bisect import bisect_right
from datetime import timedelta
from itertools import accumulate

from sleeprules import limits
from sleeprules.files import read_text
from sleeprules.formats import columns
from sleeprules.formats.codings import legend
from sleeprules.formats.labels import code_of, lights_of, stage_of
from sleeprules.formats.numbers import MISSING, number
from sleeprules.formats.scoring import Mark, Scoring
from sleeprules.formats.sheets import Sheet, heading, plain_text
from sleeprules.formats.source import Source
from sleeprules.formats.times import NO_DATE, parse_clock, parse_date, read_seconds, timeline
from sleeprules.hypnogram import LAYERS
from sleeprules.stages import UNSCORED

_LAYOUT = "give the columns onset, duration and stage under a header; docs/hypnograms.md lists other layouts"
_TOTAL = re.compile(r"(?i)(grand )?(totals?|sum|summe|mean|average)\b")


class _Table:
    """A sheet's rows under the names of their columns."""

    def __init__(self, sheet: Sheet, source: Source) -> None:
        self.source = source
        self.warnings: list[str] = []
        header = columns.find_header(sheet)
        first = sheet.find(columns.is_data) if header is None else header + 1
        if first is None:
            raise source.error("no column of sleep stages was found", fix=_LAYOUT)
        self.notes = [*sheet.comments, *(" ".join(row) for row in sheet.rows[:first])]
        if header is None:
            self.body = Sheet(sheet.rows[first:], sheet.places[first:], delimiter=sheet.delimiter)
            if first:
                self.warnings.append(f"The text above {sheet.places[first]} is taken as a title.")
        else:
            self.body = sheet.below(header)
        self._drop_notes()
        if not self.body.rows:
            raise source.error("the table has no rows", fix="give one row for each epoch")
        names = columns.guess_header(self.body) if header is None else sheet.rows[header]
        if names is None:
            raise source.error("the columns have no names, and their content does not tell", fix=_LAYOUT)
        self.names = names
        self.roles = [columns.role_of(name) for name in names]
        if header is not None and sheet.delimiter == ",":
            self._refuse_split_cells()

    def _drop_notes(self) -> None:
        rows = self.body.rows
        if rows and all(re.fullmatch(r"(\[.*\]|\(.*\)|s|sec|:?-{3,}:?)?", cell) for cell in rows[0]):
            del rows[0], self.body.places[0]  # units
        wide = bool(rows) and sum(map(bool, rows[0])) > 1
        while rows:
            cells = [cell for cell in rows[-1] if cell]
            is_note = len(cells) == 1 and cells[0][0].isalpha() and not stage_of(cells[0])
            if not (_TOTAL.match(cells[0]) or (is_note and (wide or len(cells[0].split()) > 2))):
                break
            rows.pop()
            self.warnings.append(f"The note or total on {self.body.places.pop()} is skipped.")

    def _refuse_split_cells(self) -> None:
        for row, place in zip(self.body.rows, self.body.places, strict=True):
            if any(row[len(self.names) :]) and all(number(cell) is not None for cell in row[:2]):
                cause = f"the row has {len(row)} cells, and the header has {len(self.names)}"
                raise self.source.error(cause, place=place, fix="look for a decimal comma between commas")

    def having(self, role: str) -> list[int]:
        return [index for index, found in enumerate(self.roles) if found == role]

    def cells(self, role: str) -> list[str] | None:
        return self.body.column(self.roles.index(role)) if role in self.roles else None

    def seconds(self, role: str) -> list[float]:
        name, unit = heading(self.names[self.roles.index(role)])
        unit = name if name in ("minutes", "hours") else unit
        return read_seconds(
            self.cells(role) or [], self.body.places, path=self.source.path, what=role, unit=unit
        )

    def keep(self, wanted: list[bool]) -> None:
        self.body.rows = [row for row, keep in zip(self.body.rows, wanted, strict=True) if keep]
        self.body.places = [place for place, keep in zip(self.body.places, wanted, strict=True) if keep]


def read_sheet(sheet: Sheet, source: Source) -> Scoring:
    table = _Table(sheet, source)
    _choose_run(table)
    index = _stage_column(table)
    texts, places = table.body.column(index), table.body.places
    scoring = _timed(table, texts)
    _add_reasons(table, scoring.marks)
    for mark, row in zip(scoring.marks, table.body.rows, strict=True):
        for role, cell in zip(table.roles, row, strict=False):
            if role != "rule" and len(cell) > 3 and lights_of(cell):
                scoring.note_lights(cell, mark.onset)
    if "excluded" in table.names:
        flags = table.body.column(table.names.index("excluded"))
        if count := len(flags) - flags.count("0"):
            table.warnings.append(
                f"The second column flags epochs for exclusion ({count} in all); they keep their stages."
            )
    scoring.coding = _own_coding(table, table.names[index])
    is_events = table.roles[index] == "event" or "date" in table.names
    if is_events and not scoring.in_epochs and not _all_stages(texts) and columns.holds_stage_words(texts, 0):
        stages = Scoring.among_events(scoring.marks).marks
        kept = {mark.place for mark in stages}
        if skipped := [
            p for p, text in zip(places, texts, strict=True) if p not in kept and not lights_of(text)
        ]:
            table.warnings.append(
                f"Rows that are not stages are skipped ({len(skipped)}, from {skipped[0]})."
            )
        scoring.marks = stages
    else:
        scoring.marks = [mark for mark in scoring.marks if not lights_of(mark.text)]
        if scoring.in_epochs and "epoch" not in table.roles and len(scoring.marks) < len(texts):
            _close_up(scoring)
    scoring.marks = _without_other_events(scoring.marks)
    if blank := [mark for mark in scoring.marks if not mark.text]:
        table.warnings.append(f"Rows with no stage are unscored ({len(blank)}, from {blank[0].place}).")
        for mark in blank:
            mark.text = UNSCORED
    scoring.warnings += table.warnings
    return scoring


def _without_other_events(marks: list[Mark]) -> list[Mark]:
    """A row with no stage is an unscored epoch, unless it is an instant or lies within another row."""
    staged = sorted((m for m in marks if m.text.lower() not in ("", "n/a")), key=lambda mark: mark.onset)
    onsets = [mark.onset for mark in staged]

    def is_other(mark: Mark) -> bool:
        if mark.text.lower() not in ("", "n/a") or not staged:
            return False
        before = staged[max(bisect_right(onsets, mark.onset) - 1, 0)]
        is_within = 0 <= mark.onset - before.onset < (before.duration or 0.1) - 0.06
        return is_within or (mark.duration == 0 and bool(before.duration))

    return [mark for mark in marks if not is_other(mark)]


def _close_up(scoring: Scoring) -> None:
    """A note of the lights in a plain list takes no epoch."""
    onsets = [mark.onset for mark in scoring.marks]
    scoring.lights_off = scoring.lights_off and sum(onset < scoring.lights_off for onset in onsets)
    scoring.lights_on = scoring.lights_on and sum(onset < scoring.lights_on for onset in onsets)
    for index, mark in enumerate(scoring.marks):
        mark.onset = index


def _all_stages(texts: list[str]) -> bool:
    """Whether a column is plainly one of stages, with digits for some of them."""
    return any(code_of(text) is not None for text in texts) and all(
        stage_of(text) or code_of(text) is not None for text in set(texts)
    )


def _choose_run(table: _Table) -> None:
    for index in table.having("run"):
        cells = table.body.column(index)
        runs = list(dict.fromkeys(filter(None, cells)))
        if len({run.casefold() for run in runs}) > 1:
            name = heading(table.names[index])[0].split()[0]
            # A subject's name or number is no matter for a message.
            shown = [str(n) for n in range(1, len(runs) + 1)] if name in ("subject", "participant") else runs
            wanted = table.source.scorer
            chosen = wanted if wanted in runs else runs[table.source.choose(shown, name)]
            current, keep = runs[0], []
            for cell in cells:
                current = cell or current
                keep.append(current == chosen)
            table.keep(keep)


def _stage_column(table: _Table) -> int:
    source, cells = table.source, table.body.column
    free = [
        index for index, role in enumerate(table.roles[:200]) if role in (None, "event") and any(cells(index))
    ]
    worded = [index for index in free if columns.holds_stage_words(cells(index))]
    named = [index for index in table.having("stage") if any(cells(index))]
    scorers = [
        i for i in free if re.match(r"(scorer|rater|expert|tech|consensus)", heading(table.names[i])[0])
    ]
    scorers = [index for index in scorers if index in worded or columns.holds_codes(cells(index))]
    events = [index for index in free if table.roles[index] == "event"]
    found = (
        sorted({*named, *scorers})
        or worded
        or [index for index in events if columns.holds_stage_words(cells(index), 0)]
        or [index for index in events if columns.holds_codes(cells(index))]
    )
    for index in (*found, *free):
        if source.scorer and table.names[index].casefold() == source.scorer.casefold():
            return index
    if not found:
        raise source.error("no column of sleep stages was found", fix=_LAYOUT)
    human = [index for index in found if not columns.is_machine(table.names[index])]
    if len(human) == 1 < len(found) and not source.scorer:
        table.warnings.append(f"The column {table.names[human[0]]} is read; --scorer picks another.")
        return human[0]
    if (
        len(found) == 2
        and not source.scorer
        and len(words := [i for i in found if columns.holds_stage_words(cells(i))]) == 1
    ):
        pairs = set(zip(cells(found[0]), cells(found[1]), strict=True))
        if len(pairs) == len({a for a, _ in pairs}) == len({b for _, b in pairs}):
            return words[0]  # The same stages as words and as codes.
    return found[source.choose([table.names[index] for index in found], "stage column")]


def _timed(table: _Table, texts: list[str]) -> Scoring:
    """Marks with their times, from the most exact columns that the table has."""
    scoring, source, places = Scoring(), table.source, table.body.places
    if "onset" not in table.roles and (cells := table.cells("time")) and not any(map(parse_clock, cells[:5])):
        table.roles[table.roles.index("time")] = "onset"
    elif (cells := table.cells("onset")) and _is_time_of_day(cells):
        table.roles[table.roles.index("onset")] = "time"
    durations = table.seconds("duration") if "duration" in table.roles else [math.nan] * len(texts)
    if "onset" in table.roles:
        onsets = table.seconds("onset")
        if (times := table.cells("time")) and (clock := parse_clock(times[0])) and abs(onsets[0]) < 1e7:
            scoring.start = timeline([clock], parse_date((table.cells("date") or [""])[0]))[0]
            scoring.start -= timedelta(seconds=onsets[0])
    elif "time" in table.roles:
        onsets = _clock_onsets(table, scoring)
    elif "epoch" in table.roles:
        epochs = table.seconds("epoch")
        first = 0 if 0 in epochs else 1
        onsets, scoring.in_epochs = [epoch - first for epoch in epochs], True
        if len(set(durations)) == 1 and durations[0] > 0:
            scoring.epoch_length = durations[0]
        durations = [math.nan] * len(texts)
    elif "duration" in table.roles or "end" in table.roles:
        ends = table.seconds("end") if "end" in table.roles else list(accumulate(durations))
        onsets = [0.0, *ends[:-1]]
    else:
        onsets, durations, scoring.in_epochs = list(range(len(texts))), [1.0] * len(texts), True
        _note_blank_lines(table)
    if "end" in table.roles and "duration" not in table.roles and not scoring.in_epochs:
        durations = _until_ends(table, onsets)
    for onset, duration, text, place in zip(onsets, durations, texts, places, strict=True):
        if math.isnan(onset):
            raise source.error("the row has no time", place=place, fix="give its onset, or remove the row")
        scoring.marks.append(Mark(onset, None if math.isnan(duration) else duration, text, place))
    if scoring.in_epochs and not scoring.epoch_length:
        stated = re.search(
            r"(?i)(?:value per|epoch[ _]length\W*|epochs of) ?(\d+(?:\.\d+)?) ?s", " ".join(table.notes)
        )
        stated = stated or re.search(r"(?i)\b(\d+)[ -]?s(?:ec(?:ond)?s?)?[ _-]epoch", " ".join(table.notes))
        scoring.epoch_length = float(stated[1]) if stated else None
    return scoring


def _note_blank_lines(table: _Table) -> None:
    lines = [int(place.rpartition(" ")[2]) for place in table.body.places]
    steps = [after - before for before, after in zip(lines, lines[1:], strict=False)]
    if 1 in steps and max(steps) > 1:
        place = table.body.places[steps.index(max(steps)) + 1]
        table.warnings.append(
            f"Blank lines, as above {place}, are not epochs; write ? for an unscored epoch."
        )


def _is_time_of_day(cells: list[str]) -> bool:
    """Under the name onset, 0:00:30 is the time elapsed and 23:10:00 is the clock's."""
    clock = parse_clock(cells[0])
    return clock is not None and (any(clock.days) or clock.seconds >= 12 * 3600 or cells[0][-1] in "mM")


def _clock_onsets(table: _Table, scoring: Scoring) -> list[float]:
    cells = table.cells("time") or []
    dates = table.cells("date") or [""] * len(cells)
    # A workbook gives a date as its midnight.
    dated = [f"{date.removesuffix(' 00:00:00')} {cell}" for date, cell in zip(dates, cells, strict=True)]
    texts = dated if all(map(parse_clock, dated)) else cells
    start, onsets = table.source.clock_times(list(zip(texts, table.body.places, strict=True)))
    if all(re.fullmatch(r"\d+:\d\d", cell) for cell in cells):
        if len(cells) > 2 and all(cell.endswith(("00", "30")) for cell in cells):
            return table.seconds("time")  # minutes and seconds
        # A spreadsheet that shows no seconds saves two 30 s epochs under one minute.
        if len(set(cells)) < len(cells) * 0.75:
            cause = "the times have no seconds, so several rows share one"
            raise table.source.error(cause, fix="format the column as hh:mm:ss and save it again")
    if start != NO_DATE:
        scoring.start = start
    else:
        table.warnings.append("Times start at 00:00:00, so they are read as time elapsed.")
    return onsets


def _until_ends(table: _Table, onsets: list[float]) -> list[float]:
    starts = table.cells("time" if "time" in table.roles else "onset") or [""] * len(onsets)
    pairs = [(parse_clock(a), parse_clock(b)) for a, b in zip(starts, table.cells("end") or [], strict=True)]
    if "onset" not in table.roles and all(a and b for a, b in pairs):
        return [(b.seconds - a.seconds) % 86400 for a, b in pairs if a and b]
    return [end - onset for onset, end in zip(onsets, table.seconds("end"), strict=True)]


def _filled(table: _Table, role: str) -> list[str]:
    cells = table.cells(role) or []
    return cells if any(cells) else []


def _add_reasons(table: _Table, marks: list[Mark]) -> None:
    """The columns that `score` writes beside the stage."""
    if cells := _filled(table, "confidence"):
        values = [number(cell.rstrip("% "), None) for cell in cells]
        known = [value for value in values if value is not None and not math.isnan(value)]
        percent = "%" in table.names[table.roles.index("confidence")] or any("%" in cell for cell in cells)
        if None in values or not all(0 <= value <= (100 if percent else 1) for value in known):
            table.warnings.append("The confidence column is skipped: its values are not all from 0 to 1.")
        else:
            for mark, value in zip(marks, values, strict=True):
                mark.confidence = value and (round(value / 100, 12) if percent else value)
    for mark, cell in zip(marks, _filled(table, "decided_by"), strict=False):
        # Whatever else stands here, a person wrote it.
        layer = cell.lower()
        mark.decided_by = layer if layer in LAYERS else "none" if layer in MISSING else "manual"
    rules = table.cells("rule") or []
    if any(rules) or _filled(table, "decided_by"):
        for mark, cell in zip(marks, rules, strict=False):
            mark.rule = "" if cell == "n/a" else plain_text(cell)


def _own_coding(table: _Table, column: str) -> str | None:
    """The coding from a BIDS sidecar, from a key above the table, or from the column's name."""
    sidecar = table.source.path.with_suffix(".json")
    if sidecar != table.source.path and table.source.path.suffix.lower() == ".tsv" and sidecar.is_file():
        try:
            levels = json.loads(read_text(sidecar, limits.STUDY_BYTES))[column]["Levels"]
            words = {
                code: word["Description"] if isinstance(word, dict) else word for code, word in levels.items()
            }
            if coding := legend((code, str(word)) for code, word in words.items()):
                return coding
        except (KeyError, TypeError, AttributeError):
            pass
        except (ValueError, RecursionError):
            table.warnings.append(f"{sidecar.name} is not valid JSON, so its stage codes are not used.")
    notes = "\n".join(table.notes)[:20_000]
    pairs = re.findall(r"(?<![\w.])(-?\d{1,2}) ?[:=] ?([A-Za-z?]\w*(?: \d\b(?! ?[:=]))?)", notes)
    return legend(pairs) or ("boas" if column.lower() in ("stage_hum", "stage_ai") else None)
