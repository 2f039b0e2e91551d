import numpy as np
import pytest
from privacy.cases import (
    FIVE,
    KINDS,
    TEN,
    cars,
    contest,
    cubic,
    largest_error,
    market,
    plants,
    random_graph,
)

import hushnash as hn

SHORT = hn.Plain(rounds=150)
HONEST = {"1", "2", "3", "4"}


def test_all_four_costs_of_the_papers_example_are_recovered_with_default_options():
    audit = hn.audit(market(5), FIVE, "plain", corrupt=5)
    assert set(audit.recovered) == HONEST == set(audit.exposed)
    assert all(set(found) == {"quadratic", "linear"} for found in audit.recovered.values())
    assert largest_error(audit, market(5)) < 1e-6


def test_the_same_breach_fails_against_balanced_unless_its_noise_is_off():
    noisy = hn.audit(market(5), FIVE, hn.Balanced(rounds=500), corrupt=5, seed=0)
    assert noisy.recovered == {} and "It fails" in noisy._repr_html_()
    quiet = hn.audit(market(5), FIVE, hn.Balanced(rounds=500, noise=0), corrupt=5, seed=0)
    assert set(quiet.recovered) == HONEST


def test_noise_that_is_too_weak_to_spoil_the_guesses_is_called_so():
    audit = hn.audit(market(5), FIVE, hn.Balanced(rounds=200, noise=1e-5), corrupt=5, seed=0)
    assert audit.recovered == {} and "guesses the costs of 4 of 4" in audit.verdict


@pytest.mark.parametrize("running_total", [True, False])
def test_players_that_are_never_heard_are_recovered_by_a_fit(running_total):
    audit = hn.audit(market(10), TEN, SHORT, corrupt=1, running_total=running_total)
    assert len(audit.recovered) == 9 and largest_error(audit, market(10)) < 1e-6


def test_twins_that_are_never_heard_cannot_be_told_apart():
    network = hn.Network(5, np.array([(0, 1), (1, 2), (1, 3), (2, 4), (3, 4)]))
    audit = hn.audit(market(5), network, SHORT, corrupt=1, swap=[3, 4], trials=40, seed=0)
    (hidden,) = audit.to_dict()["not_identified"]
    assert hidden["players"] == ["3", "4"] and "trade places" in hidden["reason"]
    assert set(audit.recovered) == {"2", "5"} and audit.swap_test["correct"] < 30


def test_a_player_at_capacity_gives_away_its_capacity_and_no_coefficients():
    audit = hn.audit(market(5, upper=[20, 0.5, 20, 20, 20]), FIVE, SHORT, corrupt=5).to_dict()
    assert set(audit["recovered"]) == {"1", "3", "4"} and audit["at_bound"] == ["2"]
    assert audit["actions"]["2"] == pytest.approx(0.5) and "bound" in audit["known_in_part"]["2"]


@pytest.mark.parametrize("seed", range(24))
def test_in_random_markets_something_is_recovered_and_nothing_false(seed):
    """The coalition surrounds the last firm, which has room to move. The others may have none."""
    generator = np.random.default_rng(seed)
    players = int(generator.integers(4, 8))
    lower, upper = generator.choice([0, 2.5], players), generator.uniform(2.6, 8, players)
    lower[-1], upper[-1] = 0, 50
    game, graph = market(players, seed, lower=lower, upper=upper), random_graph(players, seed, 0.15)
    protocol = (hn.Plain(rounds=25), hn.Balanced(rounds=60), hn.Masked(), hn.Plain(rounds=5))
    audit = hn.audit(
        game,
        graph,
        protocol[seed % 4],
        corrupt=[node + 1 for node in graph[players - 1]],
        running_total=seed % 3 > 0,
        seed=seed,
    )
    assert set(audit.recovered[str(players)]) == {"quadratic", "linear"}
    assert largest_error(audit, game) < 1e-6
    for name, samples in audit.to_dict()["marginal_costs"].items():
        quadratic, linear = game.quadratic[int(name) - 1, 0], game.linear[int(name) - 1, 0]
        for sample in samples:
            assert sample["marginal_cost"] == pytest.approx(
                2 * quadratic * sample["action"] + linear
            )


@pytest.mark.parametrize("rounds", [1, 2, 3])
@pytest.mark.parametrize("protocol", [hn.Plain, hn.Balanced, hn.Masked])
def test_a_run_of_very_few_rounds_does_not_mislead(protocol, rounds):
    game = market(5, lower=[0, 2.5, 0, 2.5, 0], upper=[3, 8, 4, 5, 6])
    audit = hn.audit(game, FIVE, protocol(rounds=rounds), corrupt=[3, 5], seed=0)
    assert "4" in audit.exposed and largest_error(audit, game) < 1e-6


@pytest.mark.parametrize("upper", [5, 6, 8, np.inf])
@pytest.mark.parametrize("quadratic", [1.5, 3.0, 5.0, 30.0])
def test_a_player_that_bounces_off_its_bounds_does_not_mislead(quadratic, upper):
    game = hn.Cournot(
        intercept=6, slope=0.1, quadratic=[0.3, 0.2, quadratic], linear=0.4, upper=[30, 30, upper]
    )
    audit = hn.audit(game, None, hn.Plain(rounds=30), corrupt=1)
    assert "2" in audit.recovered and largest_error(audit, game) < 1e-6


def isoelastic(players):
    quadratic = np.linspace(0.05, 0.2, players)
    return hn.Cournot(
        demand="isoelastic", scale=20, elasticity=1.5, quadratic=quadratic, linear=0.5
    )


