"""K-complexes."""

import numpy as np

from sleeprules.events.sliding import as_events, background, inside, ratio
from sleeprules.events.waves import half_waves
from sleeprules.intervals import Events
from sleeprules.registry import Argument, Range, detector
from sleeprules.trace import Trace, decibels

_SLOW = (0.5, 2.0)  # sets the filter only, and shares it with the usual slow waves
_NEIGHBOURHOOD_SECONDS = 5


@detector(
    Argument("lead", "lead"),
    Argument("duration", "range", "s"),
    Argument("amplitude", "range", "uV"),
    Argument("prominence", "number", "dB"),
    Argument("sharp_wave", "range", "s"),
    Argument("polarity", "word", optional=True, choices=("negative", "positive", "either")),
)
def k_complexes(
    lead: Trace,
    duration: Range,
    amplitude: Range,
    prominence: float,
    sharp_wave: Range,
    polarity: str | None = None,
) -> Events | None:
    """K-complexes: a sharp negative wave and then a positive one, standing out from the background.

    `duration` and the peak-to-peak `amplitude` are those of the two waves together, and `sharp_wave`
    is how long the first lasts. `prominence` is how far they exceed the usual wave of the 5 s on
    each side, which keeps out the trains of deep sleep. `polarity` is the sign of the sharp wave in
    the file: negative unless given, and `either` where the lead may be wired the other way round.

    Blinks and eye movements look alike in a frontal lead, the more so with `either`, and so does a
    lone slow wave. Experts agree poorly on K-complexes: treat one as a hint.
    """
    if not lead.has_band(*_SLOW):
        return None
    halves = half_waves(lead, _SLOW)
    starts, turns, stops = halves.crossings[:-2], halves.crossings[1:-1], halves.crossings[2:]
    size = np.abs(np.diff(halves.peaks))
    usual = background(np.square(halves.signal), before=_NEIGHBOURHOOD_SECONDS, after=_NEIGHBOURHOOD_SECONDS)
    # A sine's power is an eighth of the square of its size from peak to peak.
    standing = np.square(size) / 8 / usual[(turns / halves.rate).astype(int)]
    fits = (
        inside(size, amplitude)
        & inside((stops - starts) / halves.rate, duration)
        & inside((turns - starts) / halves.rate, sharp_wave)
        & (standing >= ratio(prominence))
    )
    if polarity == "either":
        # Neighbouring pairs share a half wave, so only the larger can be the complex.
        rivals = np.pad(size * fits, 1)
        fits &= (size > rivals[:-2]) & (size >= rivals[2:])
    else:
        fits &= (halves.peaks[:-1] > 0) == (polarity == "positive")
    details = {"amplitude [uV]": size[fits], "prominence [dB]": decibels(standing[fits])}
    return as_events(lead, starts[fits], stops[fits], halves.rate, details)
