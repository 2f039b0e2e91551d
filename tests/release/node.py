"""Nodes of release 15b21cf. Run with its source on the path, this plays each job that it is sent.

A job is a line of JSON with the arguments of `play` for one node or more. The answer is a line with
their results, and with what the root asked of them.
"""

import json
import sys
from concurrent.futures import ThreadPoolExecutor

from hushnash.protocols.search.responder import Responder  # only the release has this path

import hushnash as hn

asked = set()
answer = Responder.answer


def noting(responder, query):
    asked.add(query.ask.name.lower())
    asked.update(part for part in ("weight", "drag", "rebase") if getattr(query, part))
    return answer(responder, query)


def play(arguments):
    try:
        return hn.play(**arguments).to_dict()
    except Exception as error:
        return {"error": repr(error)}


Responder.answer = noting
print("ready", flush=True)
for line in sys.stdin:
    asked.clear()
    with ThreadPoolExecutor(8) as threads:
        results = list(threads.map(play, json.loads(line)))
    print(json.dumps({"results": results, "asked": sorted(asked)}), flush=True)