def pasture(players):
    return hn.Formula(
        cost="upkeep * x + effort * x^2 - 5 * x * (1 - total / 40)",
        columns={"upkeep": np.linspace(0.5, 1, players), "effort": np.linspace(0.2, 0.4, players)},
    )


@pytest.mark.parametrize(
    ("family", "names"),
    [
        (isoelastic, {"quadratic", "linear"}),
        (pasture, {"upkeep", "effort"}),
        (contest, {"value"}),
        (cars, {"energy", "wear"}),
    ],
)
@pytest.mark.parametrize(
    ("protocol", "corrupt", "exposed"),
    [(SHORT, [5], HONEST), (hn.Masked(), [3, 5], {"4"}), (hn.Balanced(rounds=150), [3, 5], {"4"})],
    ids=["plain", "masked", "balanced"],
)
def test_coefficients_are_recovered_in_every_known_family(
    family, names, protocol, corrupt, exposed
):
    audit = hn.audit(family(5), FIVE, protocol, corrupt=corrupt, seed=0)
    assert {player: set(found) for player, found in audit.recovered.items()} == dict.fromkeys(
        exposed, names
    )
    assert largest_error(audit, family(5)) < 1e-6


def test_columns_that_the_view_cannot_separate_are_not_claimed():
    columns = {name: np.linspace(0.3, 0.6, 5) + k / 9 for k, name in enumerate("abcd")}
    game = hn.Formula(cost="(a + b + c * x + d^2 * total / 9 - 5) * x", columns=columns)
    audit = hn.audit(game, FIVE, SHORT, corrupt=5)
    assert set(audit.exposed) == HONEST and largest_error(audit, game) < 1e-6
    assert all(set(found) == {"c"} for found in audit.recovered.values()) and audit.recovered


@pytest.mark.parametrize(("protocol", "corrupt"), [(SHORT, [5]), (hn.Masked(), [2, 3, 5])])
def test_a_cost_of_unknown_form_is_sampled(protocol, corrupt):
    audit = hn.audit(cubic(5), FIVE, protocol, corrupt=corrupt).to_dict()
    assert audit["recovered"] == {} and len(audit["marginal_costs"]["1"]) > 1
    for sample in audit["marginal_costs"]["1"]:
        x, total = sample["action"], sample["total"]
        assert sample["marginal_cost"] == pytest.approx(0.05 * x**3 + x + total / 10 - 4, abs=1e-8)


@pytest.mark.parametrize(("protocol", "corrupt"), [(SHORT, [5]), (hn.Masked(), [2, 3, 5])])
def test_a_firm_with_several_plants_gives_points_on_its_merit_order(protocol, corrupt):
    audit = hn.audit(plants(5), FIVE, protocol, corrupt=corrupt).to_dict()
    assert "1" not in audit["recovered"] and audit["marginal_costs"]["1"]
    for sample in audit["marginal_costs"]["1"]:
        level = sample["marginal_cost"]
        supply = max(level - 0.2, 0) / 0.4 + max(level - 1, 0) / 0.8
        assert sample["action"] == pytest.approx(supply)


@pytest.mark.parametrize("kind", KINDS)
def test_one_corrupt_hub_follows_everyone_under_plain_and_nobody_under_masked(kind):
    game, network = KINDS[kind](4), hn.Network.with_hubs(4, ["east", "west"])
    plain = hn.audit(game, network, hn.Plain(rounds=40), corrupt="east").to_dict()
    before_last = hn.solve(game, network, hn.Plain(rounds=39)).actions
    assert np.array(list(plain["actions"].values())) == pytest.approx(before_last, abs=1e-9)
    masked = hn.audit(game, network, corrupt="east")
    assert masked.guarantee and masked.exposed == []
    assert masked.verdict.startswith("Private") == (kind != "charging")  # it reads the windows


def test_the_running_total_undoes_laplace_for_an_only_honest_player():
    def recovered(**options):
        return hn.audit(market(3), None, hn.Laplace(rounds=80), corrupt=[1, 2], seed=0, **options)

    assert set(recovered().recovered) == {"3"} and largest_error(recovered(), market(3)) < 1e-6
    assert recovered(running_total=False).recovered == {}


@pytest.mark.parametrize("corrupt", [[2, 5], [1, 4]])  # the root of the tree is player 1
def test_a_cut_gives_away_each_groups_sums(corrupt):
    game = market(7)
    audit = hn.audit(game, hn.Network.ring(7), corrupt=corrupt).to_dict()
    totals = np.array(audit["trial_totals"])
    replies = np.maximum((6 - 0.1 * totals - game.linear) / (2 * game.quadratic + 0.1), 0)
    assert len(audit["groups"]) == 2 and audit["witness"] is None
    for group, sums in zip(audit["groups"], audit["group_totals"], strict=True):
        assert sums == pytest.approx(replies[[int(name) - 1 for name in group]].sum(axis=0))


def test_a_shared_limit_does_not_mislead_the_attack_on_an_isolated_player():
    game = market(5, limits=[hn.Limit(name="cap", at_most=12, usage=np.linspace(0.5, 1.5, 5))])
    audit = hn.audit(game, FIVE, corrupt=[3, 5])
    assert set(audit.recovered) == {"4"} and largest_error(audit, game) < 1e-6
    assert audit.to_dict()["actions"]["4"] == pytest.approx(hn.solve(game).actions[3])
