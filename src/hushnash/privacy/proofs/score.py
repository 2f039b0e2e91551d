"""The score of an attack that guesses fair coins."""

from dataclasses import dataclass


@dataclass(frozen=True)
class SwapTest:
    """The attack guessed `correct` of `trials` fair coins."""

    trials: int
    correct: int

    @property
    def interval(self) -> tuple[float, float]:
        """The exact 95% confidence interval for the success rate (Clopper and Pearson)."""
        from scipy.special import betaincinv

        right, wrong = self.correct, self.trials - self.correct
        return (
            float(betaincinv(right, wrong + 1, 0.025)) if right else 0.0,
            float(betaincinv(right + 1, wrong, 0.975)) if wrong else 1.0,
        )

    @property
    def beats_chance(self) -> bool:
        """Whether a coin would do this well less than once in a thousand tests."""
        from scipy.special import bdtrc

        return bool(bdtrc(self.correct - 1, self.trials, 0.5) < 1e-3)
