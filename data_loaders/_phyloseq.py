"""Read the tables of a phyloseq object from an R workspace, which rdata cannot convert."""

import gzip
import struct
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

# In R's serialisation: a tagged list cell, a symbol, an ASCII string; and the end of a list.
_NEXT_OBJECT = struct.pack(">3i", 0x402, 1, 0x40009)
_END = struct.pack(">i", 254)


def read_phyloseq(
    content: bytes, name: str, columns: Sequence[str], *, stop_at: str
) -> tuple[pd.DataFrame, pd.DataFrame, pd.DataFrame]:
    """Return the (samples, taxa) counts, the samples' `columns` and the taxonomy.

    The objects from `stop_at` on are not parsed, which saves most of the time.
    """
    import rdata

    data = gzip.decompress(content)
    data, rest, _ = data.partition(
        _NEXT_OBJECT + struct.pack(">i", len(stop_at)) + stop_at.encode()
    )
    parsed = rdata.parser.parse_data(data + (_END if rest else b""), extension=".rda")
    slots = _pairs(_pairs(parsed.object)[name].attributes)
    counts = _matrix(slots["otu_table"])
    if _pairs(slots["otu_table"].attributes)["taxa_are_rows"].value[0]:
        counts = counts.T
    labels = _pairs(slots["sam_data"].attributes)
    vectors = dict(zip(_vector(labels["names"]), slots["sam_data"].value, strict=True))
    samples = pd.DataFrame({c: _vector(vectors[c]) for c in columns}, _vector(labels["row.names"]))
    return counts, samples, _matrix(slots["tax_table"])


def _pairs(cell: Any) -> dict[str, Any]:
    """Return an R pairlist, such as an object's attributes, by name."""
    pairs = {}
    while cell is not None and cell.info.type.name == "LIST":
        symbol = cell.tag.referenced_object or cell.tag
        pairs[symbol.value.value.decode()], cell = cell.value
    return pairs


def _vector(vector: Any) -> Any:
    """Return a vector of numbers or text, or a factor's labels, with NA as missing."""
    if vector.info.type.name == "STR":
        return [None if item.value is None else item.value.decode() for item in vector.value]
    if levels := _pairs(vector.attributes).get("levels"):
        return np.array([None, *_vector(levels)])[np.ma.filled(vector.value, 0)]
    return np.ma.filled(vector.value.astype(float), np.nan)


def _matrix(matrix: Any) -> pd.DataFrame:
    rows, columns = map(_vector, _pairs(matrix.attributes)["dimnames"].value)
    values = np.asarray(_vector(matrix)).reshape((len(rows), len(columns)), order="F")
    return pd.DataFrame(values, rows, columns)
