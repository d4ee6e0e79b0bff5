"""The five published methods: each paper's figure, ours under its protocol, and ours on other people.

    SLEEPRULES_DATA=FOLDER python benchmarks/papers.py
    python benchmarks/papers.py --sleep-edf FOLDER

It prints the tables of docs/papers.md, which describes the protocols.
"""

import argparse
import json
import sys
from dataclasses import asdict
from pathlib import Path

import spindles
from papers_plan import EXPERIMENTS, RECORDINGS, TABLES, Row
from papers_trials import Figure, Trials, choose_nights
from scored_data import data_folder

import sleeprules

SECTIONS = {"Recordings": RECORDINGS, "Feature tables": TABLES, "Experiments": EXPERIMENTS}
PAPERS = list(dict.fromkeys(row.paper for row in RECORDINGS))
Line = tuple[Row, Figure | None, Figure | None]


def cells(figure: Figure | None, *, ranked: bool) -> list[str]:
    if figure is None:
        return [""] * (3 + 2 * ranked)
    accuracy = f"{100 * figure.accuracy:.1f}" + " †" * (figure.nights == 1)
    more = [f"{100 * figure.balanced:.1f}", f"{figure.roc_auc:.2f}"] * ranked
    return [accuracy, f"{100 * figure.commonest:.0f}", f"{figure.kappa:.2f}", *more]


def markdown(title: str, lines: list[Line]) -> str:
    """Accuracies are in per cent. A side on which nothing was run is left out."""
    ranked = title == "Feature tables"
    sides = {"Ours" if title == "Experiments" else "Its protocol": 1, "Other people": 2}
    sides = {name: at for name, at in sides.items() if any(line[at] for line in lines)}
    beside = ["Commonest", "Kappa", *["Balanced", "AUC"] * ranked]
    header = ["Method", "Paper", *(word for name in sides for word in (name, *beside))]
    rows = [
        [
            line[0].label,
            f"{line[0].published:g}" if line[0].published else "",
            *(cell for at in sides.values() for cell in cells(line[at], ranked=ranked)),
        ]
        for line in lines
    ]
    rule = "|---|" + "--:|" * (len(header) - 1)
    first, *rest = ("| " + " | ".join(row) + " |" for row in (header, *rows))
    return "\n".join([f"## {title}", "", first, rule, *rest, ""])


def spindle_f1(size: float) -> float:
    """Castleberry's detector against the DREAMS experts, matched as benchmarks/spindles.py does."""
    rules = sleeprules.parse_ruleset(
        f"use castleberry2012\nset spindle_size = {size} uV\nevent spindle = rms_bursts(central)"
    )
    excerpts = [spindles.Excerpt(data_folder() / "excerpts" / f"{name}.edf") for name in spindles.SCORED]
    found = [sleeprules.detect_events(each.path, rules)["spindle"] for each in excerpts]
    return float(
        spindles.f1([spindles.counts(*pair) for pair in zip(found, (e.marks for e in excerpts), strict=True)])
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    add = parser.add_argument
    add(
        "--sleep-edf", type=Path, metavar="FOLDER", help="use these *-PSG.edf and *-Hypnogram.edf files alone"
    )
    add("--only", action="append", choices=PAPERS, help="run this paper's rows alone; repeatable")
    add("--resume", type=Path, metavar="FILE", help="keep each figure here, and do not run those in it again")
    add("--json", action="store_true", help="print JSON, with the confusion matrices")
    args = parser.parse_args()
    trials = Trials(choose_nights(args.sleep_edf), args.resume)
    if not trials.nights["people"]:
        print("These nights are of one person, so there are no figures for other people.", file=sys.stderr)
    found: dict[str, list[Line]] = {}
    for title, rows in SECTIONS.items():
        chosen = [row for row in rows if row.paper in (args.only or PAPERS)]
        lines = [(row, trials.figure(row.protocol), trials.figure(row.others)) for row in chosen]
        if lines := [line for line in lines if line[1] or line[2]]:
            found[title] = lines
    has_marks = not args.sleep_edf and "castleberry" in (args.only or PAPERS)
    marks = {f"{size} uV": spindle_f1(size) for size in (10, 5) if has_marks}
    if args.json:
        records = [
            {"table": title, "method": row.label, "paper": row.published}
            | {"protocol": protocol and asdict(protocol), "other_people": others and asdict(others)}
            for title, lines in found.items()
            for row, protocol, others in lines
        ]
        print(json.dumps({"rows": records, "castleberry_spindle_f1": marks}, indent=2))
    else:
        print(*(markdown(*pair) for pair in found.items()), "† rests on one night.", sep="\n")
        for size, f1 in marks.items():
            print(f"Castleberry's spindles at {size}: F1 {f1:.2f} against the DREAMS experts.")


if __name__ == "__main__":
    try:
        main()
    except sleeprules.SleepRulesError as problem:
        sys.exit(str(problem))
