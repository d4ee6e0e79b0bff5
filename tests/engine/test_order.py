"""Which rule gets an epoch: score, extend and bridge, then evidence, fallback, decoder and afterwards."""

import numpy as np
import pytest
from engine.nights import decisions, score, sticky, table

from sleeprules.engine.columns import table_values
from sleeprules.engine.fallback import Opinion
from sleeprules.engine.staging import stage
from sleeprules.language import checker

SEEDS = "rule seed score R when x = 1\nrule wake score W when x = 9\n"


def test_the_first_rule_to_fire_keeps_the_epoch():
    rules = "rule a score N3 when x > 2\nrule b score N2 when x > 1\nrule c score N1"
    assert decisions(rules, x="3 2 1") == "N3:a N2:b N1:c"


def test_overriding_takes_any_stage_or_only_those_listed():
    assert decisions(SEEDS + "rule a score N1 overriding", x="1 9 0") == "N1:a N1:a N1:a"
    assert decisions(SEEDS + "rule a score N1 overriding W", x="1 9 0") == "R:seed N1:a N1:a"
    assert decisions(SEEDS + "rule a score N1 overriding sleep", x="1 9 0") == "N1:a W:wake N1:a"


def test_a_rule_sees_a_snapshot_and_so_does_not_feed_itself():
    rules = SEEDS + "rule a score R when previous stage is R\nrule b score N1 when previous stage is R"
    assert decisions(rules, x="1 0 0 0") == "R:seed R:a N1:b ?"


@pytest.mark.parametrize(
    ("how", "expected"),
    [
        ("forwards until x = 5", "? ? ? R:seed R:e R:e ? ?"),
        ("backwards until x = 5", "? R:e R:e R:seed ? ? ? ?"),
        ("both ways while x < 5", "? R:e R:e R:seed R:e R:e ? ?"),
        ("both ways for at most 30 s", "? ? R:e R:seed R:e ? ? ?"),
        ("forwards for less than 3 epochs", "? ? ? R:seed R:e R:e ? ?"),
        ("forwards", "? ? ? R:seed R:e R:e R:e R:e"),
    ],
)
def test_extend_excludes_the_epoch_that_stops_it(how, expected):
    assert decisions(f"{SEEDS}rule e extend R {how}", x="5 0 0 1 0 0 5 0") == expected


def test_extend_stops_at_a_decided_epoch_unless_it_overrides():
    assert decisions(SEEDS + "rule e extend R forwards", x="1 0 9 0") == "R:seed R:e W:wake ?"
    assert decisions(SEEDS + "rule e extend R forwards overriding", x="1 0 9 0") == "R:seed R:e R:e R:e"


@pytest.mark.parametrize("action", ["extend R both ways", "bridge R"])
def test_nothing_is_carried_across_a_gap_or_an_unusable_epoch(action):
    rules = f"{SEEDS}rule e {action} while x = 0"
    assert decisions(rules, x="1 0 0 1", onsets=[0, 90, 120, 240]) == "R:seed ? ? R:seed"
    assert decisions(rules, x="1 0 0 0 1", usable="1 0 1 0 1") == "R:seed ? ? ? R:seed"


@pytest.mark.parametrize(
    ("how", "x", "filled"),
    [
        ("for less than 3 min", "1 0 0 0 0 0 1", 5),
        ("for less than 3 min", "1 0 0 0 0 0 0 1", 0),
        ("for at most 3 min", "1 0 0 0 0 0 0 1", 6),
        ("unless x = 5", "1 0 5 0 1", 0),
        ("while x = 0", "1 0 ? 0 1", 0),
        ("", "1 0 9 0 1", 0),
        ("overriding W", "1 0 9 0 1", 3),
        ("", "0 1 0 0", 0),
    ],
)
def test_bridge_fills_a_whole_gap_or_none_of_it(how, x, filled):
    made = decisions(f"{SEEDS}rule b bridge R {how}", x=x).split()
    assert made.count("R:b") == filled
    assert made.count("R:seed") == x.count("1")


def test_a_limit_is_a_time_whatever_the_epoch_length():
    rules = f"epoch 20 s\n{SEEDS}rule b bridge R for at most 1 min"
    assert decisions(rules, x="1 0 0 0 1", length=20) == "R:seed R:b R:b R:b R:seed"


