"""From files to a night's comparison: rule sets on a recording, or hypnograms alone."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from sleeprules.clock import to_seconds
from sleeprules.compare.alignment import span
from sleeprules.compare.experts import Expert, placed, read_experts, read_scorers
from sleeprules.compare.night import Candidate, NightComparison, compare_night
from sleeprules.errors import UsageError
from sleeprules.formats.beside import SCORER
from sleeprules.formats.study import Night
from sleeprules.hypnogram import Hypnogram

if TYPE_CHECKING:
    from sleeprules.language.ruleset import Ruleset
    from sleeprules.night import NightData


@dataclass(frozen=True, kw_only=True)
class Choices:
    classes: int | None = None
    hypnogram_epoch_length: float | None = None
    leave_out: bool = True


def compare_rulesets(rulesets: Sequence[Ruleset], choices: Choices, night: Night) -> NightComparison:
    from sleeprules.inputs import open_data

    data = open_data(night)
    experts = read_experts(
        night, data, epoch_length=choices.hypnogram_epoch_length, required=len(rulesets) == 1
    )
    return compare_data(data, rulesets, experts, choices, subject=night.subject)


def compare_data(
    data: NightData,
    rulesets: Sequence[Ruleset],
    experts: Sequence[Expert],
    choices: Choices,
    *,
    subject: str | None = None,
) -> NightComparison:
    scorings = [data.score(ruleset) for ruleset in rulesets]
    names = [ruleset.name for ruleset in rulesets]
    if len(set(names)) < len(names):
        names = [f"{names[0]} (1)", f"{names[1]} (2)"]
    result = compare_night(
        data.name,
        [Candidate(name, each.hypnogram, each) for name, each in zip(names, scorings, strict=True)],
        experts,
        grid=scorings[-1].hypnogram,
        subject=subject or (data.stored.subject if data.stored else None),
        classes=choices.classes,
        leave_out=choices.leave_out,
    )
    result.warnings[:0] = [warning for scoring in scorings for warning in scoring.warnings]
    return result


def compare_files(judged: Sequence[Path], choices: Choices, night: Night) -> NightComparison:
    """Up to two hypnogram files against the night's `hypnograms`, or with none, those against each other."""
    files = read_scorers(
        [*judged, *night.hypnograms],
        coding=night.coding,
        scorer=night.scorer,
        epoch_length=choices.hypnogram_epoch_length,
    )
    return compare_hypnograms(files[: len(judged)], files[len(judged) :], choices, night)


def compare_hypnograms(
    judged: Sequence[Expert], experts: Sequence[Expert], choices: Choices, night: Night
) -> NightComparison:
    base = (judged[-1] if judged else experts[0]).hypnogram
    experts = [placed(expert, night, base.start, span(base)) for expert in experts]
    start = base.start or next((each.hypnogram.start for each in experts if each.hypnogram.start), None)
    unmoved = [placed(each, Night(night.path), base.start, span(base)) for each in judged]
    candidates = [
        Candidate(each.name, _stretch(replace(each.hypnogram, start=start), night)) for each in unmoved
    ]
    result = compare_night(
        night.name or night.path.name,
        candidates,
        experts,
        grid=candidates[-1].hypnogram if judged else _stretch(experts[0].hypnogram, night),
        subject=night.subject,
        classes=choices.classes,
    )
    result.warnings[:0] = [warning for each in unmoved for warning in each.hypnogram.warnings]
    return result


def _stretch(hypnogram: Hypnogram, night: Night) -> Hypnogram:
    """The whole epochs from the night's start to its end."""
    first, last = span(hypnogram)
    begin = first if night.start is None else to_seconds(night.start, hypnogram.start)
    end = last if night.end is None else to_seconds(night.end, hypnogram.start, after=begin + 1)
    rows = (hypnogram.onsets >= begin - 1e-6) & (hypnogram.onsets + hypnogram.durations <= end + 1e-6)
    if not rows.any():
        fix = f"the stages run from {first:g} to {last:g} s; give a start before the end, within that"
        raise UsageError(f"no whole epoch lies from {begin:g} to {end:g} s", file=night.path, fix=fix)

    def kept(values: list[str] | None) -> list[str] | None:
        return values and np.array(values)[rows].tolist()

    return replace(
        hypnogram,
        onsets=hypnogram.onsets[rows],
        durations=hypnogram.durations[rows],
        stages=kept(hypnogram.stages) or [],
        confidence=None,
        decided_by=kept(hypnogram.decided_by),
        rules=kept(hypnogram.rules),
    )


def scorers_by_night(paths: Sequence[Path]) -> dict[str, list[Path]]:
    """Group files named like `night1.scorer2.json`. Empty unless all are so named, two or more a night."""
    nights: dict[str, list[Path]] = {}
    for path in paths:
        if not (match := re.match(rf"(?i)(.+?)[ ._-]{SCORER}", path.name)):
            return {}
        nights.setdefault(match[1], []).append(path)
    return nights if all(len(files) > 1 for files in nights.values()) else {}
