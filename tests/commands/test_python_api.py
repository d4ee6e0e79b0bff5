import numpy as np
import pytest
from commands.nights import RATE, only, recording, ruleset, signals

import sleeprules


def test_a_path_a_raw_and_arrays_give_the_same_stages(night, rules):
    import mne

    raw = mne.io.read_raw_edf(night, verbose="error")
    volts = dict(zip(raw.ch_names, raw.get_data(), strict=True))
    arrays = sleeprules.recording_from_arrays(volts, sampling_frequency=RATE, unit="V")
    expected = sleeprules.score(night, rules).stages
    assert len(set(expected)) >= 3
    assert sleeprules.score(raw, rules).stages == expected
    assert sleeprules.score(arrays, rules).stages == expected


def test_the_callers_arrays_are_left_as_they_were():
    samples = signals()
    sleeprules.score(recording(samples), ruleset())
    assert all(np.array_equal(samples[label], values) for label, values in signals().items())


def test_a_scoring_converts_saves_and_explains(night, tmp_path):
    scoring = sleeprules.score(night, ruleset(), start=300)
    assert scoring.to_pandas()["stage"].tolist() == scoring.stages
    assert scoring.to_annotations().onset[0] == 300
    scoring.save(tmp_path / "out.csv")
    assert sleeprules.read_hypnogram(tmp_path / "out.csv").stages == scoring.stages
    assert str(scoring.explain(11)) == str(scoring.explain(at="22:20:15"))
    with pytest.raises(sleeprules.SleepRulesError, match="epochs are 11 to 80"):
        scoring.explain(10)


def test_features_stand_in_for_the_recording():
    table = sleeprules.extract_features(recording(), ruleset())
    assert sleeprules.score(table, ruleset()).stages == sleeprules.score(recording(), ruleset()).stages
    events = sleeprules.detect_events(recording(), ruleset())["slow_wave"]
    assert table.columns["slow_wave_time"].mean() == pytest.approx(events.merged().durations.sum() / 24)


def test_lost_rules_are_named_once_with_their_cause():
    warnings = sleeprules.score(recording(only(signals(), "C4")), ruleset()).warnings
    assert [text for text in warnings if "cannot fire" in text] == [
        "These rules cannot fire, as there is no EOG: eyes.",
        "These rules cannot fire, as there is no chin EMG: atonia.",
    ]


def test_the_library_writes_no_cache(night, tmp_path, monkeypatch):
    monkeypatch.setenv("SLEEPRULES_CACHE", str(tmp_path / "cache"))
    sleeprules.score(night, ruleset())
    assert not (tmp_path / "cache").exists()
