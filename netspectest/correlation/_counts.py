"""One network per subject, from repeated samples of taxon counts."""

from collections.abc import Hashable
from typing import Any

import numpy as np
import pandas as pd

from netspectest._core.edges import Array, edge_count, to_edges
from netspectest._core.errors import InputError, counted, listing, quote, warn
from netspectest._core.memory import require_memory
from netspectest._core.options import Rng, check_choice, check_count, check_number, resolve_seed
from netspectest._core.progress import Progress, track
from netspectest._core.tables import check_node_names, factorize, node_index, node_table
from netspectest.correlation._samples import refuse
from netspectest.correlation._shrinkage import shrink
from netspectest.correlation._sparcc import (
    are_proportions,
    check_counts,
    sparcc_correlation,
)
from netspectest.population import Population

METHODS = ("shrinkage", "sparcc")
_TABLE = "the table of counts"


def counts_population(
    counts: pd.DataFrame,
    samples: pd.DataFrame,
    by: Hashable | list[Hashable],
    cautions: list[str],
    *,
    nodes: Any,
    method: str,
    pseudocount: float,
    min_reads: int,
    min_prevalence: int,
    min_samples: int,
    draws: int,
    rng: Rng,
    progress: Progress,
) -> Population:
    """Correlate the taxa over the samples of each value of `by`, as `from_counts` describes.

    `samples` has a row for each row of `counts`, and `cautions` says what matching them left out.
    """
    check_choice("method", method, METHODS)
    check_counts(counts, _TABLE)
    members = _members(counts, samples, by, check_count("min_samples", min_samples, 2), cautions)
    counts, taxa, notes = _select_taxa(counts, nodes, min_reads, min_prevalence)
    require_memory(
        8 * len(members) * edge_count(len(taxa)),
        f"Holding {len(members):,} networks of {len(taxa):,} taxa",
        "Leave out rare taxa with min_reads= or min_prevalence=.",
    )
    subjects = _subject_table(samples, members, notes)
    blocks = [counts.to_numpy()[rows] for rows in members.values()]
    if method == "sparcc":
        if draws == 0:
            refuse(counts, counts.to_numpy() == 0, _TABLE, "With draws=0 none may be zero.")
        edges, recipe = _sparcc_edges(blocks, draws, resolve_seed(rng), progress)
    else:
        pseudocount = _check_pseudocount(pseudocount, counts)
        edges, intensity, recipe = _shrinkage_edges(blocks, pseudocount, progress)
        subjects = subjects if "intensity" in subjects else subjects.assign(intensity=intensity)
        if empty := [name for name, share in zip(members, intensity, strict=True) if share == 1]:
            cautions.append(
                f"The samples of {listing(empty)} are too few or too alike to estimate any "
                "correlation, so those networks are empty."
            )
    for caution in cautions:
        warn(caution)
    return Population._from_edges(edges, subjects, taxa, notes=(recipe, *notes, *cautions))


def _select_taxa(
    counts: pd.DataFrame, nodes: Any, min_reads: int, min_prevalence: int
) -> tuple[pd.DataFrame, pd.DataFrame, list[str]]:
    names = node_index(list(counts.columns))
    check_node_names(names, _TABLE)
    keep = counts.sum().to_numpy() >= check_count("min_reads", min_reads, 0)
    keep &= (counts > 0).sum().to_numpy() >= check_count("min_prevalence", min_prevalence, 0)
    if keep.sum() < 3:
        raise InputError(
            f"A network from counts needs at least 3 taxa, and {keep.sum()} of {len(keep)} are "
            "left. Add taxa, or lower min_reads and min_prevalence."
        )
    note = (
        f"Kept the {keep.sum():,} of {len(keep):,} taxa with at least {min_reads:,} reads and "
        f"seen in at least {counted(min_prevalence, 'sample')}."
    )
    return counts.loc[:, keep], _describe_taxa(names, keep, nodes), [] if keep.all() else [note]


def _describe_taxa(names: pd.Index, keep: Array, nodes: Any) -> pd.DataFrame:
    if nodes is None:
        return pd.DataFrame(index=names[keep])
    taxa, named = node_table(nodes)
    if named and not names.equals(pd.RangeIndex(len(names))):
        position = taxa.index.map(str).get_indexer(names[keep].map(str))
        if (position < 0).any():
            raise InputError(
                f"nodes has no row for taxon {listing(names[keep][position < 0])}. Index it by "
                "the ids in the table of counts."
            )
        return taxa.iloc[position].set_axis(names[keep])
    if len(taxa) != len(names):
        raise InputError(f"nodes describes {len(taxa)} taxa, but {_TABLE} has {len(names)}.")
    return (taxa if named else taxa.set_axis(names)).loc[keep]


