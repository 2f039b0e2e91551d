"""`hushnash keygen`."""


def keygen() -> None:
    """Being written."""
    raise NotImplementedError
