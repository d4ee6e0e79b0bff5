"""The work that speed.py runs in processes of its own. Each part imports only what it needs."""

import argparse
import os
import time
from pathlib import Path

IN_USE = ["F4-M1", "C4-M1", "O2-M1", "E1-M2", "E2-M2", "EMG chin"]
UNUSED = 120
FIELD_WIDTHS = (16, 80, 8, 8, 8, 8, 8, 80, 8, 32)  # of a channel, in an EDF header


def write(args: argparse.Namespace) -> None:
    """The night; the same ten times over; and the same with 120 more channels, copies of its first."""
    from sleeprules.signals.simulate import simulate_night

    simulate_night(hours=8, sampling_frequency=256).write_edf(args.path / "night.edf")
    content = (args.path / "night.edf").read_bytes()
    records, channels = int(content[236:244]), int(content[252:256])
    header, data = content[: 256 * (channels + 1)], content[256 * (channels + 1) :]
    with open(args.path / "long.edf", "wb") as file:
        file.writelines([header[:236], b"%-8d" % (10 * records), header[244:], *[data] * 10])
    with open(args.path / "wide.edf", "wb") as file:
        total, at, size = channels + UNUSED, 256, len(data) // records
        file.writelines([header[:184], b"%-8d" % (256 * (total + 1)), header[192:252], b"%-4d" % total])
        for width in FIELD_WIDTHS:
            labels = b"".join(b"Aux %-12d" % number for number in range(UNUSED))
            file.write(header[at : at + width * channels])
            file.write(labels if at == 256 else header[at : at + width] * UNUSED)
            at += width * channels
        for at in range(0, len(data), size):
            file.write(data[at : at + size] + data[at : at + size // channels] * UNUSED)
    os.sync()  # Or the disk would be busy during the first rounds.


def ours(args: argparse.Namespace) -> None:
    import sleeprules

    sleeprules.score(args.path, args.ruleset).save(args.path.with_name("ours.csv"))


def yasa(args: argparse.Namespace) -> None:
    import mne
    from yasa import SleepStaging

    eeg, eog, emg = "C4-M1", "E1-M2", "EMG chin"
    raw = mne.io.read_raw_edf(args.path, include=[eeg, eog, emg], preload=True, verbose="error")
    hypnogram = SleepStaging(raw, eeg_name=eeg, eog_name=eog, emg_name=emg).predict()
    hypnogram.hypno.to_csv(args.path.with_name("yasa.csv"))


def floor(args: argparse.Namespace) -> None:
    """Read the channels in use and transform each once, in the quickest way: rows of 2 s, a few at a time."""
    import numpy as np

    from sleeprules.signals.edf import EdfFile

    file, row, step = EdfFile(args.path), 512, 512 * 512
    used = [at for at, channel in enumerate(file.channels) if channel.label in IN_USE]
    for first in range(0, file.samples(0), step):
        for at in used:
            samples = file.read(at, first, first + step).astype(np.float32)
            np.fft.rfft(samples.reshape(-1, row), norm="forward")


def main() -> None:
    parts = {part.__name__: part for part in (write, ours, yasa, floor)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=parts)
    parser.add_argument("path", type=Path)
    parser.add_argument("--ruleset", default="aasm")
    parser.add_argument("--further", action="store_true", help="run again, and print the times of that")
    args = parser.parse_args()
    parts[args.part](args)
    if args.further:
        began, spent = time.perf_counter(), time.process_time()
        parts[args.part](args)
        print(time.perf_counter() - began, time.process_time() - spent)


if __name__ == "__main__":
    main()
