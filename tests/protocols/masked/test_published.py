"""The games in examples/published, solved from their files with no tuning."""

import tomllib
from pathlib import Path

import pytest

import hushnash as hn

PUBLISHED = Path(__file__).parents[3] / "examples" / "published"
EQUILIBRIA = tomllib.loads((PUBLISHED / "equilibria.toml").read_text())


def test_every_game_has_its_equilibrium():
    assert {path.parent.name for path in PUBLISHED.glob("*/game.toml")} == set(EQUILIBRIA)


@pytest.mark.parametrize("name", EQUILIBRIA)
def test_a_published_game_is_solved_within_25_rounds(name):
    result, known = hn.solve(*hn.load(PUBLISHED / name / "game.toml")), EQUILIBRIA[name]
    assert result.converged and result.rounds <= 25
    assert result.actions == pytest.approx(known["actions"], abs=1e-9, rel=0)
    assert list(result.multipliers.values()) == pytest.approx(known["multipliers"], abs=1e-9, rel=0)
    if "published" in known:
        off = 0.025 if name == "oligopoly" else 2e-4  # the sources' own errors
        assert result.actions == pytest.approx(known["published"], abs=off, rel=0)


@pytest.mark.parametrize("name", ["oligopoly", "contest"])
def test_sealed_solves_those_without_limits(name):
    game = hn.load(PUBLISHED / name / "game.toml")[0]
    result = hn.solve(game, hn.Network.with_hubs(game.names, "abc"), protocol=hn.Sealed())
    assert result.converged
    assert result.actions == pytest.approx(EQUILIBRIA[name]["actions"], abs=1e-9, rel=0)
