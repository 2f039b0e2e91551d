"""`hushnash split`."""


def split() -> None:
    """Being written."""
    raise NotImplementedError
