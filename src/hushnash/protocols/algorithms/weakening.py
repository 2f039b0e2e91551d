"""`weakening`: Wang and Nedic's noisy seeking, whose coupling fades so that the noise dies out.

With t = 1 + k/10, the step is a_k = step / t, the coupling is t^-0.9, and the noise has the scale
nu_k = nu_0 * t^0.3. With W the mixing, and g shortened to at most `clip` in the 1-norm,

    publish  p_i = v_i + Laplace(nu_k) in each coordinate
    x_i' = proj[x_i - a_k * g_i(x_i, N * v_i)]
    v_i' = v_i + t^-0.9 * ((W p)_i - p_i) + x_i' - x_i

A node uses its own noisy p_i, so the v_i still sum to the total and the run converges to the exact
equilibrium. nu_0 is such that the sum of 2 * clip * a_k / nu_k over all k is `epsilon`: the budget
is fixed, however long the run. Source: "Differentially-private Distributed Algorithms for
Aggregative Games with Guaranteed Convergence". These equations and this sum were checked against
that paper's abstract only.

The sum charges each move once. It does not cover a lasting change in a player's action: v_i - x_i
follows from what was published, so each p_i is one more noisy reading of x_i. So `epsilon` is no
guarantee against a change of costs that moves the equilibrium, as that of `laplace` is.
"""

from typing import Any, ClassVar

from hushnash.arrays import Floats
from hushnash.protocols.algorithms.algorithm import Algorithm
from hushnash.protocols.algorithms.baseline import STEP, require
from hushnash.protocols.algorithms.block import Block
from hushnash.protocols.algorithms.laplace import shortened
from hushnash.protocols.algorithms.messages import Inbox
from hushnash.protocols.settings import setting

_DELAY = 10  # rounds before the sequences change much
# With these, the squares of coupling * noise have a finite sum, and so do step^2 / coupling.
_WEAKENING, _GROWTH = 0.9, 0.3
_STEP_SHARE, _CLIP_SHARE = 0.3, 0.25  # of the public scales; the noise grows with both


class Weakening(Algorithm):
    """Wang and Nedic's seeking with growing noise and a weakening coupling.

    Its `epsilon` is their accounting, which is the same for any number of rounds. It does not
    cover a change of costs that moves the equilibrium.
    """

    reveals: ClassVar[str] = "noisy estimates, and in time the actions"
    caution: ClassVar[str] = (
        "The weakening algorithm is a baseline for comparison. Its epsilon charges each move once, "
        "and does not hide the action at which a player settles."
    )

    epsilon: float = setting(1.0, float, "E", "the privacy budget")
    step: float | None = setting(None, float, "A", STEP)
    clip: float | None = setting(None, float, "C", "the longest gradient (default: from the price)")

    def __post_init__(self) -> None:
        require(self, positive=["epsilon", "step", "clip"])

    def start(self, me: Block) -> None:
        from scipy.special import zeta

        me.step = self.step or _STEP_SHARE * me.step_scale
        me.clip = self.clip or _CLIP_SHARE * me.price_scale * me.x.shape[1]
        whole = _DELAY ** (1 + _GROWTH) * zeta(1 + _GROWTH, _DELAY)  # the sum of t^-1.3
        me.noise = 2 * me.clip * me.step * whole / self.epsilon
        me.v = me.x.copy()

    def send(self, me: Block, k: int) -> Floats:
        me.published = me.v + me.rng.laplace(0, me.noise * _time(k) ** _GROWTH, me.v.shape)
        return me.published

    def update(self, me: Block, inbox: Inbox, k: int) -> None:
        gradient = shortened(me.gradient(me.x, me.n * me.v), me.clip)
        moved = me.project(me.x - me.step / _time(k) * gradient)
        me.v = me.v + _time(k) ** -_WEAKENING * (inbox.mix() - me.published) + moved - me.x
        me.x = moved


def _time(k: Any) -> Any:
    return 1 + k / _DELAY
