"""The attacks on the sums that `masked` opens, where an action is one number."""

from pathlib import Path

import numpy as np
import pytest
from privacy.cases import FIVE, cubic, largest_error, market, plants

import hushnash as hn

CAPACITIES = [7.0, 4.5, 9.0, 6.0, 8.0]
RIVALS = {"1", "2", "3", "4"}


def five_firms(**more):
    return market(5, upper=CAPACITIES, **more)


def unnamed_error(audit, game):
    """Of each unnamed set of costs, against the nearest player that it may belong to."""
    columns = game.private_columns()

    def error(found, name):
        return max(abs(x - columns[key][game.names.index(name)]) for key, x in found.items())

    errors = (min(error(u["coefficients"], name) for name in u["among"]) for u in audit.unnamed)
    return max(errors, default=0.0)


def test_a_probing_root_reads_every_rivals_costs_and_the_run_still_ends_right():
    game = five_firms()
    audit = hn.audit(game, FIVE, corrupt=5, known="upper", probing=True, seed=0)
    assert set(audit.recovered) == RIVALS and largest_error(audit, game) < 1e-9
    assert audit.verdict.startswith("Not private") and audit.gain.startswith("the costs of 4 of 4")
    assert audit._found.actions[:, 0] == pytest.approx(hn.solve(game).actions, abs=1e-9)
    assert audit.to_dict()["rounds"] < 120


def test_a_curious_firm_gets_nothing_there_and_is_told_what_a_root_could_do():
    audit = hn.audit(five_firms(), FIVE, corrupt=5, known="upper", seed=0)
    assert audit.recovered == {} and audit.unnamed == [] and "--probing" in audit.verdict
    assert audit.to_dict()["reveals"] == "every round's sums"


def small_market(firms, seed):
    generator = np.random.default_rng(seed)
    ranges = {"quadratic": (0.01, 0.1), "linear": (5, 40), "upper": (20, 100)}
    columns = {name: generator.uniform(*ends, firms) for name, ends in ranges.items()}
    return hn.Cournot(intercept=100, slope=0.5, **columns)


def test_a_curious_firm_sometimes_fixes_a_rivals_costs_and_never_claims_false_ones():
    games, fixed = [small_market(3, seed) for seed in range(16)], 0
    for game in games:
        audit = hn.audit(game, corrupt=1, known="upper", seed=0)
        assert largest_error(audit, game) < 1e-6
        assert audit.verdict.startswith("Private") == (not audit.recovered)
        fixed += bool(audit.recovered)
    assert 1 <= fixed <= 8


@pytest.mark.parametrize("upper", [CAPACITIES, 10, np.inf])
def test_without_a_telling_column_the_costs_come_out_unnamed(upper):
    game = market(5, upper=upper)
    audit = hn.audit(game, FIVE, corrupt=5, probing=True)
    assert audit.recovered == {} and len(audit.unnamed) == 4 and unnamed_error(audit, game) < 1e-9
    assert audit.verdict.startswith("Not private") and audit.witness["view_difference"] == 0


def test_a_known_column_stays_put_in_the_swap_so_the_sums_give_the_swap_away():
    audit = hn.audit(five_firms(), FIVE, corrupt=5, known="upper", swap=[1, 2], trials=8, seed=0)
    assert audit.witness is None and audit.swap_test["correct"] == 8


def test_firms_that_share_a_corner_or_a_slope_are_still_told_apart():
    game = hn.Cournot(
        intercept=6,
        slope=0.1,
        quadratic=[0.2, 0.2, 0.3, 0.45, 0, 0.25, 0.1],
        linear=[0.5, 0.9, 0.5, 0.5, 1.5, 0, 0.3],
        upper=[3, 4, 5, 6, 7, np.inf, 9],
    )
    audit = hn.audit(game, corrupt=7, known="upper", probing=True)
    assert len(audit.recovered) == 6 and largest_error(audit, game) < 1e-9


def test_minimum_outputs_hide_the_linear_costs_unless_they_are_known_too():
    game = five_firms(lower=[1, 0.5, 0, 2.5, 1])
    whole = hn.audit(game, FIVE, corrupt=5, known=["lower", "upper"], probing=True)
    assert set(whole.recovered) == RIVALS and largest_error(whole, game) < 1e-9
    part = hn.audit(game, FIVE, corrupt=5, known="upper", probing=True)
    assert [set(u["coefficients"]) for u in part.unnamed] == [{"quadratic"}] * 4


def test_a_probing_root_reads_thirty_rivals_in_any_units():
    generator = np.random.default_rng(1)
    quadratic, linear, upper = generator.uniform([1e-4, 10, 500], [1e-2, 60, 4e3], (31, 3)).T
    game = hn.Cournot(intercept=300, slope=4e-3, quadratic=quadratic, linear=linear, upper=upper)
    audit = hn.audit(game, known="upper", probing=True)
    assert len(audit.recovered) == 30 and largest_error(audit, game) < 1e-7


def test_a_probing_root_reads_costs_under_curved_demand():
    costs = {"quadratic": [0.05, 0.2, 0.15], "linear": [0.5, 0.3, 0.6]}
    game = hn.Cournot(demand="isoelastic", scale=20, elasticity=1.5, upper=[3, 2, 5], **costs)
    audit = hn.audit(game, corrupt=3, known="upper", probing=True)
    assert len(audit.recovered) + len(audit.unnamed) == 2
    assert max(largest_error(audit, game), unnamed_error(audit, game)) < 1e-6


