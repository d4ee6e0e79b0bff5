"""One lead over one block of a recording, as detectors and measures receive it."""

from __future__ import annotations

from collections.abc import Callable, Hashable
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from typing import Any, TypeVar

import numpy as np

# Powers of two make every transform fast, and the margins keep edge effects out of the epochs.
BLOCK_SECONDS = 1024
MARGIN_SECONDS = 32
SILENCE = 1e-6  # uV2: below any amplifier's noise, so only a flat lead has so little power
_MAINS = (50.0, 60.0, 100.0, 120.0, 150.0, 180.0)
_T = TypeVar("_T")


@dataclass(eq=False, kw_only=True)
class Trace:
    """BLOCK_SECONDS of float32 microvolts: a margin, then `epochs` epochs, then at least another margin.

    Beyond the ends of the recording the samples are mirrored. A result must depend only on the
    signal within a margin's reach, so that it does not change with where the blocks fall.
    """

    samples: np.ndarray
    rate: float
    start: float  # of the first sample, in seconds from the start of the recording
    epochs: int
    epoch_length: float  # whole seconds; 1 for measures that run by the second
    is_envelope: bool = False  # rectified and smoothed by the recorder, like a 1 Hz chin EMG
    memo: dict[Hashable, Any] = field(default_factory=dict)

    @classmethod
    def around(cls, samples: np.ndarray, rate: float, epoch_length: float = 30.0) -> Trace:
        """A block that holds a short signal from time zero."""
        before, size = round(MARGIN_SECONDS * rate), round(BLOCK_SECONDS * rate)
        padded = np.pad(np.asarray(samples, np.float32), (before, size - before - len(samples)), "reflect")
        epochs = int(len(samples) / rate // epoch_length)
        return cls(samples=padded, rate=rate, start=-MARGIN_SECONDS, epochs=epochs, epoch_length=epoch_length)

    def shared(self, key: Hashable, make: Callable[[], _T]) -> _T:
        """Compute something once for all the detectors and measures of this block. Never write to it."""
        if key not in self.memo:
            self.memo[key] = make()
        return self.memo[key]

    def has_band(self, low: float, high: float) -> bool:
        """Whether the sampling rate holds the band, or at least a useful lower part of it."""
        return not self.is_envelope and self.rate / 2 >= min(high, max(1.5 * low, low + 8))

    @cached_property
    def spectrum(self) -> np.ndarray:
        """Fourier series without the mean and without mains hum; bin k is k / BLOCK_SECONDS Hz."""
        samples = self.samples - self.samples.mean(dtype=np.float32)
        fade = np.linspace(0, 1, max(1, round(2 * self.rate)), dtype=np.float32)
        samples[: len(fade)] *= fade
        samples[-len(fade) :] *= fade[::-1]
        spectrum = _fourier_series(samples)
        for mains in _MAINS:
            first = round((mains - 2) * BLOCK_SECONDS)
            near = spectrum[first : first + 4 * BLOCK_SECONDS]
            near *= _notch()[: len(near)]
        return spectrum

    def _passed(self, low: float, high: float, gentle: bool = False) -> tuple[int, np.ndarray]:
        first, gain = _band_gain(max(low, 0), min(high, self.rate), gentle)
        part = self.spectrum[first : first + len(gain)]
        return first, part * gain[: len(part)]

    def filtered(self, low: float, high: float, rate: int) -> np.ndarray:
        """The whole block, band-passed without phase shift and resampled to `rate` Hz."""

        def make() -> np.ndarray:
            first, part = self._passed(low, high)
            series = np.zeros(rate * BLOCK_SECONDS // 2 + 1, np.complex64)
            room = series[first : first + len(part)]
            room[:] = part[: len(room)]
            return np.fft.irfft(series) * np.float32(rate * BLOCK_SECONDS)

        return self.shared(("filtered", low, high, rate), make)

    def envelope(self, low: float, high: float, rate: int, *, gentle: bool = False) -> np.ndarray:
        """The band's instantaneous amplitude (a sine's peak) at `rate` Hz, which may be below the band.

        A `gentle` lower edge is a long slope, so that a heartbeat or a twitch does not ring on.
        """

        def make() -> np.ndarray:
            part, size = self._passed(low, high, gentle)[1], rate * BLOCK_SECONDS
            # Folding the band onto `size` bins samples the analytic signal exactly.
            folded = np.zeros(size, np.complex64)
            for at in range(0, len(part), size):
                folded[: len(part) - at] += part[at : at + size]
            return _moduli(folded) * np.float32(2 * size)

        return self.shared(("envelope", low, high, rate, gentle), make)

    def by_epoch(self, values: np.ndarray) -> np.ndarray:
        """Values that span the whole block at any even pace, as one row an epoch without the margins."""
        rate = len(values) / BLOCK_SECONDS
        first, width = MARGIN_SECONDS * rate, self.epoch_length * rate
        if first.is_integer() and width.is_integer():
            core = values[int(first) : int(first + width * self.epochs)]
            return core.reshape(self.epochs, int(width), *values.shape[1:])
        starts = np.round(first + width * np.arange(self.epochs)).astype(int)
        return values[starts[:, None] + np.arange(max(1, int(width)))]


# numpy does a grid of short transforms about twice as fast as the one long transform that equals it.
_ROWS = 128


@lru_cache(maxsize=16)
def _twiddles(rows: int, size: int, sign: int) -> np.ndarray:
    turns = np.outer(np.arange(rows), np.arange(size // _ROWS)) / size
    return np.exp(sign * 2j * np.pi * turns).astype(np.complex64)


def _moduli(series: np.ndarray) -> np.ndarray:
    """Equals `abs(ifft(series))`."""
    grid = np.fft.ifft(series.reshape(_ROWS, -1), axis=0)
    grid *= _twiddles(_ROWS, len(series), 1)
    return np.abs(np.fft.ifft(grid)).T.ravel()


def _fourier_series(samples: np.ndarray) -> np.ndarray:
    """Equals `rfft(samples, norm="forward")`."""
    if len(samples) % (2 * _ROWS):
        return np.fft.rfft(samples, norm="forward")
    grid = np.fft.rfft(samples.reshape(_ROWS, -1), axis=0, norm="forward")
    grid *= _twiddles(len(grid), len(samples), -1)
    grid = np.fft.fft(grid, norm="forward")
    half = grid.shape[1] // 2
    series = np.empty(len(samples) // 2 + 1, grid.dtype)
    body = series[:-1].reshape(half, _ROWS)
    body[:, : len(grid)] = grid[:, :half].T
    # The rows that a real transform leaves out mirror the others.
    body[:, len(grid) :] = grid[-2:0:-1, : half - 1 : -1].T.conj()
    series[-1] = grid[0, half]
    return series


@lru_cache(maxsize=1)
def _notch() -> np.ndarray:
    """Nothing within 0.4 Hz of the mains, which drifts less than that, and full gain from 0.9 Hz away."""
    distance = np.abs(np.arange(4 * BLOCK_SECONDS) / BLOCK_SECONDS - 2)
    return (np.sin(np.clip((distance - 0.4) / 0.5, 0, 1) * np.pi / 2) ** 2).astype(np.float32)


@lru_cache(maxsize=64)
def _band_gain(low: float, high: float, gentle: bool) -> tuple[int, np.ndarray]:
    """Full gain across the band, falling to nothing over a short skirt outside each edge."""
    below, above = min(1.0, 0.6 * low), min(1.0, max(0.6 * high, 0.01))
    if gentle:
        reach = max(0, min(0.4 * low, (high - low) / 2))
        low, below = low + reach, max(below, 2 * reach)
    first = int((low - below) * BLOCK_SECONDS)
    frequency = np.arange(first, int((high + above) * BLOCK_SECONDS) + 1) / BLOCK_SECONDS
    inside = np.minimum((frequency - low) / below if below else 0, (high - frequency) / above)
    return first, (np.cos(np.clip(inside, -1, 0) * np.pi / 2) ** 2).astype(np.float32)


def working_rate(needed: float) -> int:
    """The lowest power of two that reaches `needed` Hz, so that transforms stay small and fast."""
    return 1 << max(0, int(np.ceil(np.log2(max(needed, 1)))))


def decibels(power: np.ndarray) -> np.ndarray:
    return 10 * np.log10(np.maximum(power, SILENCE))
