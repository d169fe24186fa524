"""One network per subject, from repeated samples of taxon counts."""

import time
from collections.abc import Hashable
from typing import Any

import numpy as np
import pandas as pd

from netspectest._core.design_columns import announce
from netspectest._core.edges import Array, edge_count, to_edges
from netspectest._core.errors import InputError, and_, counted, listing, quote, warn
from netspectest._core.memory import require_memory
from netspectest._core.options import Rng, check_choice, check_count, resolve_seed
from netspectest._core.progress import Progress, track
from netspectest._core.remedies import Call, Option
from netspectest._core.tables import factorize
from netspectest.correlation._compositions import (
    Tables,
    Wholes,
    in_table,
    log_ratios,
    nodes_of,
    select_tables,
    steps_of,
)
from netspectest.correlation._equalize import equalized
from netspectest.correlation._estimators import (
    announce_fits,
    estimator_name,
    fitted_partial,
    is_estimator,
)
from netspectest.correlation._samples import SampleTable, refuse
from netspectest.correlation._shrinkage import shrink, shrink_partial
from netspectest.correlation._sparcc import sparcc_correlation
from netspectest.correlation._taxa import FEWER_TAXA, TABLE, Taxa, TaxonChoice
from netspectest.data.provenance import LogRatioEdges, SparCCEdges, Step
from netspectest.population import Population

METHODS = ("shrinkage", "partial", "sparcc")
# Rough seconds on one core, for each edge of each network: of compare, and of one SparCC draw.
_COMPARE_SECONDS, _DRAW_SECONDS = 6e-6, 1.5e-7
_LONG_SECONDS = 120
_ONE_EACH = "With one sample per subject, use " + Call("compare_correlations") + "."


def counts_population(
    samples: SampleTable,
    by: list[Hashable],
    choice: TaxonChoice,
    *,
    method: Any,
    pseudocount: float,
    min_samples: int,
    equalize: bool,
    draws: int,
    rng: Rng,
    progress: Progress,
) -> Population:
    """Correlate the taxa over the samples of each value of `by`, as `from_counts` describes."""
    if not is_estimator(method):
        check_choice("method", method, METHODS)
    if method == "sparcc" and samples.parts:
        raise InputError(
            "SparCC is defined within one table of counts, and has no correlation between two. "
            "Give one table, or use " + Option("method", "shrinkage") + "."
        )
    least, seed = check_count("min_samples", min_samples, 2), resolve_seed(rng)
    cautions = list(samples.cautions)
    members: dict[Any, Array] = {}
    short: tuple[tuple[str, str], ...] = ()

    def draw(wholes: Wholes) -> Wholes:
        nonlocal members, short
        # Two samples give an empty network, and equalizing would make every network so.
        fewest = max(least, 3) if equalize else least
        members, short = _members(wholes, samples.meta, by, fewest, cautions)
        return equalized(wholes, members, seed, cautions) if equalize else wholes

    tables = select_tables(samples, choice, cautions, draw)
    steps: list[Step | str] = list(steps_of(tables))
    draws = check_count("draws", draws, 0)
    steps += _check_cost(tables, len(members), draws if method == "sparcc" else 0)
    subjects = _subject_table(samples.meta, members, by, steps)
    drawn = np.all([taxa.depth > 0 for taxa in tables.values()], axis=0)
    members = {name: rows[drawn[rows]] for name, rows in members.items()}
    effort = _sampling_effort(tables, members, subjects)
    recipe: Step
    if method == "sparcc":
        _check_for_sparcc(tables[""], draws)
        announce(subjects.assign(**{name: effort[name] for name in effort if name not in subjects}))
        blocks = [tables[""].counts.to_numpy()[rows] for rows in members.values()]
        edges, recipe = _sparcc_edges(blocks, draws, seed, progress)
    else:
        edges, intensity, recipe = _log_ratio_edges(tables, members, method, pseudocount, progress)
        if intensity:
            effort = {"n_samples": effort["n_samples"], "intensity": intensity} | effort
        if empty := [name for name, share in zip(members, intensity, strict=False) if share == 1]:
            cautions.append(
                f"The samples of {listing(empty)} are too few or too alike to estimate any "
                "correlation, so those networks are empty."
            )
    subjects = subjects.assign(**{name: effort[name] for name in effort if name not in subjects})
    for caution in cautions:
        warn(caution)
    return Population._from_edges(
        edges,
        subjects,
        nodes_of(tables),
        steps=(recipe, *steps, *cautions),
        left_out=short,
        **samples.about,
    )


