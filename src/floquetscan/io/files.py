"""Open inputs, whatever their encoding."""

import codecs
import hashlib
import os
import re
import stat
import tomllib
from collections.abc import Collection, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from datetime import datetime
from pathlib import Path
from typing import Any, TextIO, TypeAlias

from floquetscan.errors import FloquetscanError, InputError
from floquetscan.io import gate
from floquetscan.values.limits import MAX_SETUP_BYTES
from floquetscan.values.scan import Stamp

PathLike: TypeAlias = str | os.PathLike[str]

HEAD = 1 << 16
_EAST_ASIAN = ("gb18030", "cp932", "cp949", "cp950")
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)


_opened: ContextVar[dict[Path, None] | None] = ContextVar("opened", default=None)


@contextmanager
def inputs_noted() -> Iterator[Collection[Path]]:
    """Yield the inputs that the block opens, in that order."""
    token = _opened.set(paths := dict[Path, None]())
    try:
        yield paths
    finally:
        _opened.reset(token)


def stamp_of(paths: Collection[Path]) -> Stamp:
    """Hash some files as one."""
    digest = hashlib.sha256()
    for path in paths:
        with path.open("rb") as file:
            hashlib.file_digest(file, lambda: digest)
    changed = max(path.stat().st_mtime for path in paths)
    return Stamp(digest.hexdigest(), datetime.fromtimestamp(changed).astimezone())


def read_head(path: Path, size: int = HEAD, *, note: bool = True) -> bytes:
    """Return the first bytes of a regular file that is not empty, and ``note`` it as an input."""
    if note and (own := gate.current.get()):
        own.note([path])
    if note and (paths := _opened.get()) is not None:
        paths[path] = None
    try:
        if not stat.S_ISREG(path.stat().st_mode):
            raise InputError("this is not a regular file")
        with path.open("rb") as file:
            head = file.read(size)
    except (OSError, ValueError) as error:
        raise InputError(getattr(error, "strerror", None) or str(error)) from error
    if not head:
        raise InputError("the file is empty")
    return head


def encoding_of(head: bytes) -> str:
    """Go by a byte-order mark, or the zeros of UTF-16; else UTF-8 if it decodes, or Windows's."""
    for mark, name in _MARKS:
        if head.startswith(mark):
            return name
    for zeros, name in ((head[1::2], "utf-16-le"), (head[::2], "utf-16-be")):
        if 0.8 * len(zeros) < zeros.count(0) and head.count(0) < 0.6 * len(head):
            return name
    try:
        codecs.getincrementaldecoder("utf-8")().decode(head)
    except UnicodeDecodeError:
        return _code_page(head)
    return "utf-8"


def _code_page(head: bytes) -> str:
    """Tell East Asia's from the West's. Often a degree sign or a θ is all there is to go by."""
    text = b"\n".join(line for line in head.splitlines()[:200] if not line.isascii())[:4096]
    for name in _EAST_ASIAN:
        with suppress(UnicodeDecodeError):
            if set("°θφΘΦ") & set(text.decode(name)):
                return name
    if re.search(rb"[\x80-\xff]{4}", text) and b"\0" not in head:
        from charset_normalizer import from_bytes

        if found := from_bytes(text, cp_isolation=[*_EAST_ASIAN, "cp1251", "cp1252"]).best():
            return found.encoding
    return "cp1252"


def decode(head: bytes) -> str:
    """Return bytes as text with plain line ends and spaces."""
    text = head.decode(encoding_of(head), "replace")
    return text.replace("\r\n", "\n").replace("\r", "\n").replace("\xa0", " ")


def open_text(path: Path) -> TextIO:
    """Open a text file in its own encoding."""
    return path.open(encoding=encoding_of(read_head(path)), errors="replace")


def read_toml(path: Path) -> dict[str, Any]:
    """Read a setup or a study."""
    content = read_head(path, MAX_SETUP_BYTES + 1)
    if len(content) > MAX_SETUP_BYTES:
        raise InputError(f"the file is past the limit of {MAX_SETUP_BYTES:,} bytes")
    text = decode(content).rstrip("\x1a")
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        hint = ""
        if "\\" in text:
            hint = ". Write a Windows path with / or in 'single quotes'"
        if set(text) & set("“”‘’−"):
            hint = ". It holds typographic quotes or minus signs: type plain ones"
        raise InputError(f"not valid TOML: {error}{hint}") from error


def beside(folder: Path, name: str) -> Path:
    """Return a path from a setup, which may have been written on Windows."""
    if any(character < " " for character in name):
        raise InputError(f"{name!r}: write a Windows path with / or in 'single quotes'")
    return folder / name.replace("\\", "/")


@contextmanager
def damaged(kind: str) -> Iterator[None]:
    """Blame the file for whatever another library's parser raises on it."""
    try:
        yield
    except FloquetscanError:
        raise
    except Exception as error:
        raise InputError(f"this {kind} file is damaged or cut off ({error})") from error
