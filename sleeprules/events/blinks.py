"""Blinks."""

import numpy as np

from sleeprules.events import eyes
from sleeprules.events.sliding import as_events, background, inside, ratio
from sleeprules.intervals import Events
from sleeprules.registry import Argument, Range, detector
from sleeprules.trace import Trace


@detector(
    *eyes.EYES,
    Argument("amplitude", "range", "uV"),
    Argument("duration", "range", "s"),
    Argument("prominence", "number", "dB"),
    Argument("recovery", "number", "%", within=(0, 1)),
    *eyes.VETO,
)
def blinks(
    left: Trace,
    right: Trace | None = None,
    *,
    amplitude: Range,
    duration: Range,
    prominence: float,
    recovery: float,
    eeg: Trace | None = None,
    spill: float | None = None,
) -> Events | None:
    """Blinks: brief peaks in the EOG that fall straight back."""
    if not eyes.readable(left, right):
        return None
    parts = []
    for eye in (left,) if right is None else (left, right):
        signal = eye.filtered(*eyes.QUICK, eyes.RATE)
        turns = eyes.turning_points(signal)
        swings = np.abs(np.diff(signal[turns]))
        starts, stops = turns[:-2], turns[2:]
        size = np.minimum(swings[:-1], swings[1:])
        fits = inside(size, amplitude) & inside((stops - starts) / eyes.RATE, duration)
        fits &= size >= recovery * np.maximum(swings[:-1], swings[1:])
        starts, stops, size = starts[fits], stops[fits], size[fits]
        fits = np.square(size) / 8 >= ratio(prominence) * background(np.square(signal))[starts // eyes.RATE]
        fits &= eyes.from_the_eyes(eeg, spill, starts / eyes.RATE, stops / eyes.RATE, size)
        parts.append(as_events(eye, starts, stops, eyes.RATE, {"amplitude [uV]": size}).take(fits))
    found = Events.together(parts)
    # A blink that shows in both leads is one blink.
    return found.take(found.onsets >= np.r_[-np.inf, found.ends][:-1])