def _sampling_effort(
    tables: Tables, members: dict[Any, Array], subjects: pd.DataFrame
) -> dict[str, Any]:
    """Return the columns that say how many samples and reads each network has."""
    effort: dict[str, Any] = {"n_samples": [len(rows) for rows in members.values()]}
    column = "read_depth" if "depth" in subjects else "depth"  # theirs may be of soil or water
    depths = {name: taxa.depth for name, taxa in tables.items() if not taxa.are_proportions}
    if depths:
        depths = {"": np.sum(list(depths.values()), axis=0)} | depths
    for name, depth in depths.items():
        medians = [float(np.median(depth[rows])) for rows in members.values()]
        effort[f"read_depth_{name}" if name else column] = medians
    return effort


def _check_cost(tables: Tables, n_networks: int, draws: int) -> list[str]:
    """Say at once what a table of very many taxa will cost, and refuse what cannot fit."""
    n_taxa = sum(len(taxa.nodes) for taxa in tables.values())
    size = n_networks * edge_count(n_taxa)
    require_memory(8 * size, f"Holding {n_networks:,} networks of {n_taxa:,} taxa", FEWER_TAXA)
    seconds = size * (_COMPARE_SECONDS + draws * _DRAW_SECONDS)
    if seconds < _LONG_SECONDS:
        return []
    counts = np.hstack([taxa.counts for taxa in tables.values()])
    typical = int(np.median(np.count_nonzero(counts, axis=0)))
    notice = (
        f"{n_taxa:,} taxa make {edge_count(n_taxa):,} edges in each of {n_networks:,} networks. "
        f"Building and comparing them needs about {16 * size / 1e9:.1f} GB, and roughly "
        f"{seconds / 60:,.0f} minutes on one core. Half of the taxa are seen in at most "
        f"{typical:,} of {counted(len(counts), 'sample')}. "
    ) + FEWER_TAXA
    warn(notice)
    return [notice]


def _check_for_sparcc(taxa: Taxa, draws: int) -> None:
    if draws == 0:
        refuse(
            taxa.counts,
            taxa.counts.to_numpy() == 0,
            TABLE,
            "With " + Option("draws", 0) + " none may be zero.",
        )
    elif taxa.are_proportions:
        raise InputError(
            "SparCC's draws need read counts, and these values look like proportions. Pass the "
            "counts, or use " + Option("method", "shrinkage") + "."
        )


def _members(
    tables: Wholes, samples: pd.DataFrame, by: list[Hashable], least: int, cautions: list[str]
) -> tuple[dict[Any, Array], tuple[tuple[str, str], ...]]:
    """Return the rows of each subject that has enough samples with reads, and who has not."""
    ids = next(iter(tables.values())).counts.index
    codes, labels = zip(*(_subject_codes(samples, name, ids) for name in by), strict=True)
    has_reads = np.all([taxa.depth > 0 for taxa in tables.values()], axis=0)
    for table, taxa in tables.items():
        if len(empty := ids[taxa.depth == 0]):
            reads = "reads" if len(taxa.names) == len(taxa.positions) else "classified reads"
            cautions.append(in_table(table, f"Left out samples with no {reads}: {listing(empty)}."))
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
            f"No value of {listing(by)} has {least} samples with reads. Each network is "
            "estimated from the repeated samples of one subject, cage or site: name that column "
            "with " + Option("by") + ". " + _ONE_EACH
        )
    if short:
        cautions.append(f"Left out {listing(short, 20)}, with fewer than {least} samples.")
    return members, tuple((str(name), f"fewer than {least} samples") for name in short)


def _subject_codes(samples: pd.DataFrame, name: Any, ids: pd.Index) -> tuple[Array, list[Any]]:
    if not isinstance(name, Hashable) or name not in samples:
        raise InputError(
            Option("by", name) + f" is not a column of meta, which has "
            f"{listing(samples.columns, 15)}. Name the column that says whose each sample is. "
            + _ONE_EACH
        )
    column = samples[name]
    if (blank := (column.isna() | (column.map(str).map(str.strip) == "")).to_numpy()).any():
        raise InputError(
            f"Column {quote(name)} of meta has no value for sample {listing(ids[blank])}. Fill it "
            "in, or remove those rows from meta."
        )
    return factorize(column)


