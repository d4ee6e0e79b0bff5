"""The scored recordings that the benchmarks use, and the ways another amplifier would change them."""

import os
import sys
from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from functools import cache
from pathlib import Path

import edfio
import numpy as np
from scipy import signal

import sleeprules
from sleeprules.signals.recording import Recording

Signals = dict[str, tuple[np.ndarray, float]]  # microvolts and their rate, by label
Change = Callable[[np.ndarray, float, np.random.Generator], tuple[np.ndarray, float]]


@dataclass(frozen=True)
class Scored:
    """A stretch of a recording with an expert's stages. The first of `labels` is the EEG for scoring alone."""

    name: str
    group: str
    path: Path
    hypnogram: Path
    labels: tuple[str, ...] = ()
    start: float = 0
    end: float | None = None

    @property
    def person(self) -> str:
        return self.path.stem

    @cache  # noqa: B019 (there are few, and they live as long as the run)
    def signals(self) -> Signals:
        found = {each.label: each for each in edfio.read_edf(self.path).signals}
        cut = {}
        for label in self.labels or found:
            rate = found[label].sampling_frequency
            stop = None if self.end is None else round(self.end * rate)
            cut[label] = found[label].data[round(self.start * rate) : stop], rate
        return cut

    @property
    def epoch_length(self) -> float:
        return float(sleeprules.read_hypnogram(self.hypnogram).durations[0])

    def expert(self, onsets: np.ndarray, epoch_length: float) -> np.ndarray:
        """The expert's stage at the middle of each epoch. Onsets count from the start of the stretch."""
        scored = sleeprules.read_hypnogram(self.hypnogram)
        middles = self.start + onsets + epoch_length / 2
        at = np.searchsorted(scored.onsets, middles, "right") - 1
        inside = (at >= 0) & (middles < scored.onsets[at] + scored.durations[at])
        return np.where(inside, np.array(scored.stages)[at], "?")


def data_folder() -> Path:
    folder = Path(os.environ.get("SLEEPRULES_DATA", ""), "data")
    if not (folder / "nights").is_dir():
        sys.exit("Set SLEEPRULES_DATA to the folder that holds data/nights: see docs/benchmarks.md.")
    return folder


def scored_recordings() -> list[Scored]:
    data = data_folder()
    cassette = data / "nights/SC4001E0-PSG.edf", data / "nights/SC4001EC-Hypnogram.edf"
    montage = ("EEG Fpz-Cz", "EEG Pz-Oz", "EOG horizontal", "EMG submental")
    found = [
        Scored("SC4001", "nights", *cassette, montage, 28830, 54060),
        Scored("SC4001 day", "day", *cassette, montage, 0, 21600),
    ]
    for group in ("nights", "excerpts", "wake-and-deep"):
        for hypnogram in sorted((data / group).glob("*.hypnogram.csv")):
            name = hypnogram.name.split(".")[0]
            labels = ("C3-A1", "FP1-A1", "O1-A1", "EOG1-A1", "EOG2-A1", "EMG1") if name == "dreams3" else ()
            found.append(Scored(name, group, hypnogram.with_name(f"{name}.edf"), hypnogram, labels))
    return found


def as_recording(signals: Signals) -> Recording:
    return sleeprules.recording_from_arrays(
        {label: samples for label, (samples, _) in signals.items()},
        sampling_frequency={label: rate for label, (_, rate) in signals.items()},
        unit="uV",
    )


def changed(signals: Signals, change: Change) -> Signals:
    """An envelope is no raw signal, so it is left as it is."""
    random = np.random.default_rng(0)
    return {label: change(*pair, random) if pair[1] > 1 else pair for label, pair in signals.items()}


def resampled(new: float) -> Change:
    def change(samples: np.ndarray, rate: float, _: object) -> tuple[np.ndarray, float]:
        ratio = Fraction(new / rate).limit_denominator(1000)
        return signal.resample_poly(samples, ratio.numerator, ratio.denominator), new

    return change


def humming(mains: float) -> Change:
    """20 uV of hum, at a rate that holds it."""

    def change(samples: np.ndarray, rate: float, random: np.random.Generator) -> tuple[np.ndarray, float]:
        if rate <= 2 * mains:
            samples, rate = resampled(256)(samples, rate, random)
        return samples + 20 * np.sin(2 * np.pi * mains * np.arange(len(samples)) / rate), rate

    return change


def low_passed(edge: float, order: int = 4) -> Change:
    def change(samples: np.ndarray, rate: float, _: object) -> tuple[np.ndarray, float]:
        if rate <= 2 * edge:
            return samples, rate
        return signal.sosfiltfilt(signal.butter(order, edge, fs=rate, output="sos"), samples), rate

    return change


def noisy(size: float) -> Change:
    return lambda samples, rate, random: (samples + random.normal(0, size, len(samples)), rate)


def amplified(gain: float) -> Change:
    return lambda samples, rate, _: (samples * gain, rate)


HARMLESS = {
    **{f"resampled to {rate} Hz": resampled(rate) for rate in (128, 200, 256, 512)},
    **{f"{mains} Hz hum": humming(mains) for mains in (50, 60)},
}
HARSH = {
    "30 Hz low-pass": low_passed(30),
    "3 uV of noise": noisy(3),
    "gain 0.7": amplified(0.7),
    "gain 1.4": amplified(1.4),
}
