"""Graded truth, unknown values and `if recorded`."""

import numpy as np
import pytest
from engine.nights import decisions, score, value

UNKNOWN = (0, 1)
GRADED = "let p = a > 5 give or take 5\nlet q = b > 5 give or take 5"


@pytest.mark.parametrize(
    ("condition", "truths"),
    [
        ("x > 5", [0, 0, 0, 1, 1]),
        ("x at least 5", [0, 0, 1, 1, 1]),
        ("x below 5", [1, 1, 0, 0, 0]),
        ("x at most 5", [1, 1, 1, 0, 0]),
        ("x = 5", [0, 0, 1, 0, 0]),
        ("x between 4 and 6", [0, 1, 1, 1, 0]),
        ("x > 5 give or take 2", [0, 0.25, 0.5, 0.75, 1]),
        ("x < 5 ± 2", [1, 0.75, 0.5, 0.25, 0]),
        ("x > 5 give or take 40 %", [0, 0.25, 0.5, 0.75, 1]),
        ("x >= 5 give or take 0", [0, 0, 1, 1, 1]),
        ("x between 4 and 6 give or take 2", [0.25, 0.5, 0.75, 0.5, 0.25]),
    ],
)
def test_a_comparison_is_sharp_unless_it_has_a_margin(condition, truths):
    assert value(condition, x="3 4 5 6 7") == truths


def test_a_margin_on_a_percentage_is_in_points():
    assert value("x > 40 % give or take 20 %", x="20 30 60", units={"x": "%"}) == [0, 0.25, 1]


def test_and_is_the_minimum_or_the_maximum_and_not_the_complement():
    night = {"a": "2 9", "b": "7 4"}
    assert value("p and q", GRADED, **night) == [0.2, 0.4]
    assert value("p or q", GRADED, **night) == [0.7, 0.9]
    assert value("not p", GRADED, **night) == [0.8, 0.1]


def test_and_binds_more_tightly_than_or():
    assert value("a = 1 or b = 1 and not c = 1", a="1 0 0", b="0 1 1", c="1 1 0") == [1, 0, 1]


@pytest.mark.parametrize("relation", [">", ">=", "<", "<="])
@pytest.mark.parametrize("shape", ["when {}", "when not {}", "unless {}"])
def test_margins_matter_only_to_favour(relation, shape):
    sharp, graded = (f"rule a score W {shape.format(f'x {relation} 5 {m}')}" for m in ("", "give or take 3"))
    assert decisions(graded, x="4 4.999 5 5.001 6") == decisions(sharp, x="4 4.999 5 5.001 6") != "? ? ? ? ?"


def test_the_operators_act_on_both_ends_of_an_unknown():
    night = {"a": "? ? ?", "b": "0 3 10"}
    assert value("not p", GRADED, **night) == [UNKNOWN] * 3
    assert value("p and q", GRADED, **night) == [0, (0, 0.3), UNKNOWN]
    assert value("p or q", GRADED, **night) == [UNKNOWN, (0.3, 1), 1]


def test_neither_an_unknown_condition_nor_its_negation_fires():
    assert decisions("rule a score W when x > 0\nrule b score R when not x > 0", x="1 ? 0") == "W:a ? R:b"


def test_an_unknown_unless_or_until_blocks():
    assert decisions("rule a score W unless x > 0", x="1 ? 0") == "? ? W:a"
    rules = "rule a score R when x = 2\nrule b extend R forwards until x = 1"
    assert decisions(rules, x="2 0 ? 0") == "R:a R:b ? ?"


def test_favour_counts_the_lower_end():
    scoring = score(f"{GRADED}\nrule f favour W by 10 when p or q", a="? ?", b="3 0")
    np.testing.assert_allclose(scoring._staging.scores[:, 0], [3, 0])
    assert scoring.hypnogram.rules == ["f", ""]


def test_arithmetic_keeps_an_unknown_and_never_makes_it_zero():
    assert value("2 * x - 1 + x / 2", x="2 ?") == [4, None]
    assert value("max(x, 3)", x="2 ?") == [3, None]
    assert value("x / x", x="0") == [None]
    assert value("first_known(x, y, 7)", x="1 ? ?", y="2 2 ?") == [1, 2, 7]
    assert value("known(x)", x="0 ?") == [1, 0]


@pytest.mark.parametrize(
    ("action", "expected"),
    [
        ("when x = 1 and chin < 5 if recorded", "R:a ? R:a ?"),
        ("when x = 1 and not chin > 5 if recorded", "R:a ? R:a ?"),
        ("when x = 1 or chin < 5 if recorded", "R:a R:a R:a ?"),
        ("when not (x = 0 or chin > 5 if recorded)", "R:a ? R:a ?"),
        ("when x = 1 unless chin > 5 if recorded", "R:a ? R:a ?"),
        ("when x = 1 and relaxed", "R:a ? R:a ?"),
        ("when x = 1 and (relaxed or chin = 0 if recorded)", "R:a ? R:a ?"),
        ("when chin < 5 if recorded", "R:a ? ? ?"),
    ],
)
def test_if_recorded_drops_its_condition_where_the_channel_is_absent(action, expected):
    rules = f"let relaxed = chin < 5 if recorded\nrule a score R {action}".replace("chin", "tone")
    assert decisions(rules, x="1 1 1 0", tone="1 9 ? ?") == expected


@pytest.mark.parametrize("reach", ["in previous epoch", "within last 1 min"])
def test_if_recorded_holds_when_asked_of_other_epochs(reach):
    rules = f"let tense = tone > 5 if recorded\nrule a score R when x = 1 and not tense {reach}"
    assert decisions(rules, x="1 1 0", tone="? ? ?") == "R:a R:a ?"


def test_if_recorded_keeps_what_is_known_of_a_compound_condition():
    night = {"a": "0 1 10", "b": "? ? ?", "x": "1 1 1"}
    assert value("x = 1 and (p and q) if recorded", GRADED, **night) == [0, 0.1, 1]


def test_if_recorded_does_not_excuse_a_missing_night_statistic():
    assert value("x = 1 and tone < night_median(tone, where: x = 2) if recorded", x="1", tone="3") == [
        UNKNOWN
    ]


def test_a_run_says_once_which_rules_it_lost():
    rules = "rule a score R when tone < 5\nrule b favour W by 1 when tone > 9\nrule c score N2 when x = 1"
    scoring = score(rules, x="1 1", tone="? ?")
    assert scoring.warnings == ["These rules cannot fire, as the table has no values for tone: a, b."]
    assert scoring.hypnogram.rules == ["c", "c"]
