"""Mined rules, plain Apriori votes and gradient boosting on the Sleep-EDF tables, in five folds by subject.

    SLEEPRULES_DATA=... python benchmarks/learning.py [--as-given | --in-step]

In some telemetry tables the stages are out of step with the measures: the measures count from the start of
the recording, and the stages from the first scored epoch. No method can get those nights right. So there
are two runs: on the tables as they are given, and on the nights that the check for shifts lets through.
"""

import os
import sys
from pathlib import Path

from sleeprules.cli.evaluate import describe
from sleeprules.inputs import find_nights
from sleeprules.learn.comparison import Comparison, compare
from sleeprules.learn.mining import MiningOptions
from sleeprules.learn.shifts import find_shifts
from sleeprules.learn.source import Source
from sleeprules.learn.training import Recipe


def run(title, source):
    asked = Comparison(
        rulesets=[source.ruleset(None)],
        mining=[MiningOptions(max_rules=40), MiningOptions(max_rules=12), MiningOptions(votes=True)],
        models=[Recipe(kind="boosting", relative=True)],
    )
    print(f"{title}\n{describe(compare(source, asked))}\n", flush=True)


def main():
    source = Source(find_nights([Path(os.environ["SLEEPRULES_DATA"], "data", "tables")]))
    if "--in-step" not in sys.argv:
        run("The tables as given", source)
    if "--as-given" not in sys.argv:
        (training,) = source.load([source.plan(source.ruleset(None))])
        shifted = [night.night for night in find_shifts(training)]
        names = ", ".join(night.name for night in shifted)
        run(f"Without {names}", Source([night for night in source.nights if night not in shifted]))


if __name__ == "__main__":
    main()
