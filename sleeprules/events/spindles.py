"""Sleep spindles."""

import numpy as np

from sleeprules.events.sliding import (
    LEAST_BACKGROUND,
    POWER_RATE,
    as_events,
    background,
    band_power,
    inside,
    over_background,
    ratio,
    reduced,
    smoothed,
    stretches,
)
from sleeprules.intervals import Events
from sleeprules.registry import Argument, Range, detector
from sleeprules.trace import Trace, decibels

_SMOOTHING_SECONDS = 0.3


@detector(
    Argument("lead", "lead"),
    Argument("frequency", "range", "Hz"),
    Argument("duration", "range", "s"),
    Argument("prominence", "number", "dB"),
    Argument("edge", "number", "dB"),
    Argument("share", "number", "%", within=(0, 1)),
    Argument("of", "range", "Hz"),
)
def spindles(
    lead: Trace, frequency: Range, duration: Range, prominence: float, edge: float, share: float, of: Range
) -> Events | None:
    """Sleep spindles: short trains of waves that stand out in time and in frequency."""
    if not lead.has_band(*frequency):
        return None
    power = band_power(lead, frequency)
    standing = over_background(smoothed(power, _SMOOTHING_SECONDS), background(power))
    starts, stops = stretches(standing > ratio(edge))
    peak = reduced(np.maximum, standing, starts, stops)
    fits = inside((stops - starts) / POWER_RATE, duration) & (peak >= ratio(prominence))
    starts, stops, peak = starts[fits], stops[fits], peak[fits]
    whole = reduced(np.add, band_power(lead, of), starts, stops)
    part = reduced(np.add, power, starts, stops) / np.maximum(whole, LEAST_BACKGROUND)
    details = {
        "amplitude [uV]": np.sqrt(8 * reduced(np.maximum, power, starts, stops)),
        "prominence [dB]": decibels(peak),
    }
    return as_events(lead, starts, stops, POWER_RATE, details).take(part >= share)
