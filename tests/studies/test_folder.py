import pytest

from hushnash import InputError
from hushnash.files.study.study_folder import StudyFolder
from hushnash.studies.work import Record

STUDY = 'seeds = 2\nprotocols = [{ name = "balanced", noise = [1, 2] }]\n'
RECORD = Record(rounds=1, curve=[1], residuals=[0.5], errors=[0.25])


@pytest.fixture
def out(plan_of, tmp_path):
    """The folder of a finished study."""
    plan = plan_of(STUDY)
    folder = StudyFolder(tmp_path / "out", plan)
    assert not folder.claim()
    for job in plan.jobs:
        folder.save(job.key, RECORD)
    (folder.path / "runs.csv").write_text("old")
    return folder.path


@pytest.mark.parametrize(
    ("text", "changed", "reused"),
    [
        ("# a comment\n" + STUDY, False, 4),
        (STUDY.replace("seeds = 2", "seeds = 3"), True, 4),
        (STUDY.replace("[1, 2]", "[1, 3]"), True, 2),
        (STUDY.replace(" }", ", delta = 0.1 }"), True, 0),
        (STUDY + 'networks = [{ kind = "ring" }]', True, 0),
        (STUDY + 'swap_test = { corrupt = ["a"], swap = ["b", "c"], trials = 2 }', True, 0),
    ],
)
def test_a_change_is_noticed_and_only_what_it_spares_is_reused(plan_of, out, text, changed, reused):
    folder = StudyFolder(out, plan_of(text))
    assert folder.claim() == changed
    assert list(folder.finished().values()) == [RECORD] * reused
    assert (out / "runs.csv").exists() != changed
    assert len(list((out / "runs").iterdir())) == 4


@pytest.mark.parametrize(("name", "old"), [("players.csv", "0.9"), ("game.toml", "0.1")])
def test_a_change_to_the_game_is_noticed(plan_of, out, tmp_path, name, old):
    (tmp_path / name).write_text((tmp_path / name).read_text().replace(old, "0.8"))
    folder = StudyFolder(out, plan_of(STUDY))
    assert folder.claim() and not folder.finished()


@pytest.mark.parametrize(
    "content",
    ['{"format": 1, "cur', "[]", '{"format": 1, "curve": [1]}', '{"format": 1, "failure": "x"}'],
)
def test_a_damaged_or_failed_run_is_done_again(plan_of, out, content):
    next((out / "runs").iterdir()).write_text(content)
    assert len(StudyFolder(out, plan_of(STUDY)).finished()) == 3


@pytest.mark.parametrize("name", ["runs.csv", "report.html", "study.json"])
def test_files_that_no_study_wrote_are_left_alone(plan_of, tmp_path, name):
    (tmp_path / name).write_text("mine")
    with pytest.raises(InputError, match="another folder"):
        StudyFolder(tmp_path, plan_of(STUDY)).claim()
    assert (tmp_path / name).read_text() == "mine"
