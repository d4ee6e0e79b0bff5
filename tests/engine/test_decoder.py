"""Both decoders against a sum over every possible path."""

from itertools import product

import numpy as np
import pytest
from engine.nights import decisions, score, sticky

from sleeprules.engine import decoder
from sleeprules.language.ruleset import Transitions

STAGES = ("W", "N2", "R")


def random_case(seed):
    rng = np.random.default_rng(seed)
    epochs = int(rng.integers(1, 8))
    counts = rng.integers(1, 50, (3, 3)) * (rng.random((3, 3)) > (0.4 if seed % 2 else 0))
    counts[counts.sum(axis=1) == 0, 0] = 1
    return {
        "scores": rng.normal(0, 2, (epochs, 3)),
        "counts": counts,
        "weight": float(rng.choice([0.3, 1, 2])),
        "pins": np.where(rng.random(epochs) < 0.35, rng.integers(0, 3, epochs), -1),
        "gaps": np.r_[True, rng.random(epochs - 1) < 0.2],
    }


def scored(case, method):
    rules = [
        *(f"rule pin_{stage} score {stage} when pin = {k}" for k, stage in enumerate(STAGES)),
        *(
            f"rule for_{stage} favour {stage} by 20 when x{k} > 0 give or take 10"
            for k, stage in enumerate(STAGES)
        ),
        f"transitions per 30 s, weight {case['weight']}, decode by {method}\n from W N2 R",
        *(f" {stage} {' '.join(map(str, row))}" for stage, row in zip(STAGES, case["counts"], strict=True)),
    ]
    columns = {f"x{k}": case["scores"][:, k] for k in range(3)}
    return score("\n".join(rules), onsets=np.cumsum(30 + 60 * case["gaps"]), pin=case["pins"], **columns)


def every_path(case, *, pinned):
    """Each path with its weight. Decoding restarts at a gap, and wherever no path is left."""
    steps = (case["counts"] / case["counts"].sum(axis=1, keepdims=True)) ** case["weight"]
    paths = {(): 1.0}
    for scores, pin, gap in zip(case["scores"], case["pins"], case["gaps"], strict=True):
        own = np.eye(3)[pin] if pinned and pin >= 0 else np.exp(scores)
        afresh = {(*path, k): weight * own[k] for (path, weight), k in product(paths.items(), range(3))}
        joined = {} if gap else {path: weight * steps[path[-2:]] for path, weight in afresh.items()}
        paths = {
            path: weight for path, weight in (joined if any(joined.values()) else afresh).items() if weight
        }
    return paths


def marginals(paths):
    found = np.zeros((len(next(iter(paths))), 3))
    for path, weight in paths.items():
        found[np.arange(len(path)), path] += weight
    return found / found.sum(axis=1, keepdims=True)


def as_path(scoring):
    return tuple(STAGES.index(stage) for stage in scoring.stages)


@pytest.mark.parametrize("seed", range(120))
def test_both_decoders_and_the_confidence_agree_with_brute_force(seed):
    case = random_case(seed)
    paths = every_path(case, pinned=True)
    assert paths[as_path(scored(case, "viterbi"))] == pytest.approx(max(paths.values()))

    scoring, pinned = scored(case, "posterior"), marginals(paths)
    rows, chosen = np.arange(len(pinned)), as_path(scoring)
    assert chosen in paths, "it takes a forbidden step or leaves a pin"
    assert pinned[rows, chosen].sum() == pytest.approx(max(pinned[rows, path].sum() for path in paths))

    released = marginals(every_path(case, pinned=False))
    np.testing.assert_allclose(np.column_stack(list(scoring.posteriors.values())), released, atol=1e-7)
    np.testing.assert_allclose(scoring.hypnogram.confidence, released[rows, chosen], atol=1e-7)


