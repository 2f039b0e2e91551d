"""Running the command in a process of its own, without importing its libraries each time.

The process is forked from one that has only imported them. The tutorial's and the night's tests
start it from nothing, as a user does.
"""

import multiprocessing
import os
import runpy
import signal
import subprocess
import sys
import tempfile
from pathlib import Path

PATIENCE = 300  # seconds
_OWN = ["cli.main", "api.solve", "api.audit", "api.verify", "api.play", "files.game.game_file"]
_LIBRARIES = ["matplotlib.figure", "numba", "pytest", "scipy.optimize", "scipy.stats", "sympy"]
_CONTEXT = multiprocessing.get_context("forkserver")
_CONTEXT.set_forkserver_preload([*_LIBRARIES, *(f"hushnash.{name}" for name in _OWN)])


def _run(words, folder, environment, outputs, tamper):
    os.chdir(folder)
    os.environ.clear()
    os.environ.update(environment)
    for descriptor, path in enumerate(outputs, 1):
        os.dup2(os.open(path, os.O_WRONLY), descriptor)
    # A shell starts its background jobs with SIGINT ignored, and their children inherit that.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    sys.argv = ["hushnash", *words]
    multiprocessing.set_start_method(None, force=True)
    if tamper:
        tamper()
    runpy.run_module("hushnash", run_name="__main__")


class Command:
    """A running `hushnash`, which writes its output and its messages to two files.

    `tamper` is called in the new process first, to make it misbehave.
    """

    def __init__(self, words, out, err, cwd=".", env=None, tamper=None):
        for path in (out, err):
            path.write_text("")
        arguments = list(map(str, words)), Path(cwd).resolve(), dict(env or os.environ), (out, err)
        self._process = _CONTEXT.Process(target=_run, args=(*arguments, tamper))
        self._process.start()
        self.pid = self._process.pid

    def wait(self, timeout=None):
        """The exit status, or None if it still runs."""
        self._process.join(timeout)
        return self._process.exitcode

    def send_signal(self, number):
        os.kill(self.pid, number)

    def kill(self):
        self._process.kill()


def hushnash(*words, cwd=".", check=False):
    with tempfile.TemporaryDirectory() as folder:
        out, err = Path(folder, "out"), Path(folder, "err")
        command = Command(words, out, err, cwd)
        command.wait(PATIENCE)
        command.kill()
        done = subprocess.CompletedProcess(words, command.wait(), out.read_text(), err.read_text())
    if check:
        done.check_returncode()
    return done
