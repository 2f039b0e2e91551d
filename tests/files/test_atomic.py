import os
import stat

import pytest

from hushnash.errors import InputError
from hushnash.files.atomic import write_bytes, write_text


def test_missing_folders_are_made_and_no_draft_is_left(tmp_path):
    write_text(tmp_path / "a" / "b" / "f.txt", "é")
    assert [path.read_bytes() for path in (tmp_path / "a" / "b").iterdir()] == ["é".encode()]


def test_a_file_is_kept_unless_it_may_be_replaced(tmp_path):
    write_text(tmp_path / "f", "mine")
    with pytest.raises(InputError, match="already exists"):
        write_text(tmp_path / "f", "new", overwrite=False)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]


def test_a_full_disk_loses_nothing(tmp_path, monkeypatch):
    def full(_):
        raise OSError(28, "No space left on device")

    write_text(tmp_path / "f", "old")
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(InputError, match="No space left"):
        write_text(tmp_path / "f", "new")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


@pytest.mark.skipif(os.name != "posix", reason="file modes")
def test_a_secret_is_for_its_owner_alone(tmp_path):
    write_bytes(tmp_path / "key", b"k", mode=0o600)
    assert stat.S_IMODE((tmp_path / "key").stat().st_mode) == 0o600


def test_a_file_in_place_of_the_folder_is_named_as_the_cause(tmp_path):
    write_text(tmp_path / "f", "")
    with pytest.raises(InputError, match="where its folder should"):
        write_text(tmp_path / "f" / "g", "")
