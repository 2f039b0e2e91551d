"""Running a job's processes in a network namespace that has only loopback.

MPyC listens on all interfaces, and no job should be reachable from outside.
"""

import importlib.util
import json
import os
import shutil
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path
from typing import Any

_ISOLATE = ["unshare", "--map-root-user", "--net", "--pid", "--kill-child"]
_LOOPBACK = ["sh", "-c", 'ip link set lo up && exec "$@"', "sh"]
# Bytecode is cached, as it is in an installed package.
ENV = {**os.environ, "OPENBLAS_NUM_THREADS": "1", "PYTHONDONTWRITEBYTECODE": ""}


def isolated(module: str, mpyc: bool = True) -> list[dict[str, str]]:
    """The rows that the module prints as JSON, or one row that says why it was skipped."""
    if obstacle := _obstacle(mpyc):
        return [{"skipped": obstacle}]
    command = [*_ISOLATE, *_LOOPBACK, sys.executable, "-m", module]
    root = Path(__file__).parents[1]
    return json.loads(subprocess.run(command, cwd=root, stdout=subprocess.PIPE, check=True).stdout)


def _obstacle(mpyc: bool) -> str:
    if mpyc and importlib.util.find_spec("mpyc") is None:
        return "MPyC is not installed"
    if not shutil.which("unshare"):
        return "it needs Linux's network namespaces"
    if subprocess.run([*_ISOLATE, *_LOOPBACK, "true"], capture_output=True).returncode:
        return "network namespaces are not allowed here, or `ip` is missing"
    return ""


def require_isolation() -> None:
    shown = subprocess.run(["ip", "-json", "link", "show", "up"], capture_output=True, check=True)
    if [link["ifname"] for link in json.loads(shown.stdout) if link] != ["lo"]:
        sys.exit("This needs a namespace with only loopback. Use: python -m benchmarks")


def reports_of(commands: list[list[str]]) -> list[Any]:
    """Run the commands side by side, and read the JSON that each prints."""
    with ExitStack() as stack:
        parties = [subprocess.Popen(words, stdout=subprocess.PIPE, env=ENV) for words in commands]
        for party in parties:
            stack.callback(party.kill)
        return [json.loads(party.communicate(timeout=600)[0]) for party in parties]
