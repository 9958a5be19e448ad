"""Walk a MATLAB v5 file before SciPy does, as a damaged tag can crash its compiled reader."""

import math
import struct
import zlib
from collections.abc import Iterator

from floquetscan.values.limits import MAX_SAMPLES, require_samples

_HEADER = 128
_MATRIX, _COMPRESSED = 14, 15
_PLAIN = {1, 2, 3, 4, 5, 6, 7, 9, 12, 13, 16, 17, 18}
"""The tags of numbers and text."""
_PARTS = {4: 1, 5: 3} | dict.fromkeys(range(6, 16), 1)
"""How many plain elements follow a real array's name, by its class: text, sparse, or numbers."""
_OPAQUE = 17  # the one class with no dimensions
_COMPLEX = 0x800
_LARGEST_VARIABLE = 100 * MAX_SAMPLES  # bytes


def require_sound(content: bytes) -> None:
    """Raise unless every array holds the elements that its flags promise."""
    order = "<" if content[_HEADER - 2 : _HEADER] == b"IM" else ">"
    for tag, body in _elements(memoryview(content)[_HEADER:], order):
        inner = [(tag, body)]
        if tag == _COMPRESSED:
            inflated = zlib.decompressobj().decompress(body, _LARGEST_VARIABLE)
            inner = list(_elements(memoryview(inflated), order))
        for element in inner:
            _check(*element, order)


def _elements(data: memoryview, order: str) -> Iterator[tuple[int, memoryview]]:
    start = 0
    while start < len(data):
        tag, size = struct.unpack_from(f"{order}II", data, start)
        head = 8
        if tag >> 16:  # a small element packs its tag and size into four bytes
            tag, size, head = tag & 0xFFFF, tag >> 16, 4
        if start + head + size > len(data):
            raise ValueError("an element runs past its end")
        yield tag, data[start + head : start + head + size]
        start += head + size + (0 if tag == _COMPRESSED else -(head + size) % 8)


def _check(tag: int, body: memoryview, order: str) -> None:
    if tag not in {_MATRIX, *_PLAIN}:
        raise ValueError(f"an element has the unknown type {tag}")
    if tag != _MATRIX or not body:
        return
    parts = list(_elements(body, order))
    flags, _ = struct.unpack(f"{order}II", parts[0][1])
    kind = flags & 0xFF
    if kind != _OPAQUE:
        shape = [size for (size,) in struct.iter_unpack(f"{order}I", parts[1][1])]
        if len(shape) < 2:
            raise ValueError("an array has no shape")
        require_samples(math.prod(shape))
    if kind in _PARTS:
        values = [tag for tag, _ in parts[3:] if tag in _PLAIN]
        if not len(values) == len(parts[3:]) == _PARTS[kind] + bool(flags & _COMPLEX):
            raise ValueError("an array lacks its values")
    for part in parts:
        _check(*part, order)