def test_favour_adds_weight_times_truth_and_the_softmax_is_the_matrix():
    rules = """
        rule a favour W by 4 when x > 5 give or take 5
        rule b favour W, R by 1 when x > 0
        rule c favour N3 by -2 when x > 0
    """
    scoring = score(rules, x="2.5 0")
    matrix = np.column_stack(list(scoring.probabilities.values()))
    weights = np.exp([2, 0, 0, -2, 1])
    np.testing.assert_allclose(matrix, [weights / weights.sum(), [0.2] * 5])
    assert scoring.hypnogram.confidence[0] == pytest.approx(matrix[0, 0])


def test_with_no_transitions_the_maximum_wins_and_an_untouched_epoch_stays_unscored():
    rules = (
        "rule a favour W by 1 when x > 0\nrule b favour W by 2 when x > 1\nrule c favour R by 2 when x > 0"
    )
    assert decisions(rules, x="1 2 0") == "R:c W:b ?"


def test_a_deciding_rule_beats_any_evidence_wherever_it_stands():
    assert decisions("rule f favour W by 100\nrule s score R when x = 1", x="1 0") == "R:s W:f"


def test_an_unusable_epoch_is_never_scored():
    rules = "rule f favour W by 1\nrule s score N2\nrule t afterwards score R" + sticky()
    assert decisions(rules, x="0 0", usable="0 1") == "? R:t"


def with_model(statement, **columns):
    night = table(**columns)
    ruleset = checker.from_text(
        f"rule f favour W by 5 when x > 5 give or take 5\n{statement}", columns=night.units
    )
    opinion = Opinion(("W", "R"), np.tile([0.0, 1.0], (len(night), 1)))
    return stage(ruleset, table_values(night, ruleset.needed_columns), opinion)


def test_the_fallback_is_mixed_in_at_its_weight_where_its_condition_holds():
    staging = with_model('fallback "a.model" weight 0.4 when evidence < 60 %', x="10 0")
    assert staging.stages.tolist() == ["W", "R"]
    assert staging.layers.tolist() == ["evidence", "fallback"]
    np.testing.assert_allclose(staging.probabilities[1], [0.12, 0.12, 0.12, 0.12, 0.52])
    assert staging.probabilities[0, 0] == pytest.approx(np.exp(5) / (np.exp(5) + 4))


def test_the_nights_own_calibration_fills_in_what_the_rules_leave():
    rules = "rule a favour W by 3 when x > 8\nrule b favour N2 by 3 when x < 2\nfallback calibration"
    made = decisions(rules, x=[9, 10, 11] * 3 + [-1, 0, 1] * 3 + [7, 3]).split()
    assert (made[0], made[9], *made[-2:]) == ("W:a", "N2:b", "W:fallback", "N2:fallback")


DECODED = "stages rk\nrule w favour W by 3 when x = 1\nrule s favour S2 by 3 when x > 1\n"


def test_afterwards_sees_the_decoded_stages_and_may_override_them():
    rule = "rule m afterwards score MT when y = 1 and not (previous stage is W and next stage is W)"
    assert decisions(DECODED + rule, x="1 1 1 2 2", y="0 1 0 1 0") == "W:w W:w W:w MT:m S2:s"


def test_afterwards_rules_run_once_and_in_order_wherever_they_stand():
    first = "rule a afterwards score W when previous stage is W\n"
    second = "rule b afterwards score S1 when previous stage is W and stage is S2"
    assert decisions(first + DECODED + second, x="1 2 2 2") == "W:w W:a S1:b S2:s"


def test_afterwards_can_bridge_copy_a_neighbour_and_unscore():
    assert decisions(DECODED + "rule b afterwards bridge S2 for at most 30 s", x="2 1 2 1 1 2") == (
        "S2:s S2:b S2:s W:w W:w S2:s"
    )
    assert decisions(DECODED + "rule n afterwards score next stage when y = 1", x="1 1 1 2", y="0 1 1 0") == (
        "W:w S2:n S2:n S2:s"
    )
    assert decisions(DECODED + "rule u afterwards score unscored when evidence < 50 %", x="1 0") == "W:w ?"
    assert decisions(DECODED + "rule u afterwards score unscored when decided_by(s)", x="1 2") == "W:w ?:u"


def test_each_layer_has_its_name():
    rules = """
        rule s score W when x = 1
        rule e extend W forwards while x = 2
        rule f favour N2 by 9 when x = 3
        rule a afterwards score R when x = 5
    """
    layers = score(rules + sticky(), x="1 2 3 4 5 0", usable="1 1 1 1 1 0").hypnogram.decided_by
    assert layers == ["rule", "context", "evidence", "decoder", "context", "none"]
