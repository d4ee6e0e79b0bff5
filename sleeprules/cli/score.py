"""sleeprules score"""

from __future__ import annotations

import argparse
from pathlib import Path
from typing import TYPE_CHECKING

from sleeprules.cli import options
from sleeprules.cli.output import note, report_error, say, say_json, warn
from sleeprules.cli.summary import describe, summarise
from sleeprules.errors import SleepRulesError
from sleeprules.files import write_csv

if TYPE_CHECKING:
    from sleeprules.scoring import Scoring


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_ruleset(parser)
    parser.add_argument(
        "--out",
        "-o",
        metavar="PATH",
        help="the hypnogram (.csv, .edf, .tsv, .annot, .txt); a folder for several",
    )
    parser.add_argument(
        "--probabilities", metavar="PATH", help="also write stage probabilities and posteriors"
    )
    options.add_inputs(parser)
    options.add_json(parser)


def run(args: argparse.Namespace) -> int:
    from sleeprules.formats.hypnograms import check_output_format
    from sleeprules.inputs import open_data

    nights = options.chosen_nights(args)
    ruleset = options.chosen_ruleset(args, nights)
    inputs = options.input_files(args, nights, ruleset)
    hypnograms = options.output_paths(args.out, nights, ".hypnogram.csv", inputs)
    matrices = options.output_paths(args.probabilities, nights, ".probabilities.csv", inputs)
    for path in filter(None, hypnograms):
        check_output_format(path)
    summaries, status = [], 0
    for night, hypnogram, matrix in zip(nights, hypnograms, matrices, strict=True):
        try:
            scoring = open_data(night).score(ruleset)
        except SleepRulesError as problem:
            if len(nights) == 1:
                raise
            report_error(problem)
            status = 1
            continue
        if hypnogram:
            scoring.save(hypnogram)
        if matrix:
            write_probabilities(scoring, matrix)
        warn(scoring.warnings)
        summaries.append(summarise(scoring))
        if not args.json:
            say(describe(scoring))
        if hypnogram:
            note(f"wrote {hypnogram}")
    if args.json:
        say_json({"nights": summaries})
    return status


def write_probabilities(scoring: Scoring, path: Path) -> None:
    columns = {"onset": scoring.hypnogram.onsets, "duration": scoring.hypnogram.durations}
    for label, matrix in (("probability", scoring.probabilities), ("posterior", scoring.posteriors)):
        columns |= {f"{label}_{stage}": values.round(6) for stage, values in matrix.items()}
    write_csv(path, list(columns), zip(*columns.values(), strict=True))
