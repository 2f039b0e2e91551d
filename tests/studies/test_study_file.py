import pytest

from hushnash import InputError

MASKED = '[[protocols]]\nname = "masked"\n'
SWAP = MASKED + "[swap_test]\ntrials = 5\n"


def test_the_grid_is_the_product_of_settings_networks_and_seeds(plan_of):
    plan = plan_of(
        "seeds = [7, 3]\n"
        'protocols = [{ name = "balanced", noise = [1, 20], rounds = [5, 50], delta = 0.1 }]\n'
        'networks = [{ kind = "ring" }, { hubs = ["x", "y"] }]\n'
    )
    runs = [
        (j.case.network, j.case.protocol.noise, j.case.protocol.rounds, j.seed) for j in plan.jobs
    ]
    assert runs == [
        (network, noise, rounds, seed)
        for network in ("ring", "hubs")
        for noise in (1, 20)
        for rounds in (5, 50)
        for seed in (7, 3)
    ]
    assert len({job.key for job in plan.jobs}) == 16
    assert plan.cases[0].label == "balanced, noise 1, rounds 5"


def test_a_repeated_setting_or_seed_runs_once(plan_of):
    plan = plan_of('seeds = [1, 1]\nprotocols = [{ name = "balanced", noise = [2, 2.0] }]')
    assert len(plan.jobs) == 1


@pytest.mark.parametrize(
    ("text", "line", "cause"),
    [
        ("seed = 3\n" + MASKED, 2, "Did you mean 'seeds'"),
        ("seeds = 0\n" + MASKED, 2, "seeds"),
        ("seeds = [-1]\n" + MASKED, 2, "seeds"),
        ('[[protocols]]\nname = "maskd"', 3, "Did you mean 'masked'"),
        (MASKED + "noise = 3", 4, "belongs to balanced"),
        (MASKED + "seeds = 3", 4, "belongs at the top"),
        (MASKED + 'rounds = "many"', 4, "a number or a list of numbers"),
        (MASKED + "rounds = []", 4, "a number or a list of numbers"),
        (MASKED + "rounds = [5, 2.5]", 4, "whole number"),
        (MASKED + MASKED + "tol = nan", 6, "tol must be"),
        ("seeds = 100_000\n" + MASKED + "rounds = [1, 2]", 3, "more than 100,000 runs"),
        (MASKED + '[[networks]]\nkind = "ring"\n' * 2, 6, "two networks are called 'ring'"),
        (MASKED + '[[networks]]\nkind = "random_regular"\ndegree = 9', 4, "degree"),
        (SWAP + 'corrupt = ["z"]\nswap = ["a", "b"]', 6, "'z' is not a node"),
        (SWAP + 'corrupt = ["a"]\nswap = ["a", "b"]', 7, "two different honest players"),
    ],
)
def test_a_fault_is_given_with_its_line(plan_of, text, line, cause):
    with pytest.raises(InputError, match=cause) as caught:
        plan_of(text)
    assert str(caught.value.file).endswith("study.toml") and caught.value.line == line


def test_a_prediction_is_refused_for_other_games(plan_of, tmp_path):
    demand = 'demand = "isoelastic", scale = 9, elasticity = 2'
    game = f'players = "players.csv"\ngame = {{ kind = "cournot", {demand} }}'
    (tmp_path / "game.toml").write_text(game)
    with pytest.raises(InputError, match=r"line 2: .* linear demand"):
        plan_of("predict = true\n" + MASKED)
