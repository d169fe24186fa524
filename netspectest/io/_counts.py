"""`from_counts`: from a table of taxon counts, on disk or in memory, to a population."""

import re
from collections.abc import Hashable
from pathlib import Path
from typing import Any

import pandas as pd

from netspectest._core.errors import InputError, listing
from netspectest._core.options import Rng
from netspectest._core.progress import Progress
from netspectest.correlation._counts import counts_population
from netspectest.correlation._sparcc import DRAWS
from netspectest.io._biom import Counts, read_biom
from netspectest.io._bytes import open_file
from netspectest.io._files import as_path, is_path
from netspectest.io._ids import Identity, match_ids
from netspectest.io._meta import read_meta, typed_frame
from netspectest.io._names import as_text, is_id, plain
from netspectest.io._nodes import read_nodes
from netspectest.io._numbers import mostly_text
from netspectest.io._reading import Reading
from netspectest.io._table import Table, first_table
from netspectest.population import Population

_Samples = tuple[Any, pd.DataFrame, pd.DataFrame]  # samples x taxa, and the table of each

_MOTHUR = ["label", "group", "numotus"]  # how a .shared file starts
_TOTALS = ("total", "totals", "sum", "grandtotal")
_NOT_COUNTS = ("taxonomy", "consensuslineage", "confidence", "ncbitaxid", "taxid", "taxonomyid")


def from_counts(
    table: Any,
    meta: Any = None,
    by: Hashable | list[Hashable] = "subject",
    *,
    nodes: Any = None,
    method: str = "shrinkage",
    pseudocount: float = 1.0,
    min_reads: int = 0,
    min_prevalence: int = 0,
    min_samples: int = 2,
    draws: int = DRAWS,
    rng: Rng = None,
    encoding: str | None = None,
    decimal: str | None = None,
    progress: Progress = True,
) -> Population:
    """Build one network of taxa per subject, from that subject's repeated samples.

    Parameters
    ----------
    table : path, DataFrame or array
        Read counts: BIOM (JSON or HDF5), QIIME 2 (.qza or TSV), or a plain table or workbook.
        Samples may be its rows or its columns: the ids in `meta` tell which. An array has one row
        per row of `meta`.
    meta : path, DataFrame or dict of columns
        One row per sample. A warning names the samples that only one side has. It may be left out
        if the file of counts describes its samples itself.
    by : str or list of str
        The column that says whose each sample is. There is one network per value.
    nodes : path or DataFrame, optional
        A description of the taxa, by id. By default, the taxonomy in the file of counts.
    method : {"shrinkage", "sparcc"}
        `shrinkage_correlation` of centred log-ratios, or `sparcc_correlation`.
    pseudocount : float
        Added to each count before the logarithm, for "shrinkage".
    min_reads, min_prevalence : int
        Keep the taxa with this many reads in all, and seen in this many samples.
    min_samples : int
        Leave out, with a warning, the subjects that have fewer samples.
    draws : int
        SparCC's number of Dirichlet draws.
    rng : int or numpy.random.Generator, optional
        The seed of those draws.
    encoding, decimal, progress
        As in `read_networks`.

    Returns
    -------
    Population
        Its ``meta`` has the columns that are constant within subjects, and ``n_samples``.

    Examples
    --------
    >>> pop = nst.from_counts("table.biom", "metadata.tsv", min_prevalence=10)  # doctest: +SKIP
    """
    reading = Reading(encoding=encoding, decimal=decimal)
    nodes = read_nodes(nodes, reading)[0] if is_path(nodes) else nodes
    if is_path(table):
        counts = _read_counts(as_path(table), by if meta is None else None, reading)
        if meta is None:
            table, meta, taxa = _own_samples(counts, by)
        else:
            table, meta, taxa = _match_samples(counts, read_meta(meta, reading), reading)
        nodes = taxa if nodes is None else nodes
    elif is_path(meta):
        meta = read_meta(meta, reading)
    population = counts_population(
        table,
        meta,
        by,
        nodes=nodes,
        method=method,
        pseudocount=pseudocount,
        min_reads=min_reads,
        min_prevalence=min_prevalence,
        min_samples=min_samples,
        draws=draws,
        rng=rng,
        progress=progress,
    )
    return population._with(notes=(*reading.finish(), *population.notes))


def _read_counts(path: Path, by: Any, reading: Reading) -> Counts:
    file = open_file(path, path.name)
    if file.kind in ("json", "hdf5", "qza"):
        return read_biom(file, reading)
    return _table_counts(first_table(file, reading), _as_list(by), reading)


def _as_list(by: Any) -> list[Any]:
    return list(by) if isinstance(by, list | tuple) else [by]


