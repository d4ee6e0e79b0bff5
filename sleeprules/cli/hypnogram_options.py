"""The options of every command that reads a hypnogram."""

import argparse
from typing import Any


def add_hypnogram_options(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("reading hypnograms")
    group.add_argument(
        "--coding",
        help="what integer stages mean: a name such as yasa or profusion, or pairs such as 0=W,1=N1",
    )
    group.add_argument(
        "--scorer", metavar="NAME", help="the column, rater, sheet or run, where a file has several"
    )
    group.add_argument(
        "--hypnogram-epoch-length",
        type=float,
        metavar="SECONDS",
        help="the epoch length of a hypnogram that does not show its own (default: 30)",
    )


def hypnogram_choices(args: argparse.Namespace) -> dict[str, Any]:
    """The keywords for read_hypnogram."""
    return {"coding": args.coding, "scorer": args.scorer, "epoch_length": args.hypnogram_epoch_length}


def add_lights_options(parser: argparse.ArgumentParser) -> None:
    help = "where sleep statistics begin: seconds, or a clock time (default: the hypnogram's marker)"
    parser.add_argument("--lights-off", metavar="TIME", help=help)
    parser.add_argument("--lights-on", metavar="TIME", help="where they end")
