"""Our sleep statistics beside YASA's, on every real hypnogram, where the definitions are the same.

    SLEEPRULES_DATA=... python benchmarks/statistics_yasa.py

It also checks that YASA reads the text that `sleeprules convert` writes.
"""

import os
import sys
import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np
import yasa

from sleeprules import read_hypnogram, write_hypnogram
from sleeprules.compare.statistics import sleep_statistics

SAME = {
    "recording_time": "TIB",
    "sleep_period": "SPT",
    "total_sleep_time": "TST",
    "waso_in_sleep_period": "WASO",
    "sleep_efficiency": "SE",
    "maintenance_efficiency": "SME",
    "fragmentation_index": "SFI",
    "sleep_latency": "SOL",
    "rem_latency": "Lat_REM - SOL",
    "time_W": "WAKE",
    **{f"time_{stage}": stage for stage in ("N1", "N2", "N3")},
    **{f"share_{stage}": f"%{stage}" for stage in ("N1", "N2", "N3")},
    "time_R": "REM",
    "share_R": "%REM",
}
TOLERANCE = 1e-4  # YASA rounds to four decimals.


def gaps(path: Path, text: Path) -> list[float]:
    hypnogram = read_hypnogram(path)
    # YASA takes the whole file for the time in bed.
    hypnogram = replace(hypnogram, lights_off=0.0, lights_on=hypnogram.onsets[-1] + hypnogram.durations[-1])
    write_hypnogram(hypnogram, text)
    labels = [line for line in text.read_text().splitlines() if not line.startswith("#")]
    theirs = yasa.Hypnogram(labels, freq=f"{hypnogram.durations[0]:g}s").sleep_statistics()
    theirs["Lat_REM - SOL"] = theirs["Lat_REM"] - theirs["SOL"]
    ours = sleep_statistics(hypnogram)
    pairs = [(ours[name], theirs[key]) for name, key in SAME.items()]
    return [
        0.0 if np.isnan(pair).all() else np.nan_to_num(abs(pair[0] - pair[1]), nan=np.inf) for pair in pairs
    ]


def main() -> int:
    data = Path(os.environ["SLEEPRULES_DATA"], "data")
    paths = [
        *data.glob("scorers/*.json"),
        *data.glob("nights/*[Hh]ypnogram*"),
        *data.glob("excerpts/*.hypnogram.csv"),
    ]
    with tempfile.TemporaryDirectory() as folder:
        largest = np.max([gaps(path, Path(folder, "stages.txt")) for path in paths], axis=0)
    print(f"{len(paths)} hypnograms, YASA {yasa.__version__}: the largest difference")
    for (name, key), gap in zip(SAME.items(), largest, strict=True):
        print(f"  {name:<24}{key:<15}{gap:.5f}")
    return int(largest.max() > TOLERANCE)


if __name__ == "__main__":
    sys.exit(main())
