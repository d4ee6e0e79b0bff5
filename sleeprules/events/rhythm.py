"""Stretches that one rhythm dominates."""

import numpy as np

from sleeprules.events.sliding import (
    LEAST_BACKGROUND,
    POWER_RATE,
    as_events,
    band_power,
    inside,
    means,
    reduced,
    smoothed,
    stretches,
)
from sleeprules.intervals import Events
from sleeprules.registry import Argument, Range, detector
from sleeprules.trace import Trace

_RATE = POWER_RATE // 4
_SMOOTHING_SECONDS = 2.0


@detector(
    Argument("lead", "lead"),
    Argument("frequency", "range", "Hz"),
    Argument("share", "number", "%", within=(0, 1)),
    Argument("of", "range", "Hz"),
    Argument("duration", "range", "s"),
)
def rhythm(lead: Trace, frequency: Range, share: float, of: Range, duration: Range) -> Events | None:
    """Stretches in which one rhythm, such as alpha, dominates the EEG."""
    if not (lead.has_band(*frequency) and lead.has_band(*of)):
        return None
    power = means(band_power(lead, frequency), _RATE)
    whole = smoothed(means(band_power(lead, of), _RATE), _SMOOTHING_SECONDS)
    starts, stops = stretches(smoothed(power, _SMOOTHING_SECONDS) > share * whole + LEAST_BACKGROUND)
    size = np.sqrt(8 * reduced(np.add, power, starts, stops) / (stops - starts))
    found = as_events(lead, starts, stops, _RATE, {"amplitude [uV]": size})
    return found.take(inside(found.durations, duration))
