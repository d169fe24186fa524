"""Give every subject the same number of samples, and every sample the same number of reads."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from netspectest._core.edges import Array
from netspectest._core.errors import listing
from netspectest._core.options import stream
from netspectest._core.remedies import Option
from netspectest.correlation._compositions import Wholes, in_table
from netspectest.data.provenance import EqualizedSamples

UNEQUAL = 0.05  # the p-value below which the groups' depths or sizes are taken to differ
_FAILED = 0.1  # a sample with under this share of its subject's usual reads is drawn last
_MOST_READS = 10**9  # NumPy's limit for drawing without replacement


def equalized(tables: Wholes, members: dict[Any, Array], seed: int, cautions: list[str]) -> Wholes:
    """Return the counts that are drawn. The samples that are not drawn are left with none."""
    generator = stream(seed, "equalize")
    sizes = np.array([len(rows) for rows in members.values()])
    size = int(sizes.min())
    chosen, depths = {}, np.array([taxa.depth for taxa in tables.values()])
    for name, rows in members.items():
        order = generator.permutation(rows)
        failed = (depths[:, order] < _FAILED * np.median(depths[:, rows], axis=1)[:, None]).any(0)
        chosen[name] = np.sort(order[np.argsort(failed, kind="stable")][:size])
    # The number of samples per subject that would put the most samples to use.
    best = max(np.unique(sizes).tolist(), key=lambda n: n * (sizes >= n).sum())
    if best * (sizes >= best).sum() > 1.5 * size * len(sizes):
        fewest = [name for name, rows in members.items() if len(rows) == size]
        cautions.append(
            f"Equalizing leaves {size} samples to every subject, since {listing(fewest, 3)} has no "
            "more. " + Option("min_samples", best) + f" would keep {best} samples of each of "
            f"{(sizes >= best).sum()} subjects, out of {len(sizes)}."
        )
    used = np.isin(np.arange(depths.shape[1]), np.concatenate(list(chosen.values())))
    drawn = {}
    for table, taxa in tables.items():
        counts, depth, reads = taxa.counts.to_numpy() * used[:, None], taxa.depth * used, None
        note = f"Drew {size} samples of each subject at random"
        if taxa.are_reads:
            reads = int(depth[used].min())
            if reads < _FAILED**2 * np.median(depth[used]):
                caution = (
                    f"Equalizing leaves {reads:,} reads to every sample, since "
                    f"{listing(taxa.counts.index[depth == reads], 3)} has no more. Take the "
                    "shallowest samples out of meta to keep more."
                )
                cautions.append(in_table(table, caution))
            counts[used], depth[used] = rarefy(counts[used], depth[used], reads, generator), reads
            note += f", and {reads:,} reads of each sample"
        else:
            note += "; the values are not reads, so depth is as it was"
        step = EqualizedSamples(f"{note} (rng={seed}).", samples=size, reads=reads)
        frame = pd.DataFrame(counts, taxa.counts.index)
        drawn[table] = replace(taxa, counts=frame, depth=depth, steps=(*taxa.steps, step))
    return drawn


def rarefy(counts: Array, depth: Array, reads: Any, generator: np.random.Generator) -> Array:
    """Draw `reads` of each sample's `depth` reads, without replacement.

    `depth` includes the reads of taxa that `counts` no longer has.
    """
    drawn = np.zeros(counts.shape)
    left, wanted = depth.astype(np.int64), np.broadcast_to(reads, depth.shape).astype(np.int64)
    for k, column in enumerate(counts.T.astype(np.int64)):
        if depth.max() < _MOST_READS:
            taken = generator.hypergeometric(column, left - column, wanted)
        else:  # of so many reads, replacement makes no difference
            taken = np.minimum(generator.binomial(wanted, column / np.maximum(left, 1)), column)
        drawn[:, k], left, wanted = taken, left - column, wanted - taken
    return drawn


def medians_text(values: Array, codes: Array, labels: list[Any]) -> str:
    """Return each group's label and median, for a message."""
    medians = (np.median(values[codes == code]) for code in range(len(labels)))
    texts = (f"{value:,.0f}" if value >= 10 else f"{value:.2g}" for value in medians)
    return listing(map("{} {}".format, labels, texts), quoted=False)


def matched_amounts(amounts: Array, codes: Array) -> Array:
    """Return, for each amount, the lowest that any group has at the same quantile."""
    groups = [codes == code for code in range(codes.max() + 1)]
    places = np.empty(len(amounts))
    for rows in groups:
        places[rows] = (np.argsort(np.argsort(amounts[rows], kind="stable")) + 0.5) / rows.sum()
    quantiles = [np.quantile(amounts[rows], places, method="hazen") for rows in groups]
    return np.asarray(np.min([amounts, *quantiles], axis=0).round())
