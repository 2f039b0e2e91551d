import numpy as np
import pytest
from privacy.cases import FIVE, KINDS, TEN, market, ten_firms
from scipy.stats import binomtest

import hushnash as hn
from hushnash.privacy.proofs.score import SwapTest
from hushnash.privacy.proofs.swap import swap_test

NOISY = hn.Balanced(noise=50, rounds=3000)


def correct(protocol, trials=100, game=None, **options):
    return swap_test(
        game or ten_firms(), TEN, protocol, [0], (1, 2), trials, seed=0, **options
    ).correct


def test_the_swap_is_seen_through_balanced_noise_but_only_with_the_running_total():
    assert correct(NOISY) >= 90
    assert 35 <= correct(NOISY, running_total=False) <= 65


def test_masked_is_a_coin_toss_and_the_same_attack_wins_with_the_masks_off():
    assert 35 <= correct(hn.Masked()) <= 65
    assert correct(hn.Masked(), control=True) == 100


def test_the_masks_do_not_help_across_a_cut():
    assert swap_test(market(5), FIVE, hn.Masked(), [2, 4], (0, 3), 20, seed=0).correct == 20


def test_laplace_holds_the_attack_to_what_epsilon_allows_and_no_further():
    allowed = 1 / (1 + np.exp(-2 * 0.1))  # a swap changes two players
    tight = correct(hn.Laplace(epsilon=0.1, rounds=100), 400, running_total=False)
    assert SwapTest(400, tight).interval[0] <= allowed
    assert correct(hn.Laplace(epsilon=1e4, rounds=100), running_total=False) >= 95


@pytest.mark.parametrize("kind", KINDS)
def test_every_kind_of_game_loses_without_protection(kind):
    game = KINDS[kind](10)
    assert correct(hn.Plain(rounds=20), 12, game) == 12
    assert correct(hn.Masked(), 6, game, control=True) == 6


def test_players_with_the_same_costs_cannot_be_told_apart_and_the_audit_says_why():
    game = hn.Cournot(intercept=6, slope=0.1, quadratic=[0.2, 0.2, 0.3, 0.4, 0.5])
    audit = hn.audit(game, FIVE, hn.Plain(rounds=20), corrupt=5, swap=[1, 2], trials=60, seed=0)
    assert 18 <= audit.swap_test["correct"] <= 42 and "same costs" in audit._repr_html_()


def test_a_control_that_cannot_win_is_explained():
    leaf, root = (hn.audit(market(5), FIVE, corrupt=c, trials=20, seed=0) for c in (5, 3))
    assert leaf.swap_test["masks_off"]["correct"] < 20 and "cannot win" in leaf._repr_html_()
    assert root.swap_test["masks_off"]["correct"] == 20 and "cannot win" not in root._repr_html_()


@pytest.mark.parametrize(("trials", "right"), [(60, 57), (100, 50), (7, 0), (9, 9), (10, 10)])
def test_the_interval_and_the_verdict_are_those_of_the_exact_binomial_test(trials, right):
    test = SwapTest(trials, right)
    assert test.interval == pytest.approx(tuple(binomtest(right, trials).proportion_ci()))
    assert test.beats_chance == (binomtest(right, trials, alternative="greater").pvalue < 1e-3)
