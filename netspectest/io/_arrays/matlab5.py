"""Check the structure of a MATLAB file of version 5 to 7, since a damaged one can crash scipy."""

import io
import math
import struct
import zlib
from collections.abc import Iterator

from netspectest.io._bytes import File
from netspectest.io._limits import MAX_DEPTH, check_unpacked

_HEADER = 128
_MATRIX, _COMPRESSED = 14, 15  # types of element
_PLAIN = {1, 2, 3, 4, 5, 6, 7, 9, 12, 13, 16, 17, 18}
_CELL, _STRUCT, _OBJECT, _CHAR, _SPARSE, _FUNCTION, _OPAQUE = 1, 2, 3, 4, 5, 16, 17  # of array
_COMPLEX = 0x800


def checked_stream(file: File) -> io.BytesIO:
    """Return the file with its variables unpacked, if each has the parts that its type needs."""
    if 0 in file.data[:4]:  # version 4, which scipy reads in Python
        return file.stream()
    order = "<" if file.data[_HEADER - 2 : _HEADER] == b"IM" else ">"
    stream = io.BytesIO()
    stream.write(file.data[:_HEADER])
    for kind, content in _elements(memoryview(file.data)[_HEADER:], order):
        if kind == _COMPRESSED:
            size = struct.unpack(f"{order}II", zlib.decompressobj().decompress(content, 8))[1]
            check_unpacked(stream.tell() + size, len(file.data), file.where)
            unpacked = zlib.decompressobj().decompress(content, size + 16)
            kind, content = next(_elements(memoryview(unpacked), order))
        if kind != _MATRIX:
            raise ValueError("it holds something other than variables")
        _check_array(content, order, 0)
        stream.writelines([struct.pack(f"{order}II", kind, len(content)), content])
    stream.seek(0)
    return stream


def _elements(data: memoryview, order: str) -> Iterator[tuple[int, memoryview]]:
    start = 0
    while start < len(data):
        kind, size = struct.unpack_from(f"{order}II", data, start)
        if kind >> 16:  # up to four bytes, packed into the tag
            kind, size, begin, start = kind & 0xFFFF, kind >> 16, start + 4, start + 8
        else:
            begin = start + 8
            start = begin + size + (0 if kind == _COMPRESSED else -size % 8)
        if begin + size > min(start, len(data)):
            raise ValueError("it ends in the middle of a variable")
        yield kind, data[begin : begin + size]


def _check_array(data: memoryview, order: str, depth: int) -> None:
    if not data:
        return
    parts = list(_elements(data, order))
    flags = struct.unpack(f"{order}II", parts[0][1])[0]
    kind = flags & 0xFF
    shape = (
        () if kind == _OPAQUE else struct.unpack(f"{order}{len(parts[1][1]) // 4}i", parts[1][1])
    )
    plain = {_CELL: 3, _STRUCT: 5, _OBJECT: 6, _CHAR: 4, _FUNCTION: 3, _OPAQUE: 4}.get(kind)
    plain = plain or (6 if kind == _SPARSE else 4) + bool(flags & _COMPLEX)
    arrays = int(kind in (_FUNCTION, _OPAQUE))
    if kind == _CELL:
        arrays = math.prod(shape)
    elif kind in (_STRUCT, _OBJECT):
        (length,) = struct.unpack(f"{order}i", parts[plain - 2][1])
        arrays = math.prod(shape) * (len(parts[plain - 1][1]) // max(length, 1))
    whole = len(parts) == plain + arrays and all(own in _PLAIN for own, _ in parts[:plain])
    sized = kind in (_SPARSE, _OPAQUE) or math.prod(shape) <= max(len(data), 1000)
    if not (whole and sized) or depth > MAX_DEPTH or (kind != _OPAQUE and len(shape) < 2):
        raise ValueError("a variable in it is damaged")
    for own, content in parts[plain:]:
        if own != _MATRIX:
            raise ValueError("a cell or struct in it is damaged")
        _check_array(content, order, depth + 1)
