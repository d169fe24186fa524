"""Counts and taxonomies in R's files: phyloseq objects, matrices (DADA2) and data frames.

rdata cannot convert a phyloseq object, so these are read from its parse tree.
"""

from typing import Any

import numpy as np
import pandas as pd

from netspectest._core.errors import InputError, listing
from netspectest._core.remedies import Option
from netspectest.io._arrays.rtree import pairs_of, r_objects
from netspectest.io._bytes import File
from netspectest.io._measurements.biom import Counts
from netspectest.io._reading import Reading, parsing

_PREFERRED = ("phyloseq", "otu_table")
_VECTORS = ("STR", "REAL", "INT", "LGL")
_LATIN_1 = 4  # the flag on a string in R's own Western encoding


def read_r_counts(file: File, reading: Reading) -> Counts | pd.DataFrame:
    """Return a phyloseq object's tables, or else the matrix or data frame in the file."""
    with parsing(file.where, "an R file"):
        objects = r_objects(file).objects
        tables = {name: item for name, item in objects.items() if _holds_counts(item)}
        if not tables:
            kinds = (kind for item in objects.values() for kind in _classes(item)[:1])
            raise InputError(
                f"{file.where} holds no phyloseq object, numeric matrix or data frame (it has "
                f"{listing(kinds) or 'other objects'}). In R, save the counts alone, as with "
                "saveRDS(as.matrix(assay(x)), 'counts.rds')."
            )
        best = [name for name, item in tables.items() if set(_classes(item)) & set(_PREFERRED)]
        names = reading.variables or best or list(tables)
        if len(names) > 1 or names[0] not in tables:
            raise InputError(
                f"{file.where} has the tables {listing(tables, 12)}. Choose one with "
                + Option("variable")
                + "."
            )
        if len(tables) > 1:
            reading.note(f"read the object {names[0]!r}.", file.where)
        item = tables[names[0]]
        return _phyloseq(item) if "phyloseq" in _classes(item) else _table(item)


def read_r_taxonomy(file: File) -> pd.DataFrame:
    """Return the matrix of text that DADA2's assignTaxonomy gives, or a phyloseq object's."""
    with parsing(file.where, "an R file"):
        items = [
            _attributes(item).get("tax_table", item) for item in r_objects(file).objects.values()
        ]
        tables = [item for item in items if _is_table(item) and _kind(item) in ("STR", "VEC")]
        if len(tables) != 1:
            raise InputError(
                f"{file.where} holds {len(tables)} tables that could be a taxonomy. Save the "
                "one matrix of taxa by ranks with saveRDS."
            )
        return _table(tables[0])


def _phyloseq(item: Any) -> Counts:
    slots = _attributes(item)
    counts = _table(slots["otu_table"])
    if not _attributes(slots["otu_table"])["taxa_are_rows"].value[0]:
        counts = counts.T
    taxa, samples = (
        _rows_for(ids, slots.get(name))
        for name, ids in (("tax_table", counts.index), ("sam_data", counts.columns))
    )
    return Counts(counts, taxa, samples)


def _rows_for(ids: pd.Index, item: Any) -> pd.DataFrame:
    if not _is_table(item):
        return pd.DataFrame(index=ids)
    table = _table(item)
    names = table.index + 1 if isinstance(table.index, pd.RangeIndex) else table.index  # R's 1, 2
    return table.set_axis(names.map(str)).reindex(ids)


def _holds_counts(item: Any) -> bool:
    return "phyloseq" in _classes(item) or (_is_table(item) and _kind(item) != "STR")


def _is_table(item: Any) -> bool:
    attributes = {} if item is None else _attributes(item)
    return "row.names" in attributes or ("dim" in attributes and len(attributes["dim"].value) == 2)


def _table(item: Any) -> pd.DataFrame:
    """Return a matrix or a data frame, with a RangeIndex on any side that has no names."""
    attributes = _attributes(item)
    if "row.names" in attributes:
        rows = attributes["row.names"]
        columns = zip(_vector(attributes["names"]), item.value, strict=True)
        # A column that is itself a list or a matrix has no one value for each row.
        flat = {
            name: _vector(c) for name, c in columns if _kind(c) in _VECTORS and not _is_table(c)
        }
        frame = pd.DataFrame(flat)
        names = _row_names(rows)
        return frame if names is None else frame.set_axis(pd.Index(np.asarray(names)))
    margins = attributes["dimnames"].value if "dimnames" in attributes else (None, None)
    names = [_vector(m) if m is not None and _kind(m) == "STR" else None for m in margins]
    shape = tuple(attributes["dim"].value)
    return pd.DataFrame(np.asarray(_vector(item)).reshape(shape, order="F"), *names)


def _row_names(rows: Any) -> Any:
    """Return a data frame's row names, or None where R has only counted the rows.

    read.csv(row.names = 1) keeps numeric ids as integers. Counted rows are stored as NA and their
    number, which is negative unless the numbers 1, 2, ... were given as names.
    """
    if _kind(rows) == "STR":
        return _vector(rows)
    if not np.ma.is_masked(rows.value):
        return rows.value.tolist()
    count = int(rows.value[1])
    return list(range(1, count + 1)) if count > 0 else None


def _vector(vector: Any) -> Any:
    """Return numbers, text, dates or a factor's labels, with NA as missing."""
    if _kind(vector) == "STR":
        return np.array([_text(item) for item in vector.value], object)
    if levels := _attributes(vector).get("levels"):
        codes = np.ma.filled(vector.value, 0) - 1
        return pd.Categorical.from_codes(codes, _vector(levels)).remove_unused_categories()
    if _kind(vector) in ("INT", "LGL") and not np.ma.is_masked(vector.value):
        return np.asarray(vector.value)
    numbers = np.ma.filled(vector.value.astype(float), np.nan)
    return pd.to_datetime(numbers, unit="D") if "Date" in _classes(vector) else numbers


def _text(item: Any) -> str | None:
    if item.value is None:
        return None
    return str(item.value.decode("latin-1" if item.info.gp & _LATIN_1 else "utf-8", "replace"))


def _kind(item: Any) -> str:
    return str(item.info.type.name)


def _classes(item: Any) -> list[str]:
    found = _attributes(item).get("class")
    return [] if found is None else list(_vector(found))


def _attributes(item: Any) -> dict[str, Any]:
    return pairs_of(item.attributes)
