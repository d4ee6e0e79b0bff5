"""The night's EEG spectrum, epoch by epoch, as a picture for the timeline."""

from __future__ import annotations

import base64
import io

import numpy as np

from sleeprules.report.tracks import Timeline, Track
from sleeprules.signals.lead import Lead

_TOP, _WINDOW = 25.0, 4  # Hz, and seconds
_HEIGHT, _COLOURS, _MOST_COLUMNS, _READ_SECONDS = 84, 48, 3000, 600


def epoch_spectra(lead: Lead, first: float, columns: int, seconds: int) -> tuple[np.ndarray, np.ndarray]:
    """Frequencies, and Welch's estimate in dB of 1 uV2/Hz for each stretch. NaN where the lead is unusable."""
    size = round(min(_WINDOW, seconds) * lead.rate)
    taper = np.hanning(size).astype(np.float32)
    frequencies = np.fft.rfftfreq(size, 1 / lead.rate)
    kept = frequencies <= _TOP
    starts = np.arange(0, max(int(seconds * lead.rate) - size, 0) + 1, max(size // 2, 1))
    spectra, per_read = [], max(1, _READ_SECONDS // seconds)
    for done in range(0, columns, per_read):
        count = min(per_read, columns - done)
        samples, usable = lead.read(first + done * seconds, count * seconds)
        begins = (np.arange(count) * seconds * lead.rate).astype(int)[:, None] + starts
        windows = np.lib.stride_tricks.sliding_window_view(samples, size)[begins.clip(0, len(samples) - size)]
        windows = (windows - windows.mean(axis=2, keepdims=True)) * taper
        power = (
            (np.abs(np.fft.rfft(windows)[..., kept]) ** 2).mean(axis=1) * 2 / (lead.rate * (taper**2).sum())
        )
        good = usable.reshape(count, seconds).mean(axis=1) > 0.5
        spectra.append(np.where(good[:, None], 10 * np.log10(power + 1e-12), np.nan))
    return frequencies[kept], np.concatenate(spectra)


def spectrogram_track(lead: Lead, timeline: Timeline) -> Track | None:
    """None if the lead is never usable."""
    length = float(timeline.hypnogram.durations[0])
    seconds = round(length * np.ceil(timeline.seconds / length / _MOST_COLUMNS))
    frequencies, decibels = epoch_spectra(lead, timeline.first, round(timeline.seconds / seconds), seconds)
    if np.isnan(decibels).all():
        return None
    low, high = np.nanpercentile(decibels, [2, 98])
    top = float(frequencies[-1])
    return Track(
        "spectrogram",
        "Spectrogram",
        _HEIGHT,
        scale=[(_HEIGHT * (1 - hertz / top), f"{hertz} Hz") for hertz in (2, 10, 20) if hertz < 0.95 * top],
        image=_picture((decibels.T[::-1] - low) / max(high - low, 1.0)),
        hint=f"The spectrogram is of {lead.label}, from {low:.0f} dB (blue) to {high:.0f} dB (red) of 1 µV²/Hz",
    )


def _picture(shares: np.ndarray) -> str:
    from matplotlib import colormaps
    from PIL import Image

    colours = colormaps["Spectral_r"](np.linspace(0, 1, _COLOURS), bytes=True)[:, :3]
    shades = np.where(np.isnan(shares), _COLOURS, (shares.clip(0, 1) * (_COLOURS - 1)).round())
    image = Image.fromarray(np.ascontiguousarray(shades, np.uint8))
    image.putpalette([*colours.ravel().tolist(), 225, 225, 225])
    image.save(data := io.BytesIO(), "png")
    return "data:image/png;base64," + base64.b64encode(data.getvalue()).decode()
