"""Open a file, and tell its format from its content, whatever its extension."""

import bz2
import gzip
import io
import lzma
import re
import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from netspectest._core.errors import InputError
from netspectest.data.archive import MANIFEST
from netspectest.io._limits import check_bytes, check_unpacked
from netspectest.io._reading import parsing

_CHUNK = 2**26
_PACKED: dict[bytes, Callable[[Any], Any]] = {
    b"\x1f\x8b": gzip.open,
    b"\xfd7zXZ": lzma.open,
    **{b"BZh%d1AY" % level: bz2.open for level in range(1, 10)},
}
_HDF5 = b"\x89HDF\r\n\x1a\n"
_ZIP = b"PK\x03\x04"
_QIIME_TABLE = re.compile(r"[^/]+/data/(feature-table\.biom|taxonomy\.tsv)")
# From Stata 13 on there is a tag. Before, there were the version, the byte order and a 1.
_STATA = re.compile(rb"<stata_dta>|[\x66-\x73][\x01\x02]\x01")
_R_STARTS = (
    *(b"RD%c%d\n" % (kind, version) for kind in b"XAB" for version in (2, 3)),
    *(b"X\n\0\0\0", b"B\n\2\0", b"B\n\3\0", b"A\n2\n", b"A\n3\n"),
)
_REFUSED = {
    (b"\x80\x02", b"\x80\x03", b"\x80\x04", b"\x80\x05"): (
        "is a Python pickle, which could run code and is never opened. Save it with numpy.savez."
    ),
    (b"\xd0\xcf\x11\xe0",): "is an old or password-protected workbook. Save it as .xlsx or CSV.",
    (b'Creator "', b"graph [", b"graph\n[", b"*Vertices ", b"*vertices "): (
        "is a GML or Pajek file, which is not read. Export it as GraphML, or as an edge list."
    ),
    (b"version https://git-lfs", b"/annex/objects/"): (
        "is a pointer to content that was not downloaded. Run `git lfs pull` or `datalad get`."
    ),
}


@dataclass(frozen=True)
class File:
    """A file's unpacked content, with its name for messages."""

    path: Path
    where: str
    kind: str  # text, xml, json, npy, npz, mat, mat73, hdf5, r, nifti, xlsx, spss, stata or archive
    data: bytes
    # What has been parsed already, since several readers may look before one recognises the file.
    parsed: dict[str, Any] = field(default_factory=dict, compare=False)

    def stream(self) -> io.BytesIO:
        """Return the content as a new stream."""
        return io.BytesIO(self.data)


def open_file(path: Path, where: str) -> File:
    """Read a file, unpacking gzip, bzip2, xz and QIIME 2's .qza."""
    try:
        check_bytes(path.stat().st_size, where)
        data = path.read_bytes()
    except OSError as error:
        hint = "Fetch the file that it links to." if path.is_symlink() else "Check the path."
        raise InputError(f"Cannot open {path}: {error.strerror}. {hint}") from error
    for start, unpack in _PACKED.items():
        if data.startswith(start):
            data = _unpacked(unpack, data, where)
            break
    if data.startswith(_ZIP):
        data = _qiime_payload(data, where) or data
    return File(path, where, _kind(data, path, where), data)


@contextmanager
def _open_zip(data: bytes, where: str) -> Iterator[zipfile.ZipFile]:
    """Open a zip file, unless it would unpack to more than the limits allow."""
    with parsing(where, "a zip file"), zipfile.ZipFile(io.BytesIO(data)) as archive:
        check_unpacked(sum(member.file_size for member in archive.infolist()), len(data), where)
        yield archive


def _qiime_payload(data: bytes, where: str) -> bytes | None:
    """Return the table in a QIIME 2 archive, which keeps it in <uuid>/data/."""
    with _open_zip(data, where) as archive:
        names = archive.namelist()
        if tables := list(filter(_QIIME_TABLE.fullmatch, names)):
            return archive.read(tables[0])
    if any(re.fullmatch(r"[^/]+/metadata\.yaml", name) for name in names):
        raise InputError(
            f"{where} is a QIIME 2 archive, but not of a feature table or a taxonomy. Give the "
            "artifact of type FeatureTable[Frequency]."
        )
    return None


def _unpacked(unpack: Callable[[Any], Any], data: bytes, where: str) -> bytes:
    chunks, packed = [], io.BytesIO(data)
    with parsing(where, "a compressed file"), unpack(packed) as stream:
        while chunk := stream.read(_CHUNK):
            chunks.append(chunk)
            check_unpacked(sum(map(len, chunks)), packed.tell(), where)
    return b"".join(chunks)


def _kind(data: bytes, path: Path, where: str) -> str:
    for starts, cause in _REFUSED.items():
        if data.startswith(starts):
            raise InputError(f"{where} {cause}")
    if data.startswith(_ZIP):
        return _zip_kind(data, where)
    if data.startswith(b"\x93NUMPY"):
        return "npy"
    if data[4:8] == b"n+2\0" or data[344:348] == b"n+1\0":
        return "nifti"
    if data.startswith(_HDF5):
        return "hdf5"
    if data.startswith(_HDF5, 512):
        return "mat73"
    # Version 4 has no signature, and FSL gives text files the same extension.
    version_4 = path.suffix.lower() == ".mat" and b"\0\0" in data[:4]
    if data.startswith(b"MATLAB 5.0") or data[124:128] in (b"\0\1IM", b"\1\0MI") or version_4:
        return "mat"
    if data.startswith((b"$FL2", b"$FL3")):
        return "spss"
    if _STATA.match(data):
        return "stata"
    if data.startswith(_R_STARTS):
        return "r"
    start = data[:200].replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe \t\r\n")
    if start.startswith((b"<?xml", b"<!", b"<graphml", b"<gexf")):
        return "xml"
    return "json" if start.startswith((b"{", b"[[")) else "text"


def _zip_kind(data: bytes, where: str) -> str:
    with _open_zip(data, where) as archive:
        names = archive.namelist()
    if MANIFEST in names:
        return "archive"
    if any(name.startswith("xl/") for name in names):
        return "xlsx"
    if all(name.endswith(".npy") for name in names):
        return "npz"
    raise InputError(
        f"{where} is a zip file of a kind that is not read. Unpack it and give the folder, or "
        "export it as CSV."
    )
