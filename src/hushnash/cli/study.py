"""`hushnash study`."""


def study() -> None:
    """Being written."""
    raise NotImplementedError
