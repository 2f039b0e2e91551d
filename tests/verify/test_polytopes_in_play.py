import re

import numpy as np
import pytest
from peer.markets import Trial

import hushnash as hn


def test_real_nodes_may_differ_in_their_actions_and_share_only_the_total(tmp_path):
    """Each of a player's n numbers pays x^2 - 9x + total * x, and a constraint caps the first."""

    def own(width):
        return hn.Custom(
            players=1,
            cost=lambda x, total: (x * (x - 9 + total)).sum(axis=1),
            actions=hn.Polytope(A_ub=np.eye(1, width), b_ub=[0.25]),
            contribution=np.ones((1, width)),
        )

    with Trial(tmp_path) as trial:
        text = re.sub(r"\[game\].*?(?=\[protocol\])", "", trial.market.read_text(), flags=re.DOTALL)
        trial.market.write_text(text)
        futures = [trial.play(name, own(width)) for width, name in enumerate(trial.names, 1)]
        results = [future.result() for future in futures]
    # The k free numbers of a player are each (8.75 - total) / (2 + k), for k = 0, 1 and 2.
    share = 1 / 3 + 2 / 4
    total = (0.75 + 8.75 * share) / (1 + share)
    assert all(result.converged and result.total == pytest.approx([total]) for result in results)
    assert results[2].actions[0] == pytest.approx([0.25, *[(8.75 - total) / 4] * 2])
