"""Read text as people save it, and write files so that nothing is lost."""

import codecs
import os
import shutil
import uuid
from contextlib import nullcontext
from pathlib import Path
from typing import BinaryIO

from symbolic.errors import InputError, LimitError
from symbolic.limits import MAX_FILE_BYTES

# The longer marks come first: UTF-32's begins with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# For each byte that UTF-8 could not place. Five mean nothing in Windows-1252, and stay Latin-1.
_WINDOWS = {0xDC00 + b: bytes([b]).decode("cp1252", "ignore") or chr(b) for b in range(128, 256)}


def read_bytes(path: str | os.PathLike[str] | BinaryIO, most: int = MAX_FILE_BYTES) -> bytes:
    try:
        with open(path, "rb") if isinstance(path, str | os.PathLike) else nullcontext(path) as file:
            data = file.read(most + 1)
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {(error.strerror or '').lower()}") from None
    except ValueError:
        raise InputError(f"{str(path)!r} is not a valid file name") from None
    if len(data) > most:
        raise LimitError(f"{path}: the file is larger than the limit of {most:,} bytes")
    return data


def read_text(path: str | os.PathLike[str], most: int = MAX_FILE_BYTES) -> str:
    """The file's text, with plain newlines."""
    return decode(read_bytes(path, most), str(path))


def unicode_encoding(data: bytes) -> str | None:
    """UTF-8, 16 or 32, with or without a byte-order mark; None for a legacy code page."""
    for mark, name in _MARKS:
        if data.startswith(mark):
            return name
    if data.rstrip(b"\0").count(0) * 4 > len(data):
        return "utf-16-le" if data[1::2].count(0) > data[::2].count(0) else "utf-16-be"
    try:
        data.decode()
    except UnicodeDecodeError:
        return None
    return "utf-8"


def decode(data: bytes, place: str) -> str:
    """Bytes that are not Unicode are read as Windows-1252."""
    encoding = unicode_encoding(data)
    try:
        if encoding in (None, "utf-8-sig"):
            text = data.decode("utf-8", "surrogateescape").translate(_WINDOWS)
        else:
            text = data.decode(str(encoding))
    except UnicodeDecodeError as error:
        raise InputError(f"{place}: byte {error.start} is not valid {encoding}") from None
    text = text.rstrip("\0\x1a")
    if "\0" in text:
        raise InputError(f"{place}: this is not a text file")
    return text.lstrip("\ufeff").replace("\r\n", "\n").replace("\r", "\n")


def check_writable(path: str | os.PathLike[str]) -> None:
    """Refuse a hopeless destination before the work of filling it."""
    if os.path.isdir(path):
        raise InputError(f"{path}: cannot be written: it is a folder")
    if not os.path.isdir(Path(path).parent):
        raise InputError(f"{path}: cannot be written: there is no folder {Path(path).parent}")


def write_atomically(path: str | os.PathLike[str], data: str | bytes) -> None:
    """Replace the file only once its new content is complete."""
    content = data.encode() if isinstance(data, str) else data
    target = Path(path).resolve()
    draft = target.with_name(f".{uuid.uuid4().hex}.part")
    try:
        if Path(path).exists() and not Path(path).is_file():
            Path(path).write_bytes(content)
            return
        try:
            draft.write_bytes(content)
            if target.exists():
                shutil.copymode(target, draft)
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {(error.strerror or '').lower()}") from None