def test_a_long_night_of_extreme_evidence_neither_underflows_nor_drifts():
    rng = np.random.default_rng(0)
    likelihood = np.exp(-200 * rng.random((3000, 3)))
    steps, fresh = rng.random((3, 3)) + 1e-9, rng.random(3000) < 0.001
    fresh[0] = True
    links = np.log(np.where(fresh[:, None, None], 1.0, steps))
    forward, backward = np.log(likelihood), np.zeros_like(likelihood)
    for at in range(1, 3000):
        forward[at] += np.logaddexp.reduce(forward[at - 1][:, None] + links[at], axis=0)
        backward[-at - 1] = np.logaddexp.reduce(links[-at] + np.log(likelihood[-at]) + backward[-at], axis=1)
    joint = forward + backward
    expected = np.exp(joint - np.logaddexp.reduce(joint, axis=1, keepdims=True))
    np.testing.assert_allclose(decoder.posteriors(likelihood, steps, fresh), expected, atol=1e-6)


EVIDENCE = "rule awake favour W by 2 when x = 1\nrule asleep favour N2 by 2 when x = 2"


@pytest.mark.parametrize("method", ["posterior", "viterbi"])
def test_the_weight_is_an_exponent_so_a_light_one_keeps_an_awakening(method):
    assert decisions(EVIDENCE + sticky(1, method), x="2 2 1 2 2").split()[2] == "N2:decoder"
    assert decisions(EVIDENCE + sticky(0.1, method), x="2 2 1 2 2").split()[2] == "W:awake"


def test_decided_epochs_are_pinned_and_pull_their_neighbours():
    rules = EVIDENCE + "\nrule sure score W when x = 3" + sticky()
    assert decisions(rules, x="3 2 3") == "W:sure W:decoder W:sure"


def test_decoding_restarts_after_a_gap_and_after_an_unusable_epoch():
    rules = EVIDENCE + sticky()
    assert decisions(rules, x="2 2 1", onsets=[0, 30, 90]) == "N2:asleep N2:asleep W:awake"
    assert decisions(rules, x="2 2 2 1", usable="1 1 0 1") == "N2:asleep N2:asleep ? W:awake"


def test_only_a_typed_zero_forbids_a_step():
    def night(count):
        rules = "rule a favour W by 60 when x = 1\nrule b favour N2 by 50 when x = 2\n"
        return decisions(f"{rules}transitions per 30 s\n from W N2\n W 1000000 {count}\n N2 1 1", x="1 2")

    assert night(1) == "W:a N2:b"
    assert night(0) == "W:a W:decoder"


def test_pins_that_leave_no_legal_path_both_stand():
    rules = "rule a score W when x = 1\nrule b score N2 when x = 2\ntransitions per 30 s\n from W N2\n W 1 0\n N2 0 1"
    assert decisions(rules, x="1 0 2 0") == "W:a W:decoder N2:b N2:decoder"


def test_transitions_alone_score_nothing():
    assert decisions(EVIDENCE + sticky(), x="0 0 2 0", onsets=[0, 30, 90, 120]) == "? ? N2:asleep N2:decoder"


def test_the_table_is_rescaled_for_another_epoch_length():
    table = Transitions(STAGES, ((0.64, 0.27, 0.09), (0.0, 1.0, 0.0), (0.19, 0.0, 0.81)), 60, 1, "viterbi")
    np.testing.assert_allclose(decoder.step_weights(table, 30), [[0.8, 0.15, 0.05], [0, 1, 0], [0.1, 0, 0.9]])


def test_confidence_is_taken_with_the_pins_released():
    scoring = score(EVIDENCE + "\nrule overrules score W when y = 1" + sticky(), x="2 2 2", y="0 1 0")
    assert (scoring.stages[1], scoring.hypnogram.rules[1]) == ("W", "overrules")
    assert scoring.hypnogram.confidence[1] < 0.01


def test_confidence_is_empty_where_there_is_no_evidence():
    scoring = score(EVIDENCE + "\nrule sure score W when x = 3" + sticky(), x="3 0 1")
    assert np.isnan(scoring.hypnogram.confidence).tolist() == [True, True, False]
