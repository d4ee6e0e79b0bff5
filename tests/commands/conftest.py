import pytest
from commands.nights import write_night, write_rules


@pytest.fixture
def night(tmp_path):
    return write_night(tmp_path / "night.edf")


@pytest.fixture
def rules(tmp_path):
    return write_rules(tmp_path)
