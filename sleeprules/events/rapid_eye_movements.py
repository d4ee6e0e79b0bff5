"""Rapid eye movements."""

import numpy as np

from sleeprules.events import eyes
from sleeprules.events.sliding import as_events, background, inside, ratio, reduced
from sleeprules.intervals import Events
from sleeprules.registry import Argument, Range, detector
from sleeprules.trace import Trace


@detector(
    *eyes.EYES,
    Argument("amplitude", "range", "uV"),
    Argument("rise_time", "range", "s"),
    Argument("prominence", "number", "dB"),
    *eyes.VETO,
)
def rapid_eye_movements(
    left: Trace,
    right: Trace | None = None,
    *,
    amplitude: Range,
    rise_time: Range,
    prominence: float,
    eeg: Trace | None = None,
    spill: float | None = None,
) -> Events | None:
    """Rapid eye movements: sharp deflections of the EOG, opposite in the two leads."""
    if not eyes.readable(left, right):
        return None
    signal = eyes.gaze(left, right, eyes.QUICK, eyes.RATE)
    turns = eyes.turning_points(signal)
    starts, stops = turns[:-1], turns[1:]
    size = np.abs(signal[stops] - signal[starts])
    fits = inside(size, amplitude) & inside((stops - starts) / eyes.RATE, rise_time)
    starts, stops, size = starts[fits], stops[fits], size[fits]
    speed = np.square(np.diff(signal, append=signal[-1]) * eyes.RATE)
    fastest = reduced(np.maximum, speed, starts, stops)
    fits = fastest >= ratio(prominence) * background(speed)[starts // eyes.RATE]
    fits &= eyes.opposed(left, right, eyes.QUICK, eyes.RATE, starts, stops)
    fits &= eyes.from_the_eyes(eeg, spill, starts / eyes.RATE, stops / eyes.RATE, size)
    details = {"amplitude [uV]": size, "speed [uV/s]": np.sqrt(fastest)}
    return as_events(left, starts, stops, eyes.RATE, details).take(fits)
