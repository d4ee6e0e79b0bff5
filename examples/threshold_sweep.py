"""How deep sleep and agreement move with the size that a slow wave must have.

python examples/threshold_sweep.py night.edf

The expert's hypnogram must lie beside the recording, as it does after `sleeprules demo`.
"""

import argparse

import sleeprules

parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
parser.add_argument("recording")
recording = parser.parse_args().recording

print("slow_wave_size  N3 (min)  kappa")
for size in (50, 75, 100, 125):
    rules = sleeprules.load_ruleset("aasm", settings={"slow_wave_size": f"{size} uV"})
    deep = sleeprules.score(recording, rules).minutes()["N3"]
    print(f"{size:11} uV  {deep:8.1f}  {sleeprules.diff(recording, rules).kappa:5.2f}")
