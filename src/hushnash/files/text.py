"""Reading a file of bounded size, and decoding it however it was saved."""

import codecs
import logging
import os
from collections.abc import Sequence
from pathlib import Path

from hushnash.errors import InputError
from hushnash.files.atomic import PathLike
from hushnash.files.tables.formats import binary_format
from hushnash.wording import printable

MIB = 1 << 20
MAX_BYTES = 256 * MIB

# UTF-32's little-endian mark begins with UTF-16's, so it comes first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_DOUBLE_BYTE = ("gbk", "cp932", "cp949", "big5")  # Chinese, Japanese and Korean Windows


def note(path: PathLike, remark: str) -> None:
    """Tell the user of a choice made in reading. Unless logging is set up, on standard error."""
    logging.getLogger("hushnash").warning("Note: %s: %s", printable(os.fspath(path)), remark)


def quoted(text: str, most: int = 40) -> str:
    """The start of `text` in quotes, for a message."""
    return repr(text if len(text) <= most else text[:most] + "...")


def some(noun: str, numbers: Sequence[int], most: int = 5) -> str:
    """Such as "line 4" or "lines 4, 9, 12, 15, 16, ..."."""
    shown = ", ".join(map(str, numbers[:most])) + ", ..." * (len(numbers) > most)
    return f"{noun}{'s' * (len(numbers) != 1)} {shown}"


def beside(file: PathLike, name: str) -> Path:
    """The path that `name` means inside `file`. Windows' backslashes work everywhere."""
    if not name.isprintable():
        raise InputError(
            f"the path {quoted(name)} has a control character. Write / in place of \\.", file
        )
    return Path(file).parent / name.replace("\\", "/")


def read_bytes(path: PathLike, max_bytes: int = MAX_BYTES) -> bytes:
    """The file's content. A larger file is refused unread, and a pipe is read only so far."""
    too_large = InputError(f"is larger than the limit of {max_bytes / MIB:g} MiB", path)
    chunks, size = [], 0
    try:
        with open(path, "rb") as file:
            if os.fstat(file.fileno()).st_size > max_bytes:
                raise too_large
            while chunk := file.read(4 * MIB):
                chunks.append(chunk)
                size += len(chunk)
                if size > max_bytes:
                    raise too_large
    except FileNotFoundError:
        raise InputError("there is no such file", path) from None
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror or error}", path) from None
    return b"".join(chunks)


def read_text(path: PathLike, max_bytes: int = MAX_BYTES, encoding: str | None = None) -> str:
    """The file's text; see `decode`."""
    return decode(read_bytes(path, max_bytes), path, encoding)


def decode(data: bytes, path: PathLike, encoding: str | None = None) -> str:
    """Decode Unicode in any form, else by `encoding`, else as Windows-1252 with a note."""
    if other := binary_format(data):
        raise InputError(f"is not a text file, but {other}", path)
    wide = _wide_encoding(data)
    try:
        text = data.decode(wide or "utf-8")
    except UnicodeDecodeError as error:
        if wide:
            raise InputError(f"is not text, or is damaged {wide.upper()}", path) from None
        text = "\0" if b"\0" in data else _decode_legacy(data, error.start, path, encoding)
    if "\0" in text:
        raise InputError("is not a text file", path)
    return text.lstrip("\ufeff").removesuffix("\x1a")


def _wide_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    even, odd = data[0:2000:2].count(0), data[1:2000:2].count(0)
    if max(even, odd) > min(len(data), 2000) / 8 and min(even, odd) < max(even, odd) / 8:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _not_utf8(data: bytes) -> str:
    """Tell UTF-8 with foreign bytes from a code page, pairs of whose bytes may pass for UTF-8."""
    sample = data[:MIB].rpartition(b"\n")[0] if len(data) > MIB else data
    lines = [line for line in sample.splitlines() if not line.isascii()]
    sound = sum(_decodes(line, "utf-8") for line in lines)
    fitting = [page for page in _DOUBLE_BYTE if _decodes(sample, page)]
    if 2 * sound > len(lines) or (sound and not fitting):
        return "is UTF-8 only in part"
    return "is not UTF-8" + f", and could be {' or '.join(fitting)}" * bool(fitting)


def _decodes(data: bytes, encoding: str) -> bool:
    try:
        data.decode(encoding)
    except UnicodeDecodeError:
        return False
    return True


def _decode_legacy(data: bytes, first: int, path: PathLike, encoding: str | None) -> str:
    remedy = "save it as UTF-8, or give its `encoding`, such as cp1250, cp1251, gbk or cp932."
    if encoding is None and not data.decode("utf-8", "ignore").isascii():
        raise InputError(f"{_not_utf8(data)}: {remedy}", path, data.count(b"\n", 0, first) + 1)
    try:
        text = data.decode(encoding or "cp1252")
    except LookupError:
        raise InputError(f"{encoding!r} is not a known encoding", path) from None
    except ValueError as error:
        line = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
        tried = encoding or "Windows-1252"
        raise InputError(f"is neither UTF-8 nor {tried}: {remedy}", path, line) from None
    if encoding is None:
        line, sample = data.count(b"\n", 0, first) + 1, text[max(0, first - 8) : first + 12]
        note(
            path,
            f"is not UTF-8 and was read as Windows-1252, which gives {sample!r} at line {line}. "
            f"If that is wrong, {remedy}",
        )
    return text
