import socket
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack

import pytest

from hushnash.errors import PeerError
from hushnash.peer import tls
from hushnash.peer.identity import certificate_der, new_identity
from hushnash.service.link import Link

PATIENCE = 30


def connected(stack):
    """Both ends of a link."""
    key, certificate = new_identity("north")
    ends = []
    for plain, listens in zip(socket.socketpair(), (True, False), strict=True):
        (context,) = tls.contexts(key, certificate, listens)
        tls.trust(context, [certificate_der(certificate)])
        secured = context.wrap_socket(plain, listens, do_handshake_on_connect=False)
        ends.append(Link(stack.enter_context(secured), "north", PATIENCE))
    with ThreadPoolExecutor(2) as threads:
        list(threads.map(Link.shake_hands, ends))
    return ends


@pytest.mark.parametrize(
    "use",
    [lambda link: link.read(1), lambda link: link.write(b"?"), Link.require_alive],
    ids=["read", "write", "require_alive"],
)
def test_one_broken_link_leaves_the_others_of_its_thread_sound(use):
    with ExitStack() as stack:
        (broken, gone), (sound, other) = connected(stack), connected(stack)
        gone.close()
        with pytest.raises(PeerError, match="hung up"):
            use(broken)
        sound.require_alive()
        other.write(b"!")
        assert sound.read(1) == b"!"