def _members(
    counts: pd.DataFrame, samples: pd.DataFrame, by: Any, least: int, cautions: list[str]
) -> dict[Any, Array]:
    """Return the rows of each subject that has enough samples with reads."""
    columns = list(by) if isinstance(by, list | tuple) and by else [by]
    codes, labels = zip(*(_subject_codes(samples, c, counts.index) for c in columns), strict=True)
    has_reads = np.any(counts.to_numpy(), axis=1)
    if not has_reads.all():
        cautions.append(f"Left out samples with no reads: {listing(counts.index[~has_reads])}.")
    members, short = {}, []
    combinations, subject = np.unique(np.column_stack(codes), axis=0, return_inverse=True)
    for k, combination in enumerate(combinations):
        parts = tuple(names[code] for names, code in zip(labels, combination, strict=True))
        name = parts if len(parts) > 1 else parts[0]
        rows = np.flatnonzero((subject.ravel() == k) & has_reads)
        if len(rows) >= least:
            members[name] = rows
        else:
            short.append(name)
    if not members:
        raise InputError(
            f"No value of {listing(columns)} has {least} samples with reads. Each network is "
            "estimated from the repeated samples of one subject, cage or site: name that column "
            "with by=. With one sample per subject there is no population of networks."
        )
    if short:
        cautions.append(f"Left out {listing(short, 20)}, with fewer than {least} samples.")
    return members


def _subject_codes(samples: pd.DataFrame, name: Any, ids: pd.Index) -> tuple[Array, list[Any]]:
    if not isinstance(name, Hashable) or name not in samples:
        raise InputError(
            f"by={name!r} is not a column of meta, which has {listing(samples.columns, 15)}. Name "
            "the column that says whose each sample is."
        )
    column = samples[name]
    if (blank := (column.isna() | (column.map(str).map(str.strip) == "")).to_numpy()).any():
        raise InputError(
            f"Column {quote(name)} of meta has no value for sample {listing(ids[blank])}. Fill it "
            "in, or remove those rows from meta."
        )
    return factorize(column)


def _subject_table(
    samples: pd.DataFrame, members: dict[Any, Array], notes: list[str]
) -> pd.DataFrame:
    """Return one row per subject, with the columns that no subject's samples disagree on."""
    groups = list(members.values())
    varying = []
    for name, column in samples.items():
        codes = pd.factorize(column.map(str).where(column.notna()))[0]
        if any(len(set(codes[rows]) - {-1}) > 1 for rows in groups):
            varying.append(name)
    if varying:
        notes.append(f"Did not carry over {listing(varying, 12)}: they vary within a network.")
    sizes = [len(rows) for rows in groups]
    kept = samples.drop(columns=varying).iloc[np.concatenate(groups)]
    subjects = kept.groupby(np.repeat(np.arange(len(groups)), sizes)).first()
    subjects = subjects.reset_index(drop=True)
    return subjects if "n_samples" in subjects else subjects.assign(n_samples=sizes)


def _check_pseudocount(pseudocount: float, counts: pd.DataFrame) -> float:
    pseudocount, values = check_number("pseudocount", pseudocount), counts.to_numpy()
    if pseudocount == 0:
        refuse(counts, values == 0, _TABLE, "Its logarithm needs a pseudocount above 0.")
    elif pseudocount >= 0.5 and are_proportions(values):
        raise InputError(
            f"The table holds proportions, which a pseudocount of {pseudocount:g} would swamp. "
            f"Pass the read counts, or pseudocount={values[values > 0].min() / 2:.2g} (half the "
            "smallest proportion)."
        )
    return pseudocount


def _shrinkage_edges(
    blocks: list[Array], pseudocount: float, progress: Progress
) -> tuple[Array, list[float], str]:
    edges, intensities = np.empty((len(blocks), edge_count(blocks[0].shape[1]))), []
    with track(progress, len(blocks), "Networks") as advance:
        for row, block in zip(edges, blocks, strict=True):
            logs = np.log(block + pseudocount)
            ratios = logs - logs.mean(axis=1, keepdims=True)
            # Unseen taxa all mirror the geometric mean, and would correlate perfectly.
            ratios[:, ~block.any(axis=0) | (np.ptp(ratios, axis=0) < 1e-12)] = 0
            matrix, intensity = shrink(ratios)
            row[:] = to_edges(matrix)
            intensities.append(intensity)
            advance(1)
    recipe = f"Edges are shrinkage correlations of centred log-ratios (pseudocount {pseudocount:g})"
    if not all(block.any(axis=0).all() for block in blocks):
        recipe += "; a taxon that none of a network's samples holds has edges of 0 there"
    return edges, intensities, recipe + "."


def _sparcc_edges(
    blocks: list[Array], draws: int, seed: int, progress: Progress
) -> tuple[Array, str]:
    edges = np.empty((len(blocks), edge_count(blocks[0].shape[1])))
    streams = np.random.default_rng(seed).spawn(len(blocks))
    with track(progress, len(blocks), "SparCC") as advance:
        for row, block, stream in zip(edges, blocks, streams, strict=True):
            row[:] = to_edges(sparcc_correlation(block, draws=draws, rng=stream))
            advance(1)
    return edges, f"Edges are SparCC correlations ({counted(draws, 'draw')}, rng={seed})."
