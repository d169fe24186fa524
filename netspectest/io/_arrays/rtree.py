"""The parse tree of an R file, with NULL for the kinds of object that rdata does not know.

A file has no index, so everything in it has to be walked through. That includes the raw bytes in
which Biostrings keeps a phyloseq object's sequences. The layouts are those of "Serialization
Formats" in the manual R Internals.
"""

from dataclasses import dataclass
from typing import Any

from netspectest._core.errors import InputError
from netspectest.io._bytes import File

_WEAK_REFERENCE, _RAW, _PERSISTENT, _PACKAGE = 23, 24, 247, 248
_BASE_NAMESPACE, _UNBOUND, _NULL = 250, 252, 254
_UNKNOWN = (_WEAK_REFERENCE, _RAW, _PERSISTENT, _PACKAGE, _BASE_NAMESPACE, _UNBOUND)
_IN_BYTE_CODE = (2, 6, 21, 239, 240, 243, 244)  # pairlists, calls, code and their repeats
_HAS_ATTRIBUTES = 1 << 9
_BINARY = b"X\n"  # what save and saveRDS write, unless they are asked for text


@dataclass(frozen=True)
class RFile:
    """A workspace's objects by name, or an .rds file's one object under the name ''."""

    objects: dict[str, Any]
    encoding: str


def r_objects(file: File) -> RFile:
    """Parse an R file. A damaged one raises whatever rdata does."""
    import rdata

    is_workspace = file.data.startswith(b"RD")
    body = file.data[5:] if is_workspace else file.data
    try:
        try:
            parsed = rdata.parser.parse_data(
                file.data, extension=".rda" if is_workspace else ".rds"
            )
        except (NotImplementedError, KeyError, ValueError):
            if not body.startswith(_BINARY):
                raise
            parsed = _parse_skipping(body.removeprefix(_BINARY))
    except (NotImplementedError, RecursionError) as error:
        cause = "objects nested very deeply" if isinstance(error, RecursionError) else error
        raise InputError(
            f"{file.where} holds something that cannot be read outside R ({cause}). In R, save "
            "only the table or the matrices that you need, with saveRDS."
        ) from None
    objects = pairs_of(parsed.object) if is_workspace else {"": parsed.object}
    return RFile(objects, parsed.extra.encoding or "utf-8")


def pairs_of(cell: Any) -> dict[str, Any]:
    """Return an R pairlist, such as an object's attributes, by name."""
    pairs = {}
    while cell is not None and cell.info.type.name == "LIST":
        symbol = cell.tag.referenced_object or cell.tag
        pairs[symbol.value.value.decode(errors="replace")], cell = cell.value
    return pairs


def make_null(item: Any) -> None:
    """Turn an object into NULL, in place."""
    vars(item).update(vars(_null()))


def _null() -> Any:
    from rdata.parser import RObject, RObjectInfo, RObjectType

    info = RObjectInfo(
        RObjectType(_NULL), object=False, attributes=False, tag=False, gp=0, reference=0
    )
    return RObject(info, value=None, attributes=None)


def _parse_skipping(data: bytes) -> Any:
    """Extend rdata's parser. It is not public, so it is used only where the public one fails."""
    from rdata.parser import DEFAULT_ALTREP_MAP
    from rdata.parser._xdr import ParserXDR

    class Skipping(ParserXDR):  # type: ignore[misc]
        def parse_R_object(
            self, reference_list: Any = None, bytecode_rep_list: Any = None, info_int: Any = None
        ) -> Any:
            references = [] if reference_list is None else reference_list
            start = self.file.tell()
            flags = int.from_bytes(self.file.read(4), "big")
            # Within byte code, some kinds have been read already, and come with no flags.
            if (kind := flags & 0xFF) not in _UNKNOWN or info_int in _IN_BYTE_CODE:
                self.file.seek(start)
                return super().parse_R_object(references, bytecode_rep_list, info_int)
            if kind == _RAW:
                length = self.parse_int()
                if len(self.file.read(max(length, 0))) != length:
                    raise EOFError("it ends within a vector of bytes")
            elif kind in (_PERSISTENT, _PACKAGE):
                self.parse_int()
                for _ in range(self.parse_int()):
                    self.parse_R_object(references)
            if kind in (_WEAK_REFERENCE, _PERSISTENT, _PACKAGE):  # later objects may point at these
                references.append(_null())
            if kind in (_WEAK_REFERENCE, _RAW) and flags & _HAS_ATTRIBUTES:
                self.parse_R_object(references)
            return _null()

        def expand_altrep_to_object(self, info: Any, state: Any) -> tuple[Any, Any]:
            try:
                return tuple(super().expand_altrep_to_object(info, state))
            except KeyError:  # a package's own compact form of a vector
                return _null().info, None

    parser = Skipping(
        memoryview(data), expand_altrep=True, altrep_constructor_dict=DEFAULT_ALTREP_MAP
    )
    parsed = parser.parse_all()
    parser.check_complete()
    return parsed
