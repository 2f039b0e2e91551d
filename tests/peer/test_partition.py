import subprocess
import sys
from pathlib import Path

import pytest

SCRIPT = Path(__file__).parents[2] / "scripts" / "partition.py"


def test_five_hosts_play_through_a_partition_that_heals():
    command = [sys.executable, SCRIPT, "--seconds", "1.5"]
    done = subprocess.run(command, capture_output=True, text=True, timeout=300)
    if done.returncode == 77:
        pytest.skip(done.stdout.strip())
    assert done.returncode == 0, done.stdout + done.stderr
    assert "All five have the right answer." in done.stdout
