"""sleeprules demo"""

import argparse
from pathlib import Path

from sleeprules import files
from sleeprules.cli import options
from sleeprules.cli.output import note, say, say_json, warn
from sleeprules.cli.summary import describe, summarise
from sleeprules.errors import UsageError

_RULES = """\
# Your own variant of the AASM rules. Change a line, save, and score again.
# `sleeprules rulesets aasm` prints the rules; `sleeprules rulesets aasm --settings` lists the settings.
language 1
use aasm

# Slow waves count towards N3 from this size, peak to peak. Try 120 uV.
set slow_wave_size = 75 uV
"""
_MARK = ".simulated"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    help = "the folder to leave the files in (default: sleeprules-demo)"
    parser.add_argument(
        "--out", "-o", type=Path, default=Path("sleeprules-demo"), metavar="FOLDER", help=help
    )
    parser.add_argument("--hours", type=float, default=8.0, help="the night's length (default: 8)")
    parser.add_argument("--seed", type=int, default=0, help="another seed gives another night")
    options.add_json(parser)


def run(args: argparse.Namespace) -> int:
    from sleeprules import api
    from sleeprules.formats.hypnograms import write_hypnogram
    from sleeprules.signals.simulate import simulate_night

    if not 0.25 <= args.hours <= 24 or args.seed < 0:
        raise UsageError(
            "this night cannot be simulated", fix="give 0.25 to 24 hours, and a seed of 0 or more"
        )
    recording, known, rules, scored = (
        args.out / name for name in ("night.edf", "night.hypnogram.csv", "lab.rules", "scored.csv")
    )
    if not (args.out / _MARK).exists() and any(path.exists() for path in (recording, known, scored)):
        fix = "choose an empty folder with --out"
        raise UsageError(
            "the folder has files of the demo's names that it did not make", file=args.out, fix=fix
        )
    note(f"Simulating {args.hours:g} h of sleep ...")
    night = simulate_night(hours=args.hours, seed=args.seed)
    files.write_text(
        args.out / _MARK, "The night in this folder is simulated. `sleeprules demo` may replace it.\n"
    )
    night.write_edf(recording)
    write_hypnogram(night.hypnogram, known)
    if not rules.exists():  # It may hold the user's edits.
        files.write_text(rules, _RULES)
    scoring = api.score(recording, rules)
    scoring.save(scored)
    warn(scoring.warnings)
    if args.json:
        say_json({"simulated": True, "folder": str(args.out), **summarise(scoring)})
        return 0
    say(describe(scoring))
    say(
        f"""
This night is SIMULATED. It shows how the tool works, and says nothing of its accuracy.

In {args.out}:
  night.edf            the simulated recording
  night.hypnogram.csv  the stages that it was simulated from
  lab.rules            a rule file to play with
  scored.csv           what those rules made of it

Next:
  sleeprules explain {recording} --ruleset {rules} --epoch {len(scoring.stages) // 4}"""
    )
    return 0
