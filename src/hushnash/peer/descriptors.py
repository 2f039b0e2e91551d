"""The process's limit on open files. Each link takes one."""

import errno
import os
from contextlib import suppress

from hushnash.errors import InputError
from hushnash.peer.failure import MORE_FILES

_SPARE = 16  # for the event loop's own, the listening sockets and the result
_AMPLE = (65_536, 10_240)  # to ask for; the second is the most that macOS grants


def require_room(links: int) -> None:
    """Raise the soft limit as far as the hard one allows, and refuse if that is too little."""
    if os.name != "posix":
        return
    import resource

    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    if soft == resource.RLIM_INFINITY:
        return
    for ample in _AMPLE:
        wanted = ample if hard == resource.RLIM_INFINITY else min(ample, hard)
        if wanted > soft:
            with suppress(ValueError, OSError):
                resource.setrlimit(resource.RLIMIT_NOFILE, (wanted, hard))
                soft = wanted
    needed = links + _SPARE
    with suppress(OSError):
        needed += len(os.listdir("/dev/fd"))
    if needed > soft:
        raise InputError(
            f"This node needs {needed:,} open files (file descriptors) for its {links:,} links, "
            f"and its limit is {soft:,}. {MORE_FILES}"
        )


def exhausted() -> bool:
    """Whether the process can open no more."""
    try:
        os.close(os.open(os.devnull, os.O_RDONLY))
    except OSError as error:
        return error.errno in (errno.EMFILE, errno.ENFILE)
    return False
