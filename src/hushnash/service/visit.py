"""A player's visit to the servers: it dials out, runs one errand, and hangs up."""

import time
from collections.abc import Sequence
from contextlib import ExitStack, closing

from hushnash.errors import PeerError
from hushnash.service.errands import Ask, Errand, NotYet
from hushnash.service.link import Dialler, Link, Party

_LONGEST_ANSWER = 1 << 20  # bytes of JSON, and of a receipt


def visit[T](dialler: Dialler, members: Sequence[Party], errand: Errand[T], patience: float) -> T:
    """A failure of a link, or a server's refusal, is raised as `NotYet`."""
    with ExitStack() as stack:
        try:
            links = [stack.enter_context(closing(dialler.dial(each, patience))) for each in members]
        except PeerError as error:
            raise NotYet(str(error)) from None
        answers = None
        while True:
            try:
                ask = next(errand) if answers is None else errand.send(answers)
            except StopIteration as ended:
                return ended.value
            try:
                answers = _ask(links, ask)
            except PeerError as error:
                raise NotYet(str(error)) from None


def _ask(links: Sequence[Link], ask: Ask) -> list[tuple[object, bytes]]:
    for link, body in zip(links, ask.bodies, strict=False):
        link.deadline = time.monotonic() + link.patience
        link.send(ask.request, body)
    return [link.receive(ask.reply, _LONGEST_ANSWER, _LONGEST_ANSWER) for link in links]
