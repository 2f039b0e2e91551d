import os
from pathlib import Path

import forked
import pytest
from hypothesis import settings

settings.register_profile("quick", derandomize=True, deadline=None, max_examples=30, database=None)
settings.load_profile("quick")


@pytest.fixture(scope="session")
def data():
    """The folder of outside data: grid cases, a charging log, graphs and published games."""
    folder = os.environ.get("HUSHNASH_DATA")
    if not folder or not Path(folder).is_dir():
        pytest.skip("HUSHNASH_DATA does not name the folder of outside data")
    return Path(folder)


@pytest.fixture(scope="session")
def command():
    """Runs `hushnash` with these words, and gives the finished process."""
    return forked.hushnash
