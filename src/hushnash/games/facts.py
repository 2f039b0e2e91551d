"""What follows from a game's public part, and so may set what the nodes share."""

from dataclasses import dataclass

from hushnash.arrays import Floats


@dataclass(frozen=True)
class Facts:
    """What follows from a game's public part alone. Every shared setting is derived from these."""

    first_total: float | Floats = 0.0  # where the search on the total begins
    total_scale: float = 1.0
    price_scale: float = 1.0  # the likely size of a marginal cost
    # B where g_i = (gradient of a convex cost) + B * total, which makes the search a concave one.
    price_slope: float | Floats | None = None
    positive_total: bool = False  # marginal costs are singular where the total is 0
    always_replies: bool = False  # every total has a finite reply
    replies_jump: bool = False  # as a price taker's does where its cost is linear
    programmed: bool = False  # a reply may have no closed form, and cost a whole programme


@dataclass(frozen=True)
class StepDefaults:
    """Public defaults for gradient play, in the game's units."""

    start: float = 1.0
    step_scale: float = 1.0
    noise_bound: float = 1.0
