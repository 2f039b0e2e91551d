"""A kind's programme has the equilibrium that an independent statement of the game has."""

import numpy as np
import pytest
from scipy import linalg
from verify.potentials import batteries, markets, minimum, plants

import hushnash as hn
from hushnash.games.programme.data import Padding
from hushnash.games.programme.facet import Programmer

GAMES = {
    "plants": lambda seed: plants(seed, price_taking=seed == 2),
    "markets": lambda seed: markets(seed, ["at_most", "at_least", "equals"][seed], seed == 2),
    "batteries": lambda seed: batteries(seed, [None, "at_most", "at_least"][seed], seed == 2),
}


def least_potential(programme, limits):
    """The entries at the minimum of the potential, by Clarabel."""
    structure, count = programme.structure, programme.structure.entries
    eye, slots = np.eye(count), len(programme.base)
    lifts = [np.vstack([eye, w[:, None] * eye[structure.sources]]) for w in programme.weights]
    shared = np.hstack([structure.shared.dense() @ lift for lift in lifts])
    equations = linalg.block_diag(*(structure.equations.dense() @ lift for lift in lifts))
    offsets, added, every = programme.offsets.sum(axis=0), shared[:slots], np.eye(shared.shape[1])
    room, same = limits.bounds - offsets[slots:], limits.equalities
    rows = np.vstack([shared[slots:], -shared[slots:][same], every, -every])
    bounds = np.concatenate([room, -room[same], programme.upper.ravel(), -programme.lower.ravel()])
    found, _ = minimum(
        np.diag(programme.quadratic.ravel()) + added.T * programme.slope @ added,
        programme.linear.ravel() + (programme.base + programme.slope * offsets[:slots]) @ added,
        (equations, np.zeros(len(equations))) if len(equations) else None,
        (rows[np.isfinite(bounds)], bounds[np.isfinite(bounds)]),
    )
    return found.reshape(-1, count)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("kind", GAMES)
def test_the_programme_has_the_games_equilibrium_however_it_is_padded(kind, seed):
    solved = GAMES[kind](seed)
    game, programmer = solved.game, Programmer.of(solved.game)
    right = game.per_player(solved.decisions.reshape(game.rows, -1))
    for padding in (programmer.needed, programmer.usual):
        programme = programmer.programme(padding)
        decisions = programme.decisions(least_potential(programme, game.limits))
        assert game.per_player(decisions) == pytest.approx(right, abs=1e-5)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("kind", GAMES)
def test_a_programmes_feasible_point_meets_its_bounds_and_equations(kind, seed):
    programmer = Programmer.of(GAMES[kind](seed).game)
    programme = programmer.programme(programmer.usual)
    point = programme.feasible()
    assert (programme.lower - 1e-9 <= point).all() and (point <= programme.upper + 1e-9).all()
    assert np.abs(programme.structure.equations.times(programme.with_pairs(point))).max() < 1e-9


@pytest.mark.parametrize("kind", GAMES)
def test_a_hub_and_each_player_state_the_same_structure(kind):
    game = GAMES[kind](1).game
    whole = Programmer.of(game).programme(Programmer.of(game).usual).structure
    for players in ([], [0], [game.size - 1]):
        programmer = Programmer.of(game.select(np.array(players, dtype=int)))
        own = programmer.programme(programmer.usual).structure
        assert (own.shared.dense() == whole.shared.dense()).all()
        assert (own.equations.dense() == whole.equations.dense()).all()
        for name, column in own.columns.items():
            assert (column.index == whole.columns[name].index).all()


def test_a_firm_with_more_plants_than_the_padding_is_told_the_remedy():
    game = hn.Cournot(intercept=9, slope=1, linear=[1, 2, 3], players="aab", units="xyz")
    with pytest.raises(hn.InputError, match="Set units to 2 or more"):
        Programmer.of(game).programme(Padding(1))
