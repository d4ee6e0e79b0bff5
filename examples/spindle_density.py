"""Spindles a minute in each stage.

python examples/spindle_density.py night.edf
"""

import argparse
from collections import Counter

import numpy as np

import sleeprules

parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
parser.add_argument("recording")
recording = parser.parse_args().recording

scoring = sleeprules.score(recording)
spindles = sleeprules.detect_events(recording)["spindle"]
epochs = np.searchsorted(scoring.hypnogram.onsets, spindles.onsets, "right") - 1
counts = Counter(scoring.stages[epoch] for epoch in epochs)
for stage, minutes in scoring.minutes().items():
    if minutes:
        print(f"{stage:3} {counts[stage] / minutes:4.1f} a minute")