def _table_counts(table: Table, by: list[Any], reading: Reading) -> Counts:
    """Split a table into its ids, its counts, and the columns that describe its rows."""
    if min(table.cells.shape) < 2:
        raise InputError(f"{table.where} has only one row or column. Give samples by taxa.")
    header, body = table.header, table.cells[1:]
    is_mothur = list(map(plain, header[:3])) == _MOTHUR
    words = [
        k
        for k, name in enumerate(header)
        if mostly_text(body[:50, k])
        or (is_id(name) or plain(name) in _NOT_COUNTS or name in by)
        or (k == 0 and (not name or plain(name).startswith(("otu", "asv", "feature", "tax"))))
        or (is_mothur and k < 3)
    ]
    ids = _id_column(table, words, by)
    index = pd.RangeIndex(len(body)) if ids is None else pd.Index(list(body[:, ids]))
    numbers = [k for k in range(len(header)) if k not in words and k != ids]
    if (table.widths <= max(numbers, default=0)).any() or "" in header[1:]:
        table.require_rectangle()
    values = table.take(slice(1, None), numbers).numbers(reading)
    frame = pd.DataFrame(values, index, [header[k] for k in numbers])
    rows = typed_frame(table.take(columns=[k for k in words if k != ids]), reading).set_axis(index)
    frame = _without_totals(_without_totals(frame, table.where, reading).T, table.where, reading).T
    return Counts(frame, rows.iloc[: len(frame)], pd.DataFrame(index=frame.columns))


def _without_totals(counts: pd.DataFrame, where: str, reading: Reading) -> pd.DataFrame:
    if len(counts) < 2 or plain(counts.index[-1]) not in _TOTALS:
        return counts
    reading.caution(f"dropped {counts.index[-1]!r}, which is not a taxon or a sample.", where)
    return counts.iloc[:-1]


def _id_column(table: Table, words: list[int], by: list[Any]) -> int | None:
    """Return the column that names the rows: the first of text, or else the first of all."""
    header, body = table.header, table.cells[1:]
    options = [k for k in words if header[k] not in by] or [0] * (not words)
    unique = [k for k in (*options, 0) if len(set(body[:, k])) == len(body)]
    if not words or (options and 0 not in words and plain(header[options[0]]) in _NOT_COUNTS):
        return 0 if 0 in unique else None
    return next((k for k in unique if k in words), options[0] if options else None)


def _own_samples(counts: Counts, by: Any) -> _Samples:
    for values, samples, taxa in (
        (counts.values.T, counts.columns, counts.rows),
        (counts.values, counts.rows, counts.columns),
    ):
        if all(name in samples for name in _as_list(by)):
            return values, samples, taxa
    raise InputError(
        f"The file of counts does not say whose each sample is (it has no {by!r}). Give meta=, a "
        "table with one row per sample."
    )


def _match_samples(counts: Counts, meta: pd.DataFrame, reading: Reading) -> _Samples:
    """Return samples x taxa counts with the ids that `meta` uses, `meta` indexed so, and taxa."""
    options = []
    for values, taxa in ((counts.values.T, counts.rows), (counts.values, counts.columns)):
        if isinstance(values.index, pd.RangeIndex):
            continue
        # R writes the header 001 as X001.
        samples = [Identity((name, re.sub(r"^X(?=\d)", "", name))) for name in values.index]
        for name in (name for name in meta if _may_name_samples(meta, name)):
            matches = match_ids(samples, list(meta[name]))
            shared = sum(map(bool, matches))
            exact = len(set(values.index) & set(meta[name].map(as_text)))
            options.append(((shared, exact, shared == len(samples)), name, matches, values, taxa))
    best = max(options, key=lambda option: option[0], default=None)
    if best is None or not best[0][0]:
        if isinstance(counts.values.index, pd.RangeIndex):
            reading.caution("The samples have no ids, so meta was matched to them by order.")
            return counts.values.to_numpy(), meta, counts.columns
        raise InputError(
            f"No column of meta ({listing(meta.columns, 8)}) holds the ids of the table's columns "
            f"({listing(counts.values.columns, 3)}) or rows ({listing(counts.values.index, 3)}). "
            "Make the samples' ids agree."
        )
    score, name, matches, values, taxa = best
    if any(option[0] == score and option[3] is not values for option in options):
        raise InputError(
            "The ids in meta fit the rows of the table of counts as well as its columns, so either "
            "could be the samples. Give the taxa names that differ from the samples' ids."
        )
    side = "rows" if values is counts.values else "columns"
    reading.note(f"The table's {side} are the samples, matched to meta by its column {name!r}.")
    ids = meta[name].map(as_text)
    own = zip(values.index, matches, strict=True)
    spelled = [ids.iloc[match.rows[0]] if match else sample for sample, match in own]
    return values.set_axis(spelled), meta.drop(columns=name).set_axis(ids), taxa


def _may_name_samples(meta: pd.DataFrame, name: Hashable) -> bool:
    column = meta[name]
    if plain(name).startswith("sample") and is_id(name):
        return True
    plausible = is_id(name) or name == meta.columns[0] or not pd.api.types.is_numeric_dtype(column)
    return plausible and column.map(as_text).is_unique
