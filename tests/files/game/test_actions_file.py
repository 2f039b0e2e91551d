import numpy as np
import pytest

from hushnash.errors import InputError
from hushnash.files.game.actions_file import read_actions, read_units, write_actions, write_units
from hushnash.games.charging.game import Charging
from hushnash.games.cournot.game import Cournot

FIRMS = Cournot(intercept=6, slope=1, players=["a", "=b", "a"], units=["1", "1", "2"])
CARS = Charging(base_load=[0, 0], intercept=0, slope=1, energy=1, max_power=1, players=["a"])


@pytest.mark.parametrize(("game", "actions"), [(FIRMS, [1 / 3, -1e-300]), (CARS, [[0.1, 1.234]])])
def test_actions_read_back_exactly(tmp_path, game, actions):
    write_actions(tmp_path / "a.csv", game, np.array(actions))
    assert read_actions(tmp_path / "a.csv", game).tolist() == actions


def test_outputs_of_plants_read_back_exactly(tmp_path):
    write_units(tmp_path / "u.csv", FIRMS, np.array([1.0, 2.0, 1 / 7]))
    assert read_units(tmp_path / "u.csv", FIRMS).tolist() == [1, 2, 1 / 7]


def test_rows_are_matched_by_name(save):
    assert read_actions(save("a.csv", "Player;Action\n=b;0,5\na;2\n"), FIRMS).tolist() == [2, 0.5]


@pytest.mark.parametrize(
    ("game", "text", "message"),
    [
        (FIRMS, "player,action\na,1\n", "no row for '=b'"),
        (FIRMS, "player,action\na,1\nc,1\n", "line 3: the game has no player 'c'"),
        (FIRMS, "player,action\na,1\na,1\n", "line 3: .*repeated from line 2"),
        (FIRMS, "player,action\na,1\n=b,inf\n", "line 3: .*finite"),
        (CARS, "player,slot_0\na,1\n", "no column 'slot_1'"),
        (CARS, "player,slot_0,slot_1,slot_2\na,1,0,0\n", "no 'slot_2'"),
    ],
)
def test_actions_of_another_game_are_refused(save, game, text, message):
    with pytest.raises(InputError, match=message):
        read_actions(save("a.csv", text), game)


def test_names_that_differ_only_in_their_spaces_stay_apart(tmp_path, save):
    game = Cournot(intercept=6, slope=1, players=["a b", "a\xa0b", "a  b", " c", "é "])
    write_actions(tmp_path / "a.csv", game, np.arange(5.0))
    text = (tmp_path / "a.csv").read_text("utf-8").replace("é", "e\u0301")
    assert read_actions(save("a.csv", text), game).tolist() == [0, 1, 2, 3, 4]
