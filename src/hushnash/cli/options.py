"""The arguments and options that several commands share."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

GameFile = Annotated[Path, Argument(metavar="GAME.toml", help="The game file.")]
Json = Annotated[bool, Option("--json", help="Print the result as JSON.")]
Out = Annotated[Path | None, Option(metavar="DIR", help="Also write the result and a report here.")]
Seed = Annotated[int | None, Option(metavar="S", help="Makes a simulated run repeatable.")]

ProtocolName = Annotated[
    str, Option("--protocol", metavar="NAME", help="masked, balanced, plain or laplace.")
]
Rounds = Annotated[
    int | None,
    Option(metavar="K", help="The most rounds for masked; the exact number for the others."),
]
Tol = Annotated[
    float | None,
    Option(metavar="T", help="The residual that counts as converged (masked 1e-9, others 1e-6)."),
]
Noise = Annotated[
    float | None,
    Option(metavar="BOUND", help="balanced: the noise bound (default: about the price)."),
]
Delta = Annotated[
    float | None,
    Option(metavar="D", help="Not masked: the mixing weight (default 1/(largest degree + 1))."),
]
StepScale = Annotated[
    float | None,
    Option(metavar="A", help="Not masked: the first step (default: from the public demand)."),
]
StepDecay = Annotated[
    float | None,
    Option(metavar="P", help="plain, balanced: step k is A * (k + 1)^-P (default 0.51)."),
]
Start = Annotated[
    float | None, Option(metavar="X", help="Not masked: the action that everyone starts from.")
]
Epsilon = Annotated[float | None, Option(metavar="E", help="laplace: the privacy budget.")]
