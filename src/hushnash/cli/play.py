"""`hushnash play`."""


def play() -> None:
    """Being written."""
    raise NotImplementedError
