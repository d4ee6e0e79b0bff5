import pytest
from events.synthetic import bump, lead, noise, recorded, saccade, sine
from events.usual import usual

rapid, slow, blinks = usual("rapid_eye_movements"), usual("slow_eye_movements"), usual("blinks")


def eye(*parts, seed=0):
    return lead(noise(3, slope=1.5, seed=seed), *parts)


def test_a_saccade_counts_once_in_one_lead_or_two():
    left, right = eye(saccade(30, 100), saccade(60, -100)), eye(saccade(30, -100), saccade(60, 100), seed=1)
    one, two = recorded(rapid(left)), recorded(rapid(left, right))
    assert one.onsets == pytest.approx([30, 60], abs=0.2)
    assert two.onsets == pytest.approx([30, 60], abs=0.2)
    assert two.details["amplitude [uV]"] == pytest.approx(2 * one.details["amplitude [uV]"], rel=0.1)


@pytest.mark.parametrize(
    ("detect", "shape"),
    [(rapid, lambda size: saccade(30, size)), (slow, lambda size: sine(0.25, size, 30, 12))],
)
def test_what_moves_both_leads_alike_is_no_eye_movement(detect, shape):
    assert len(recorded(detect(eye(shape(160)), eye(shape(-50), seed=1))))
    assert not len(recorded(detect(eye(shape(160)), eye(shape(50), seed=1))))


def test_the_eeg_vetoes_a_k_complex_that_spills_into_one_lead():
    left = eye(sine(1.2, -60, 30, 1 / 1.2), saccade(60, 100))
    eeg = eye(sine(1.2, -90, 30, 1 / 1.2), saccade(60, 10), seed=2)
    assert recorded(rapid(left)).onsets[0] == pytest.approx(30, abs=0.5)
    assert recorded(rapid(left, eeg=eeg)).onsets == pytest.approx([60], abs=0.2)
    assert recorded(rapid(left, eeg=eeg, spill=None)).onsets == pytest.approx([60], abs=0.2)


def test_a_grimace_is_no_rapid_eye_movement():
    left = eye(saccade(30, 100), noise(30, 16, 45, slope=0, start=29, duration=2))
    assert len(recorded(rapid(left))) == 0
    assert len(recorded(rapid(left, purity=None))) == 1


def test_rolling_is_slow_and_a_saccade_is_not():
    left = eye(sine(0.25, 60, 30, 12), saccade(80, 200))
    rolling = recorded(slow(left))
    assert rolling.durations.sum() == pytest.approx(12, abs=2.5)
    assert rolling.onsets.min() > 28 and rolling.ends.max() < 44
    assert recorded(rapid(left)).onsets == pytest.approx([80], abs=0.2)


def test_a_blink_falls_back_and_a_saccade_stays_out():
    found = recorded(blinks(eye(bump(30, 0.3, 150), bump(31, 0.3, 150), saccade(60, 150))))
    assert found.onsets + found.durations / 2 == pytest.approx([30, 31], abs=0.05)


@pytest.mark.parametrize("height", [150, -150, 0])
def test_a_blink_counts_once_however_the_other_lead_shows_it(height):
    assert len(recorded(blinks(eye(bump(30, 0.3, height)), eye(bump(30, 0.3, 150), seed=1)))) == 1
