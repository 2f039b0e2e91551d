"""`hushnash audit`."""


def audit() -> None:
    """Being written."""
    raise NotImplementedError