@pytest.mark.parametrize("game", [cubic(3), plants(3)], ids=["functions", "plants"])
def test_where_no_fit_is_written_a_probed_run_is_not_called_private(game):
    audit = hn.audit(game, None, hn.Masked(rounds=30), corrupt=3, probing=True).to_dict()
    assert audit["verdict"].startswith("Not shown") and "No costs were fitted" in audit["notes"][0]
    assert len(audit["trial_totals"]) > 20


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"corrupt": 5, "known": "uper"}, "Did you mean 'upper'"),
        ({"known": "upper"}, "needs a coalition"),
        ({"corrupt": 5, "against": 3}, "must be a game"),
        ({"corrupt": 5, "against": market(4)}, "only one of them has '5'"),
        ({"corrupt": 5, "against": market(5, 1)}, "the data of '5', in the coalition"),
        ({"corrupt": 5, "against": market(5), "swap": [1, 2]}, "not both"),
        ({"corrupt": 5, "against": hn.Cournot(intercept=7, slope=0.1, players=5)}, "public parts"),
        ({"corrupt": 5, "against": market(5, upper=[9] * 4 + [np.inf]), "known": "upper"}, "knows"),
    ],
)
def test_bad_powers_and_second_games_are_refused(options, message):
    with pytest.raises(hn.InputError, match=message):
        hn.audit(market(5), FIVE, **options)


@pytest.mark.parametrize("quadratic", [[0.2, 0.01, 0.3, 0.45, 0.1], [0, 0.25, 0, 0, 0.1]])
def test_a_probing_root_reads_price_takers_even_where_their_supply_jumps(quadratic):
    costs = {"quadratic": quadratic, "linear": [1.1, 2.3, 2.9, 4.2, 2.5], "upper": CAPACITIES}
    game = hn.Cournot(intercept=6, slope=0.1, price_taking=True, **costs)
    audit = hn.audit(game, FIVE, corrupt=5, known="upper", probing=True)
    assert set(audit.recovered) == RIVALS and largest_error(audit, game) < 2e-6


def test_a_probing_root_that_knows_the_plants_reads_each_firms_marginal_cost():
    quadratic, linear = np.array([[0.21, 0.43, 0.3, 0.17, 0.1], [0.2, 1.1, 0.7, 0.45, 0.6]])
    owners, upper = np.array([1, 1, 2, 3, 4]), np.array(CAPACITIES)
    columns = {"quadratic": quadratic, "linear": linear, "upper": upper}
    game = hn.Cournot(intercept=6, slope=0.1, players=owners, units=range(5), **columns)
    audit = hn.audit(game, corrupt=4, known="upper", probing=True).to_dict()
    counts = {name: len(points) for name, points in audit["marginal_costs"].items()}
    assert counts == {"1": 4, "2": 2, "3": 2} and audit["verdict"].startswith("Not private")
    for name, points in audit["marginal_costs"].items():
        for point in points:
            outputs = np.clip((point["marginal_cost"] - linear) / (2 * quadratic), 0, upper)
            assert outputs[owners == int(name)].sum() == pytest.approx(point["action"], abs=1e-8)


@pytest.mark.parametrize(
    ("quadratic", "linear", "upper"),
    [
        ([0.25, 0.5], [35, 20], [30, 10]),  # so would quadratic 0.5 and 1.25, linear 20 and 35
        ([0.5, 0.125, 0.5, 0.25, 0.375], [30, 15, 40, 5, 15], [30, 40, 30, 10, 10]),
    ],
)
def test_round_numbers_that_other_costs_would_give_too_bring_no_false_claim(
    quadratic, linear, upper
):
    columns = {"quadratic": [0.1, *quadratic], "linear": [7, *linear], "upper": [25, *upper]}
    game = hn.Cournot(intercept=100, slope=0.5, **columns)
    audit = hn.audit(game, corrupt=1, known="upper", probing=True)
    assert max(largest_error(audit, game), unnamed_error(audit, game)) < 1e-6
    assert not audit.verdict.startswith("Private")


@pytest.mark.parametrize(("known", "named"), [("upper", 5), (None, 0)])
def test_constant_marginal_costs_are_read_though_the_roots_own_corner_cancels_one(known, named):
    costs = {"linear": [5, 9, 14, 12, 20, 3], "upper": [30, 20, 26, 45, 33, 51]}
    game = hn.Cournot(intercept=100, slope=0.5, **costs)
    audit = hn.audit(game, corrupt=1, known=known, probing=True)
    assert (len(audit.recovered), len(audit.unnamed)) == (named, 5 - named)
    assert max(largest_error(audit, game), unnamed_error(audit, game)) < 1e-9


def test_a_probing_hub_reads_the_firms_of_the_ieee_30_bus_market():
    game, _ = hn.load(Path(__file__).parents[2] / "examples" / "ieee30" / "game.toml")
    network = hn.Network.with_hubs(game.names, ["east", "west"])
    audit = hn.audit(game, network, corrupt="east", known="upper", probing=True).to_dict()
    costs = [point["marginal_cost"] for point in audit["marginal_costs"]["firm2"]]
    assert len(audit["marginal_costs"]) == 3
    assert costs == pytest.approx([1, 1.75, 1.75 + 2 * 0.0175 * 80, 1 + 2 * 0.0625 * 50])
