import inspect
import os
import subprocess
import sys
from pathlib import Path

import pytest

import hushnash as hn


@pytest.mark.parametrize("name", hn.__all__)
def test_every_public_signature_can_be_read(name):
    """That evaluates its annotations, which fails for a name that only a type checker imports."""
    thing = getattr(hn, name)
    methods = [method for _, method in inspect.getmembers(thing, inspect.isfunction)]
    for function in [thing] if inspect.isfunction(thing) else methods:
        assert isinstance(inspect.signature(function), inspect.Signature)


def test_a_type_checker_knows_every_public_name_and_flags_a_misspelt_one(tmp_path):
    pytest.importorskip("mypy")
    uses = [f"hn.{name}" for name in (*hn.__all__, "Cornout")]
    (tmp_path / "program.py").write_text("\n".join(["import hushnash as hn", *uses]))
    # The modules behind the names are checked by `make lint`, and are not needed here.
    (tmp_path / "mypy.ini").write_text(
        "[mypy]\nfollow_imports = skip\nignore_missing_imports = true\n"
    )
    done = subprocess.run(
        [sys.executable, "-m", "mypy", "program.py", hn.__file__],
        cwd=tmp_path,
        env={**os.environ, "MYPYPATH": str(Path(hn.__file__).parents[1])},
        capture_output=True,
        text=True,
    )
    errors = [line for line in done.stdout.splitlines() if "error:" in line]
    assert len(errors) == 1 and 'no attribute "Cornout"' in errors[0], done.stdout
