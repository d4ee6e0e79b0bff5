"""Slow eye movements."""

import numpy as np

from sleeprules.events import eyes
from sleeprules.events.sliding import as_events, inside, reduced
from sleeprules.intervals import Events
from sleeprules.registry import Argument, Range, detector
from sleeprules.trace import SILENCE, Trace

_SLOW, _RATE = (0.2, 0.8), 8


@detector(
    *eyes.EYES,
    Argument("amplitude", "range", "uV"),
    Argument("rise_time", "range", "s"),
    Argument("jerk", "number", "%", within=(0, 1)),
    *eyes.VETO,
)
def slow_eye_movements(
    left: Trace,
    right: Trace | None = None,
    *,
    amplitude: Range,
    rise_time: Range,
    jerk: float,
    eeg: Trace | None = None,
    spill: float | None = None,
) -> Events | None:
    """Slow eye movements: smooth, rolling deflections of the EOG, opposite in the two leads."""
    if not eyes.readable(left, right):
        return None
    signal = eyes.gaze(left, right, _SLOW, _RATE)
    turns = eyes.turning_points(signal)
    starts, stops = turns[:-1], turns[1:]
    size = np.abs(signal[stops] - signal[starts])
    fits = inside(size, amplitude) & inside((stops - starts) / _RATE, rise_time) & (size > SILENCE)
    starts, stops, size = starts[fits], stops[fits], size[fits]
    quick, finer = eyes.gaze(left, right, eyes.QUICK, eyes.RATE), eyes.RATE // _RATE
    steps = np.abs(quick[finer:] - quick[:-finer])
    fits = reduced(np.maximum, steps, starts * finer, stops * finer) <= jerk * size
    fits &= eyes.opposed(left, right, _SLOW, _RATE, starts, stops)
    fits &= eyes.from_the_eyes(eeg, spill, starts / _RATE, stops / _RATE, size)
    return as_events(left, starts, stops, _RATE, {"amplitude [uV]": size}).take(fits)
