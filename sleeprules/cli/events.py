"""sleeprules events"""

import argparse

from sleeprules.cli import options
from sleeprules.cli.output import note, say, say_json, table, warn
from sleeprules.errors import UsageError, did_you_mean
from sleeprules.files import write_csv


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_ruleset(parser)
    parser.add_argument("--out", "-o", metavar="PATH", help="the CSV file to write, with one row an event")
    parser.add_argument("--event", action="append", metavar="NAME", help="only this event; repeatable")
    options.add_inputs(parser, many=False)
    options.add_json(parser)


def run(args: argparse.Namespace) -> int:
    from sleeprules.inputs import open_data
    from sleeprules.night import RecordedNight

    night = options.one_night(args)
    ruleset = options.chosen_ruleset(args, [night])
    (out,) = options.output_paths(
        args.out, [night], ".events.csv", options.input_files(args, [night], ruleset)
    )
    options.require_csv(out)
    defined = [name for name, term in ruleset.definitions.items() if term.kind == "events"]
    for name in set(args.event or ()) - set(defined):
        fix = did_you_mean(name, defined) or f"the events are {', '.join(defined)}"
        raise UsageError(f"there is no event {name}", file=ruleset.source.name, fix=fix)
    data = open_data(night)
    found = {name: events for name, events in data.events(ruleset).items() if name in (args.event or defined)}
    assert isinstance(data, RecordedNight)
    channels = {name: data.channel_of(ruleset.definitions[name]) for name in found}
    warn(data.warnings())
    if absent := [name for name in args.event or defined if name not in found]:
        warn([f"The channels cannot show these events: {', '.join(absent)}."])
    if out:
        details = list(dict.fromkeys(key for events in found.values() for key in events.details))
        rows = [
            (round(events.onsets[at], 3), round(events.durations[at], 3), name, channels[name])
            + tuple(
                round(float(events.details[key][at]), 3) if key in events.details else None for key in details
            )
            for name, events in found.items()
            for at in range(len(events))
        ]
        write_csv(
            out, ["onset", "duration", "event", "channel", *details], sorted(rows, key=lambda row: row[0])
        )
        note(f"wrote {out}")
    counts = [
        {
            "event": name,
            "channel": channels[name],
            "count": len(events),
            "seconds": round(events.durations.sum(), 1),
        }
        for name, events in found.items()
    ]
    if args.json:
        say_json({"name": data.name, "events": counts})
    else:
        say(
            table(("Event", "Channel", "Count", "Seconds"), [list(row.values()) for row in counts], indent="")
        )
    return 0
