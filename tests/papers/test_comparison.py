"""The example that fetches Sleep-EDF, and the benchmark that it runs, on a folder that is already full."""

import json
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
FILES = ("SC4001E0-PSG.edf", "SC4001EC-Hypnogram.edf")


def run(script, *words):
    return subprocess.run([sys.executable, ROOT / script, *words], capture_output=True, text=True)


def test_the_example_compares_the_nights_that_mne_finds(shared, tmp_path):
    folder = tmp_path / "physionet-sleep-data"
    folder.mkdir()
    for name in FILES:
        (folder / name).symlink_to(shared / "data" / "nights" / name)
    words = ["--people", "1", "--nights", "1", "--folder", tmp_path, "--only", "gerla", "--json"]
    done = run("examples/sleep_edf_papers.py", *words)
    assert done.returncode == 0, done.stderr
    row = json.loads(done.stdout)["rows"][0]
    assert row["other_people"] is None and "one person" in done.stderr
    # 1997 epochs of wake among 2650, less the 58 of stage 1 that the paper does not count.
    assert row["protocol"]["commonest"] == pytest.approx(1997 / 2592)
    assert row["protocol"]["accuracy"] > 0.9


def test_a_folder_without_sleep_edf_is_refused(tmp_path):
    done = run("benchmarks/papers.py", "--sleep-edf", tmp_path)
    assert done.returncode == 1 and "holds no pair" in done.stderr
