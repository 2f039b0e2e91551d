"""Running the command in a process of its own, without importing its libraries each time.

The process is forked from one that has loaded those libraries and nothing of hushnash.
"""

import multiprocessing
import os
import runpy
import subprocess
import sys
import tempfile
from pathlib import Path

PATIENCE = 300  # seconds
_CONTEXT = multiprocessing.get_context("forkserver")
_CONTEXT.set_forkserver_preload(
    [
        *("numpy", "typer", "pydantic.main", "pydantic.fields", "rich.progress"),
        *("matplotlib.figure", "numba", "scipy.optimize", "scipy.stats", "pytest"),
    ]
)


def _run(words, folder, environment, outputs):
    os.chdir(folder)
    os.environ.clear()
    os.environ.update(environment)
    for descriptor, path in enumerate(outputs, 1):
        os.dup2(os.open(path, os.O_WRONLY | os.O_CREAT), descriptor)
    sys.argv = ["hushnash", *words]
    multiprocessing.set_start_method(None, force=True)
    runpy.run_module("hushnash", run_name="__main__")


def hushnash(*words, cwd=".", check=False):
    words = list(map(str, words))
    with tempfile.TemporaryDirectory() as folder:
        outputs = [Path(folder, name) for name in ("out", "err")]
        arguments = words, Path(cwd).resolve(), dict(os.environ), outputs
        process = _CONTEXT.Process(target=_run, args=arguments)
        process.start()
        process.join(PATIENCE)
        process.kill()
        process.join()
        texts = [path.read_text() for path in outputs]
    done = subprocess.CompletedProcess(words, process.exitcode, *texts)
    if check:
        done.check_returncode()
    return done
