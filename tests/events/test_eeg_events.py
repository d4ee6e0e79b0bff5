import numpy as np
import pytest
from events.synthetic import INF, SECONDS, burst, envelope, lead, noise, recorded, sine
from events.usual import usual

EEG = noise(10, slope=1.5)


def find(name, *parts, rate=100, **changes):
    return recorded(usual(name)(lead(*parts, rate=rate), **changes))


def k_complex(at, size=150):
    return lambda t: sine(1 / 0.7, -0.6 * size, at, 0.35)(t) + sine(1 / 1.2, 0.4 * size, at + 0.35, 0.6)(t)


def test_slow_waves_cover_the_time_that_they_last():
    found = find("waves", sine(1, -50, 30, 12), noise(2))
    assert len(found) == 12
    assert found.durations.sum() == pytest.approx(12, abs=0.7)
    assert np.median(found.details["amplitude [uV]"]) == pytest.approx(100, rel=0.03)
    assert np.median(found.details["frequency [Hz]"]) == pytest.approx(1, rel=0.03)


@pytest.mark.parametrize(
    ("frequency", "peak", "counts"),
    [(1, 39, True), (1, 36, False), (0.5, 39, True), (2, 39, True), (2.5, 80, False), (0.4, 80, False)],
)
def test_a_slow_wave_meets_both_limits(frequency, peak, counts):
    covered = find("waves", sine(frequency, peak)).time_within(np.array([30]), np.array([90]))
    assert covered[0] == pytest.approx(60 * counts, abs=0.01)


def test_a_riding_spindle_neither_splits_nor_enlarges_a_wave():
    assert len(find("waves", sine(1, 30), sine(13, 30))) == 0
    assert len(find("waves", sine(1, 50), sine(13, 30))) == pytest.approx(SECONDS, abs=1)


def test_spindles_are_found_where_they_are():
    found = find("spindles", EEG, burst(13, 20, 20, 1), burst(14, 20, 70, 2))
    assert found.onsets == pytest.approx([20, 70], abs=0.3)
    assert found.ends == pytest.approx([21, 72], abs=0.3)
    assert found.details["amplitude [uV]"] == pytest.approx([40, 40], rel=0.25)


@pytest.mark.parametrize(
    "other",
    [
        burst(10, 40, 20, 1.5),
        sine(13, 20, 20, 8),
        noise(40, 10, 45, slope=0, start=20, duration=1.5),
        k_complex(20),
    ],
    ids=["alpha", "too long", "muscle", "K-complex"],
)
def test_what_is_no_spindle(other):
    assert len(find("spindles", EEG, other)) == 0


def test_spindles_do_not_depend_on_gain():
    faint = find("spindles", noise(2, slope=1.5), burst(13, 4, 20, 1))
    assert faint.onsets.tolist() == find("spindles", EEG, burst(13, 20, 20, 1)).onsets.tolist() != []


@pytest.mark.parametrize(
    ("polarity", "onsets"), [(None, [20]), ("negative", [20]), ("positive", [70]), ("either", [20, 70])]
)
def test_k_complexes_have_the_polarity_asked_for(polarity, onsets):
    found = find("k_complexes", EEG, k_complex(20), k_complex(70, -150), polarity=polarity)
    assert found.onsets == pytest.approx(onsets, abs=0.2)


def test_a_train_of_slow_waves_holds_no_k_complex():
    assert len(find("k_complexes", EEG, sine(1.2, 75))) == 0


def test_a_wave_inside_muscle_activity_is_no_k_complex():
    parts = EEG, k_complex(20), noise(20, 16, 40, slope=0, start=19, duration=3)
    assert len(find("k_complexes", *parts)) == 0
    assert len(find("k_complexes", *parts, purity=None)) == 1


def test_alpha_lasts_as_long_as_the_rhythm():
    found = find("rhythm", EEG, sine(10, 15, 40, 20), share=0.4)
    assert found.onsets == pytest.approx([40], abs=1)
    assert found.ends == pytest.approx([60], abs=1)


def test_alpha_under_slow_waves_does_not_dominate():
    assert len(find("rhythm", EEG, sine(10, 15), sine(1.2, 60))) == 0


def test_prominence_tells_a_rhythm_from_noise():
    white = noise(10, slope=0)
    assert find("rhythm", white, prominence=None).durations.sum() > 40
    assert find("rhythm", white, prominence=5).durations.sum() < 3


@pytest.mark.parametrize("faster", [sine(9, 20, 40, 5), noise(10, 18, 24, start=40, duration=5)])
def test_an_arousal_is_a_shift_to_alpha_or_beta(faster):
    found = find("arousals", EEG, faster)
    assert found.onsets == pytest.approx([40], abs=0.6)
    assert found.durations == pytest.approx([5], abs=1)


@pytest.mark.parametrize("other", [burst(13, 40, 40, 5), sine(9, 20, 40, 1.5)], ids=["spindle", "too short"])
def test_what_is_no_arousal(other):
    assert len(find("arousals", EEG, other)) == 0


def test_an_arousal_needs_a_quiet_stretch_before_it():
    parts = EEG, sine(9, 20, 40, 4), sine(20, 20, 50, 4)
    assert len(find("arousals", *parts)) == 1
    assert len(find("arousals", *parts, quiet_before=3)) == 2


def test_bursts_of_raw_emg_are_told_from_twitches():
    parts = [
        noise(rms, 10, 100, slope=0, start=at, duration=time, seed=at)
        for rms, at, time in [(3, 0, INF), (15, 40, 2), (15, 80, 0.2)]
    ]
    assert find("bursts", *parts, rate=256).onsets == pytest.approx([40], abs=0.2)
    assert find("bursts", *parts, rate=256, duration=(0.2, 0.6)).onsets == pytest.approx([80], abs=0.2)


def test_bursts_show_in_an_envelope():
    values = np.ones(SECONDS)
    values[40:43], values[80:83] = 2.5, 1.5
    found = recorded(usual("bursts")(envelope(values)))
    assert (found.onsets.tolist(), found.durations.tolist()) == ([40], [3])


def test_movement_is_muscle_or_huge_swings_and_not_slow_waves():
    muscle = noise(40, 15, 45, slope=0, start=20, duration=20)
    found = find("movement_artefacts", EEG, muscle, sine(1, 500, 60, 5), sine(1, 120, 90, 20))
    assert found.onsets == pytest.approx([20, 60], abs=0.6)
    assert found.ends == pytest.approx([40, 65], abs=0.6)
