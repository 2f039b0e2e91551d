"""Small pieces of text that messages, tables and pages share."""


def printable(text: str) -> str:
    """`text` on one line, with control characters spelt out."""
    if text.isprintable():
        return text
    return "".join(char if char.isprintable() else repr(char)[1:-1] for char in text)


def counted(count: int, noun: str) -> str:
    """Such as "1 link" and "2,000 links"."""
    return f"{count:,} {noun}" + "s" * (count != 1)
