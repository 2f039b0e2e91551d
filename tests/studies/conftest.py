import csv

import pytest

from hushnash.files.study.study_file import read_study

GAME = 'players = "players.csv"\ngame = { kind = "cournot", intercept = 6, slope = 0.1 }\n'
PLAYERS = "player,quadratic,linear\na,0.1,0.2\nb,0.2,0.9\nc,0.3,0.1\nd,0.4,0.6\ne,0.5,0.3\n"


@pytest.fixture
def plan_of(tmp_path):
    """Writes a study of five firms, whose first line names the game, and reads it."""
    (tmp_path / "game.toml").write_text(GAME)
    (tmp_path / "players.csv").write_text(PLAYERS)

    def write_and_read(text):
        (tmp_path / "study.toml").write_text(f'game = "game.toml"\n{text}', encoding="utf-8")
        return read_study(tmp_path / "study.toml")

    return write_and_read


@pytest.fixture(scope="session")
def rows_of():
    """A table's rows, without the seconds, which no two runs share."""

    def read(path):
        with open(path, encoding="utf-8-sig", newline="") as file:
            return [{k: v for k, v in r.items() if k != "seconds"} for r in csv.DictReader(file)]

    return read
