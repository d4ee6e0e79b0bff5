"""sleeprules features"""

import argparse

from sleeprules.cli import options
from sleeprules.cli.output import say, say_json, warn


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_ruleset(parser)
    help = "the table (.csv or .csv.gz); a folder for several nights"
    parser.add_argument("--out", "-o", required=True, metavar="PATH", help=help)
    options.add_inputs(parser)
    options.add_json(parser)


def run(args: argparse.Namespace) -> int:
    from sleeprules.formats.feature_table import write_feature_table
    from sleeprules.inputs import open_data

    nights = options.chosen_nights(args)
    ruleset = options.chosen_ruleset(args, nights)
    paths = options.output_paths(
        args.out, nights, ".features.csv", options.input_files(args, nights, ruleset)
    )
    written = []
    for night, path in zip(nights, filter(None, paths), strict=True):
        options.require_csv(path)
        table = open_data(night).features(ruleset)
        table.subject = night.subject or table.subject
        write_feature_table(table, path)
        warn(table.warnings)
        written.append(
            {"name": night.name, "path": str(path), "epochs": len(table), "columns": list(table.columns)}
        )
        if not args.json:
            say(f"{night.name}: {len(table)} epochs and {len(table.columns)} columns in {path}")
    if args.json:
        say_json({"nights": written})
    return 0
