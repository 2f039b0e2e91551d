"""The strongest attack on one car: told all the others, it decides by the likelihood ratio."""

import math

import numpy as np
from protocols.gaussian.fleets import fleet, two_hubs

import hushnash as hn
from hushnash.privacy.case import Case
from hushnash.privacy.proofs.gaussian_ratio import LikelihoodRatio
from hushnash.privacy.proofs.swap import coin_test

PROTOCOL = hn.Gaussian(epsilon=1, dp_delta=1e-6, clip=4, rounds=3)
Z = 4.22468  # the noise multiplier of that budget
# The first car needs nothing, or is large enough to fill the clip, which is the attack's best case.
WITHOUT, WITH = (fleet(3, energy=[first, 10, 10], max_power=11) for first in (0, 60))


def case(*corrupt):
    network = PROTOCOL.prepare(WITH, two_hubs(WITH))
    return Case(WITH, network, PROTOCOL, np.array([network.names.index(c) for c in corrupt]))


def test_the_root_and_all_other_cars_get_no_more_evidence_than_epsilon_allows():
    """The budget holds if the log of the ratio is normal with a deviation of at most 1 / Z."""
    attack = LikelihoodRatio(case("2", "3", "north"), PROTOCOL, (WITHOUT, WITH), noise=True)
    coins = np.arange(100) % 2
    evidence = np.array([attack.evidence(coin, seed) for seed, coin in enumerate(coins)])
    assert 0.7 / Z < evidence.std() < 1.2 / Z  # 100 trials give it to within 7%
    assert np.mean((evidence > 0) == coins) < math.e / (1 + math.e)


def test_the_same_attack_always_wins_with_the_noise_off():
    assert coin_test(case("2", "3", "north"), WITHOUT, 12, 0, control=True).correct == 12


def test_the_whole_committee_takes_off_the_noise_and_always_wins():
    assert coin_test(case("north", "south"), WITHOUT, 12, 0).correct == 12


def audit(corrupt, protocol=PROTOCOL, **options):
    return hn.audit(WITH, two_hubs(WITH), protocol, corrupt=corrupt, seed=0, **options)


def test_the_audit_states_the_budget_while_one_member_is_honest():
    found = audit(["2", "north"], against=WITHOUT)
    assert found.verdict.startswith("Private against this coalition, to epsilon 1 and delta 1e-06")
    assert found.to_dict()["reveals"] == "noisy sums" and found.to_dict()["guarantee"]


def test_the_audit_calls_a_run_not_private_without_an_honest_member():
    found = audit(["north", "south"])
    assert found.verdict.startswith("Not private") and not found.to_dict()["guarantee"]


def test_the_audit_gives_no_assurance_for_an_empty_budget():
    empty = hn.Gaussian(epsilon=1000, clip=4, rounds=4)
    assert not audit(["north"], empty, against=WITHOUT).verdict.startswith("Private")
