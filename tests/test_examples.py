import runpy
import sys
from pathlib import Path

import pytest

import sleeprules
from sleeprules.cli.main import main

EXAMPLES = Path(__file__).parents[1] / "examples"


@pytest.fixture(scope="module")
def night(tmp_path_factory):
    folder = tmp_path_factory.mktemp("examples") / "demo"
    assert main(["demo", "--out", str(folder), "--hours", "2"]) == 0
    return folder / "night.edf"


def printed_rows(script, night, capsys, monkeypatch):
    capsys.readouterr()
    monkeypatch.setattr(sys, "argv", [script, str(night)])
    runpy.run_path(str(EXAMPLES / script), run_name="__main__")
    return [line.split() for line in capsys.readouterr().out.splitlines()]


@pytest.mark.parametrize("path", sorted(EXAMPLES.glob("*.rules")), ids=lambda path: path.name)
def test_a_rule_file_checks_and_scores(path, night, cli):
    checked = cli("check", path)
    assert (checked.status, checked.err) == (0, "")
    assert {"W", "N2", "N3"} <= set(sleeprules.score(night, path).stages)


def test_the_sweep_finds_less_deep_sleep_with_larger_waves(night, capsys, monkeypatch):
    deep = [float(row[2]) for row in printed_rows("threshold_sweep.py", night, capsys, monkeypatch)[1:]]
    assert deep == sorted(deep, reverse=True) and deep[0] > deep[-1]


def test_spindles_are_densest_in_n2(night, capsys, monkeypatch):
    rows = printed_rows("spindle_density.py", night, capsys, monkeypatch)
    assert max(rows, key=lambda row: float(row[1]))[0] == "N2"
