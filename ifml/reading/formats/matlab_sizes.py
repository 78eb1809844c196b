"""What a MATLAB file of version 5 to 7 would unpack to, found without loading it.

SciPy lists a struct as 1 x 1 whatever it holds, and its reader trusts the sizes and types that it finds. So
the file's elements are walked first, as MathWorks' "MAT-File Format" describes them.
"""

import math
import struct
import zlib
from typing import IO, NamedTuple

from ifml.core.errors import IfmlError
from ifml.reading.limits import MAX_NESTED_ARRAYS, MAX_UNPACKED_BYTES, require_at_most

HEADER_BYTES = 128
_TAG_BYTES = 8  # a type and a length; every element is padded to a multiple of this
_MATRIX, _COMPRESSED = 14, 15
_PLAIN_TYPES = {1, 2, 3, 4, 5, 6, 7, 9, 12, 13, 16, 17, 18}  # numbers, and text in UTF-8, -16 and -32
_CELL, _STRUCT, _OLD_OBJECT, _SPARSE, _FUNCTION, _OBJECT = 1, 2, 3, 5, 16, 17
_CONTAINERS = (_CELL, _STRUCT, _OLD_OBJECT, _FUNCTION, _OBJECT)
_COMPLEX_FLAG = 0x800
_LONGEST_DESCRIPTION = 4096  # bytes of an array's flags, shape or name
_STEP_BYTES = 1 << 20


class Variable(NamedTuple):
    name: str
    is_object: bool  # a string, date or table, in a form that only MATLAB can decode


class _Unpacker:
    """Reads one element of a file, compressed or not. What is skipped is unpacked only if more is read."""

    def __init__(self, file: IO[bytes], is_compressed: bool) -> None:
        self.position = 0
        self._file, self._to_skip = file, 0
        self._decompressor = zlib.decompressobj() if is_compressed else None
        self._unpacked = bytearray()

    def skip(self, count: int) -> None:
        self._to_skip += count
        self.position += count

    def read(self, count: int) -> bytes:
        if self._decompressor is None:
            self._file.seek(self._to_skip, 1)
            self._to_skip = 0
        while self._to_skip + count > len(self._unpacked):
            dropped = min(self._to_skip, len(self._unpacked))
            del self._unpacked[:dropped]
            self._to_skip -= dropped
            self._unpacked += self._more(count)
        content = bytes(self._unpacked[self._to_skip : self._to_skip + count])
        del self._unpacked[: self._to_skip + count]
        self._to_skip, self.position = 0, self.position + count
        return content

    def _more(self, count: int) -> bytes:
        if self._decompressor is None:
            more = packed = self._file.read(count - len(self._unpacked))
        else:
            packed = (
                b"" if self._decompressor.eof else self._decompressor.unconsumed_tail or self._file.read(4096)
            )
            more = self._decompressor.decompress(packed, _STEP_BYTES)
        if not (packed or more):
            raise IfmlError("is cut short or damaged; save it again")
        return more


class _Walk:
    """Adds up the sizes of arrays, and refuses the file as soon as they pass a limit."""

    def __init__(self, byte_order: str) -> None:
        self.byte_order, self.unpacked_bytes, self.nested_arrays = byte_order, 0, 0

    def tag(self, stream: _Unpacker) -> tuple[int, int, int]:
        """An element's type, its length and its padded length. Up to four bytes fit in the tag itself."""
        (word,) = struct.unpack(self.byte_order + "I", stream.read(4))
        if word >> 16:
            return word & 0xFFFF, word >> 16, 4
        (length,) = struct.unpack(self.byte_order + "I", stream.read(4))
        return word, length, length + -length % _TAG_BYTES

    def array(self, stream: _Unpacker, length: int) -> Variable:
        end = stream.position + length
        flags = self._integers(stream)[0]
        matlab_class = flags & 0xFF
        count = 0 if matlab_class == _OBJECT else abs(math.prod(self._integers(stream)))
        name = self._description(stream).decode("latin-1")
        if matlab_class in _CONTAINERS:
            self._count_arrays(count)
        # Numbers become 8-byte floats, however they are stored.
        declared = 0 if matlab_class == _SPARSE else 8 * count
        self._count_bytes(declared)
        parts = 0
        while stream.position + _TAG_BYTES <= end:
            kind, size, padded = self.tag(stream)
            parts += 1
            if kind == _MATRIX and matlab_class in _CONTAINERS:
                self._count_arrays(parts > count)
                if size:
                    self.array(stream, size)
            elif kind in _PLAIN_TYPES:
                self._count_bytes(max(size - declared, 0))
                stream.skip(padded)
            else:
                raise IfmlError(f"is damaged: {name or 'an array'} has a part of unknown type; save it again")
        needed = (3 if matlab_class == _SPARSE else 1) + bool(flags & _COMPLEX_FLAG)
        if matlab_class not in _CONTAINERS and parts < needed:
            raise IfmlError(f"is damaged: {name or 'an array'} lacks its values; save it again")
        return Variable(name, matlab_class in (_FUNCTION, _OBJECT))

    def _description(self, stream: _Unpacker) -> bytes:
        _, size, padded = self.tag(stream)
        if size > _LONGEST_DESCRIPTION:
            raise IfmlError("is damaged: the description of an array makes no sense; save it again")
        return stream.read(padded)[:size]

    def _integers(self, stream: _Unpacker) -> list[int]:
        return [number for (number,) in struct.iter_unpack(self.byte_order + "i", self._description(stream))]

    def _count_bytes(self, count: int) -> None:
        self.unpacked_bytes += count
        require_at_most(self.unpacked_bytes, MAX_UNPACKED_BYTES, "bytes when unpacked")

    def _count_arrays(self, count: int) -> None:
        self.nested_arrays += count
        require_at_most(self.nested_arrays, MAX_NESTED_ARRAYS, "arrays in its structs and cells")


def checked_variables(file: IO[bytes]) -> list[Variable]:
    """The variables of a file that is within the limits."""
    file.seek(0)
    walk = _Walk("<" if file.read(HEADER_BYTES).endswith(b"IM") else ">")
    variables = []
    while len(tag := file.read(_TAG_BYTES)) == _TAG_BYTES:
        kind, length = struct.unpack(walk.byte_order + "II", tag)
        end = file.tell() + length
        stream = _Unpacker(file, kind == _COMPRESSED)
        if kind == _COMPRESSED:
            kind, length, _ = walk.tag(stream)
        if kind != _MATRIX:
            raise IfmlError("is damaged: it has a part that is no variable; save it again")
        variables.append(walk.array(stream, length))
        file.seek(end)
    return variables
