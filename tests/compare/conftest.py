import json
from types import SimpleNamespace

import pytest

RULES = """language 1
stages aasm
set deep = 50 %
rule deep_sleep "Slow"
    score N3 when slow > deep
rule waking "Fast"
    favour W by 4 when fast > 50 %
rule light "Neither"
    favour N2 by 1 when slow >= 0 %
rule idle "Never"
    favour R by 9 when fast > 99 %
"""
# Runs of epochs: how many, the expert's stage, slow and fast.
RUNS = [
    (10, "W", 0, 80),
    (20, "N2", 10, 10),
    (6, "N3", 40, 10),
    (14, "N3", 70, 10),
    (4, "N2", 45, 10),
    (2, "?", 0, 0),
]


@pytest.fixture
def lab(tmp_path, cli):
    """A folder with a rule file, and a night that it scores right but for 6 epochs of N3."""

    def save(name, text):
        (tmp_path / name).write_text(text)
        return tmp_path / name

    def table(name, runs=RUNS, subject="P1", staged=True):
        rows = [run[1:] for run in runs for _ in range(run[0])]
        lines = [
            f"{30 * at},30,{subject},{slow},{fast}" + f",{stage}" * staged
            for at, (stage, slow, fast) in enumerate(rows)
        ]
        return save(name, "\n".join(["onset,duration,subject,slow [%],fast [%]" + ",stage" * staged, *lines]))

    def hypnogram(name, stages, length=30):
        rows = [f"{length * at},{length},{stage}" for at, stage in enumerate(stages)]
        return save(name, "\n".join(["onset,duration,stage", *rows]))

    def result(*words):
        done = cli(*words, "--json")
        assert done.status == 0, done.err
        return json.loads(done.out)

    return SimpleNamespace(
        folder=tmp_path,
        save=save,
        table=table,
        hypnogram=hypnogram,
        result=result,
        rules=save("lab.rules", RULES),
        night=table("night.csv"),
        runs=RUNS,
        stages=[run[1] for run in RUNS for _ in range(run[0])],
    )