def _subject_table(
    samples: pd.DataFrame, members: dict[Any, Array], by: list[Hashable], notes: list[Step | str]
) -> pd.DataFrame:
    """Return one row per subject, with the columns that no subject's samples disagree on."""
    groups = list(members.values())
    varying = {}
    for name, column in samples.items():
        codes = pd.factorize(column.map(str).where(column.notna()))[0]
        mixed = [who for who, rows in members.items() if len(set(codes[rows]) - {-1}) > 1]
        if mixed:
            varying[name] = (
                f"Column {quote(name)} changes within {listing(mixed, 3)}, so it does not describe "
                "a whole network. Correct it if that is a slip, or build a network for each of a "
                "subject's values by giving " + Call("from_counts") + " "
            ) + (Option("by", [*by, name]) + ".")
    if varying:
        notes.append(f"Did not carry over {listing(varying, 12)}: they vary within a network.")
    kept = samples.drop(columns=list(varying)).iloc[np.concatenate(groups)]
    owners = np.repeat(np.arange(len(groups)), [len(rows) for rows in groups])
    subjects = kept.groupby(owners).first().reset_index(drop=True)
    subjects.attrs["left_out"] = varying  # for whoever later asks for such a column
    return subjects


def _log_ratio_edges(
    tables: Tables, members: dict[Any, Array], method: Any, pseudocount: float, progress: Progress
) -> tuple[Array, list[float], Step]:
    """Return the edges, each network's intensity if the method shrinks, and the recipe."""
    added = [taxa.pseudocount(pseudocount) for taxa in tables.values()]
    counts = [taxa.counts.to_numpy() for taxa in tables.values()]
    edges = np.empty((len(members), edge_count(sum(own.shape[1] for own in counts))))
    intensities, absent = [], False
    with track(progress, len(members), "Networks") as advance:
        for k, (name, rows) in enumerate(members.items()):
            ratios = np.hstack(list(map(log_ratios, [own[rows] for own in counts], added)))
            # Unseen taxa all mirror the geometric mean, and would correlate perfectly.
            unseen = np.hstack([~own[rows].any(axis=0) for own in counts])
            ratios[:, unseen | (np.ptp(ratios, axis=0) < 1e-12)] = 0
            absent |= bool(unseen.any())
            if is_estimator(method):
                started = time.process_time()
                matrix = fitted_partial(method, ratios, f"the samples of {quote(name)}")
                if k == 0:
                    announce_fits(method, time.process_time() - started, len(members))
            else:
                matrix, intensity = (shrink_partial if method == "partial" else shrink)(ratios)
                intensities.append(intensity)
            edges[k] = to_edges(matrix)
            advance(1)
    estimator = estimator_name(method) if is_estimator(method) else ""
    kind = "shrinkage partial correlations" if method == "partial" else "shrinkage correlations"
    if estimator:
        kind = f"partial correlations, by {estimator},"
    amounts = and_(dict.fromkeys(f"{amount:g}" for amount in added))
    note = f"Edges are {kind} of centred log-ratios (pseudocount {amounts})"
    if absent:
        note += "; a taxon that none of a network's samples holds has edges of 0 there"
    recipe = LogRatioEdges(
        note + ".",
        pseudocount=added[0],
        absent_taxa=absent,
        partial=method != "shrinkage",
        estimator=estimator,
        pseudocounts=tuple(added) if len(set(added)) > 1 else (),
    )
    return edges, intensities, recipe


def _sparcc_edges(
    blocks: list[Array], draws: int, seed: int, progress: Progress
) -> tuple[Array, Step]:
    edges = np.empty((len(blocks), edge_count(blocks[0].shape[1])))
    streams = np.random.default_rng(seed).spawn(len(blocks))
    with track(progress, len(blocks), "SparCC") as advance:
        for row, block, own in zip(edges, blocks, streams, strict=True):
            row[:] = to_edges(sparcc_correlation(block, draws=draws, rng=own))
            advance(1)
    note = f"Edges are SparCC correlations ({counted(draws, 'draw')}, rng={seed})."
    return edges, SparCCEdges(note, draws=draws)
