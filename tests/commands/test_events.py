import json

from commands.nights import rows


def test_the_file_holds_what_is_counted_in_time_order(cli, night, rules, tmp_path):
    done = cli("events", night, "-r", rules, "-o", tmp_path / "events.csv", "--json")
    counts = {each["event"]: each["count"] for each in json.loads(done.out)["nights"][0]["events"]}
    written = rows(tmp_path / "events.csv")
    assert list(written[0])[:4] == ["onset", "duration", "event", "channel"]
    assert counts == {name: sum(row["event"] == name for row in written) for name in ("slow_wave", "alpha")}
    assert {(row["event"], row["channel"]) for row in written} == {("slow_wave", "F4-M1"), ("alpha", "O2-M1")}
    onsets = [float(row["onset"]) for row in written]
    assert onsets == sorted(onsets)


def test_one_event_is_chosen_by_name(cli, night, rules, tmp_path):
    cli("events", night, "-r", rules, "-o", tmp_path / "events.csv", "--event", "Alpha")
    assert {row["event"] for row in rows(tmp_path / "events.csv")} == {"alpha"}
    done = cli("events", night, "-r", rules, "--event", "alfa")
    assert done.status == 2 and "did you mean alpha" in done.err


def test_an_event_that_the_channels_cannot_show_is_not_counted_as_none(cli, night):
    done = cli("events", night, "-r", "standard", "--event", "rapid_eye_movement", "--channel", "eog=none")
    assert "cannot show these events: rapid_eye_movement" in done.err
    assert "rapid_eye_movement" not in done.out


def test_a_table_has_no_events(cli, night, rules, tmp_path):
    cli("features", night, "-r", rules, "-o", tmp_path / "table.csv")
    done = cli("events", tmp_path / "table.csv", "-r", rules)
    assert done.status == 1 and "holds no events" in done.err
