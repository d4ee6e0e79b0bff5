"""Fetch Sleep-EDF through MNE, and compare the five published methods on it.

    python examples/sleep_edf_papers.py --people 12 --folder sleep-edf

Each night is about 50 MB, and files that are in the folder already are not fetched again. The first
twelve people include the four records of Prakash and Roy. Their method is the slow one: its modes take
four minutes of one core for a whole record. Other options go to benchmarks/papers.py, such as
`--only gerla` and `--resume figures.jsonl`.

Sleep-EDF Expanded is by Kemp et al. (2000), from PhysioNet, under ODC-By.
"""

import argparse
import subprocess
import sys
from pathlib import Path

import mne
from mne.datasets.sleep_physionet.age import fetch_data

BENCHMARK = Path(__file__).resolve().parents[1] / "benchmarks" / "papers.py"


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0], allow_abbrev=False)
    add = parser.add_argument
    add("--people", type=int, default=12, choices=range(1, 84), metavar="N", help="1 to 83 (default: 12)")
    add("--nights", type=int, default=2, choices=(1, 2), help="of each person (default: 2)")
    add("--folder", type=Path, default=Path("sleep-edf"), help="where the files go (default: sleep-edf)")
    args, rest = parser.parse_known_args()

    args.folder.mkdir(parents=True, exist_ok=True)
    mne.set_log_level("warning")
    # A few people and nights are missing from the data set.
    pairs = fetch_data(range(args.people), range(1, args.nights + 1), path=args.folder, on_missing="ignore")
    # The comparison takes every night in the folder, those of an earlier run too.
    folder = Path(pairs[0][0]).parent
    return subprocess.call([sys.executable, BENCHMARK, "--sleep-edf", folder, *rest])


if __name__ == "__main__":
    sys.exit(main())
