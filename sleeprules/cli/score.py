"""sleeprules score"""

from __future__ import annotations

import argparse
from collections.abc import Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from sleeprules.cli import options
from sleeprules.cli.cohort_options import add_cohort_options, is_cohort
from sleeprules.cli.output import note, say, say_json, warn
from sleeprules.cli.summary import cohort_row, describe, summarise
from sleeprules.errors import UsageError
from sleeprules.files import read_bytes, write_csv
from sleeprules.limits import HYPNOGRAM_BYTES

if TYPE_CHECKING:
    from sleeprules.formats.study import Night
    from sleeprules.language.ruleset import Ruleset
    from sleeprules.scoring import Scoring


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_ruleset(parser)
    help = "the hypnogram (.csv, .edf, .tsv, .annot, .txt); a folder for several nights"
    parser.add_argument("--out", "-o", metavar="PATH", help=help)
    help = "also write stage probabilities and posteriors"
    parser.add_argument("--probabilities", metavar="PATH", help=help)
    options.add_inputs(parser)
    parser.add_argument("--coding", help="what the integers in a feature table's stage column mean")
    add_cohort_options(parser)
    options.add_json(parser)


def run(args: argparse.Namespace) -> int:
    from sleeprules.formats.hypnograms import check_output_format

    nights = options.chosen_nights(args, coding=args.coding)
    ruleset = options.chosen_ruleset(args, nights)
    inputs = options.input_files(args, nights, ruleset)
    asked = {
        "hypnogram": (args.out, ".hypnogram.csv"),
        "probabilities": (args.probabilities, ".probabilities.csv"),
    }
    outputs = options.outputs_by_night(asked, nights, inputs)
    options.require_csv(outputs[0].get("probabilities"))
    if args.out is not None:
        check_output_format(outputs[0]["hypnogram"])
        _spare_the_experts(nights, [paths["hypnogram"] for paths in outputs])
    if is_cohort(args, nights):
        from sleeprules.cli.cohort_summary import run_batch
        from sleeprules.cohort.batch import Batch

        work = partial(_summarised, ruleset)
        batch = Batch(
            command="score", ruleset=ruleset, nights=nights, outputs=outputs, work=work, row=cohort_row
        )
        return run_batch(args, batch, inputs)
    scoring = _score(ruleset, nights[0], outputs[0])
    warn(scoring.warnings)
    if args.json:
        say_json({"nights": [summarise(scoring)], "failed": []})
    else:
        say(describe(scoring))
    for path in outputs[0].values():
        note(f"wrote {path}")
    return 0


def _score(ruleset: Ruleset, night: Night, paths: Mapping[str, Path]) -> Scoring:
    from sleeprules.inputs import open_data

    if "hypnogram" in paths:
        _spare_corrections(paths["hypnogram"])
    scoring = open_data(night).score(ruleset)
    if "hypnogram" in paths:
        scoring.save(paths["hypnogram"])
    if "probabilities" in paths:
        write_probabilities(scoring, paths["probabilities"])
    return scoring


def _summarised(ruleset: Ruleset, night: Night, paths: Mapping[str, Path]) -> dict[str, Any]:
    return summarise(_score(ruleset, night, paths))


def _spare_the_experts(nights: Sequence[Night], hypnograms: Sequence[Path]) -> None:
    """An expert's hypnogram beside a recording has the very name that ours would get there."""
    from sleeprules.formats.hypnograms import find_hypnograms

    for night, path in zip(nights, hypnograms, strict=True):
        # Only in CSV does a file show whether it is our own earlier output.
        is_beside = path.suffix.lower() == ".csv" and path.parent.resolve() == night.path.parent.resolve()
        if is_beside and path.exists() and any(map(path.samefile, find_hypnograms(night.path))):
            cause = "the output would overwrite an expert's hypnogram"
            raise UsageError(cause, file=path, fix="choose another name or folder")


def _spare_corrections(path: Path) -> None:
    if path.name.lower().endswith((".csv", ".csv.gz")) and path.exists():
        lines = read_bytes(path, HYPNOGRAM_BYTES).replace(b";", b",").splitlines()
        if any(line.split(b",")[4:5] == [b"manual"] for line in lines):
            cause = "the output would overwrite stages that were corrected by hand"
            raise UsageError(cause, file=path, fix="move that file, or choose another name or folder")


def write_probabilities(scoring: Scoring, path: Path) -> None:
    columns = {"onset": scoring.hypnogram.onsets, "duration": scoring.hypnogram.durations}
    for label, matrix in (("probability", scoring.probabilities), ("posterior", scoring.posteriors)):
        columns |= {f"{label}_{stage}": values.round(6) for stage, values in matrix.items()}
    write_csv(path, list(columns), zip(*columns.values(), strict=True))
