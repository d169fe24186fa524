"""From the two ways to call a test, ``f(a, b, ...)`` and ``f(pop, by=...)``, to one form."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from netspectest._core.design_columns import checked_column
from netspectest._core.edges import Array
from netspectest._core.errors import InputError, counted, listing, quote
from netspectest._core.remedies import Call, LeaveOut, Option, OptionName, message_of
from netspectest._core.rows import reorder_nodes, stack_rows
from netspectest._core.tables import factorize, network_names, node_order, row_noun
from netspectest.data.population import Population
from netspectest.data.provenance import Logarithms, Ranks

_WIDEST_SCALE = 1e100
SUBJECT_COLUMNS = ("subject", "participant_id")


@dataclass(frozen=True)
class Groups:
    """A population whose networks each belong to one of two or more groups."""

    population: Population
    by: str
    codes: Array  # each network's position in `labels`
    labels: list[Any]
    warnings: tuple[str, ...]  # about networks that were left out

    @property
    def sizes(self) -> dict[Any, int]:
        """The number of networks in each group."""
        return dict(zip(self.labels, np.bincount(self.codes).tolist(), strict=True))


def resolve_groups(groups: Sequence[Any], by: str, least: int = 2) -> Groups:
    """Return the groups of a call, without wholly missing networks, each of `least` or more."""
    population, by = gather(groups, by)
    labels_before = factorize(checked_column(population.meta, by, "by"))[1]
    population, messages = drop_missing(population)
    codes, labels = factorize(population.meta[by])
    if len(labels_before) < 2:
        raise InputError(
            f"Column {quote(by)} has only the value {quote(labels[0])}, so there is nothing to "
            "compare. Choose a column with two or more groups."
        )
    sizes = dict.fromkeys(labels_before, 0) | dict(zip(labels, np.bincount(codes), strict=True))
    if small := [label for label, size in sizes.items() if size < least]:
        remedy = "Merge small groups, or leave them out with " + LeaveOut() + "."
        if len(small) > 2 and pd.api.types.is_numeric_dtype(population.meta[by]):
            remedy = "For a continuous predictor, use " + Option("continuous", True) + "."
        elif len(small) == len(sizes) and "n_samples" in population.meta:
            remedy = (
                "Each group's samples were pooled into one network. With one sample from each "
                "subject, test the table itself with " + Call("compare_correlations") + "."
            )
        others = f" (nor do {listing(small[1:])} have enough)" if small[1:] else ""
        raise InputError(
            f"Group {quote(small[0])} of column {quote(by)} has "
            f"{counted(int(sizes[small[0]]), 'usable network')}{others}, and this test needs at "
            f"least {least} in each. " + remedy
        )
    return Groups(population, by, codes, labels, messages)


def gather(groups: Sequence[Any], by: str) -> tuple[Population, str]:
    """Return one population, and the name of its column to test."""
    if len(groups) == 2 and isinstance(groups[1], str):
        groups, by = groups[:1], groups[1]
    if len(groups) > 1:
        groups = [_stack([_as_population(group, k) for k, group in enumerate(groups, 1)], by)]
    if not groups or not isinstance(groups[0], Population):
        raise InputError(
            "Pass two or more groups of networks, as in f(a, b), or one Population and a column "
            "of its meta, as in f(pop, by='group')."
        )
    _check_scale(groups[0])
    return groups[0], by


def _check_scale(population: Population) -> None:
    """Refuse weights whose squares, or sums of them, would overflow or vanish."""
    sizes = [np.fmax.reduce(np.abs(row), initial=0) for row in population._rows()]
    largest = float(max(sizes))
    if largest and not 1 / _WIDEST_SCALE < largest < _WIDEST_SCALE:
        raise InputError(
            f"The largest weight, in {network_names(population.meta)[np.argmax(sizes)]}, has "
            f"magnitude {largest:.3g}, so the variances cannot be computed. Rescale the weights, "
            "which changes no test. If that value marks a missing edge, write NaN instead."
        )


def drop_missing(population: Population) -> tuple[Population, tuple[str, ...]]:
    """Leave out networks with no observed edge, and return a message that names them."""
    empty = population.n_missing == len(population.edge_index)
    if not empty.any():
        return population, ()
    if empty.all():
        raise InputError("Every edge of every network is missing (NaN). Check the input.")
    names = np.array(network_names(population.meta))[empty]
    message = (
        f"Left out {counted(len(names), 'network')} with every edge missing: "
        f"{listing(names, 50, quoted=False)}."
    )
    return population.leave_out(empty, "every edge is missing"), (message,)


def differs_by_group(values: Array, codes: Array) -> float:
    """Return the Kruskal-Wallis p-value for one number per network, or 1 if all are equal."""
    if np.ptp(values) == 0:
        return 1.0
    from scipy import stats

    return float(stats.kruskal(*(values[codes == code] for code in np.unique(codes))).pvalue)


def missingness_warning(missing: Array, codes: Array, labels: Sequence[Any]) -> str | None:
    """Return a warning if the number of missing edges per network differs by group."""
    if differs_by_group(missing, codes) > 0.05:
        return None
    return uneven_missingness({label: missing[codes == k].mean() for k, label in enumerate(labels)})


def uneven_missingness(means: dict[Any, float]) -> str:
    """Return that warning, given each group's missing edges per network."""
    each = listing((f"{label} {mean:,.1f}" for label, mean in means.items()), quoted=False)
    return (
        f"Missingness differs by group (missing edges per network: {each}). If whatever removed "
        "those edges also changes the observed ones, such as motion or poor coverage, the result "
        "reflects that too."
    )


def repeats_warning(meta: pd.DataFrame, remedy: str, *, families: bool = False) -> tuple[str, ...]:
    """Return a warning if subjects repeat, for a test that takes each row as independent.

    `remedy` leads up to the option. Set `families` where the test also takes ``family=``.
    """
    for column in SUBJECT_COLUMNS:
        if column in meta and 1 < meta[column].nunique() < meta[column].count():
            message = (
                "If these are repeated measurements, the p-value is wrong. Column "
                f"{column!r} repeats, but each {row_noun(meta)} was taken as independent: {remedy} "
                + Option("subject", column)
            )
            if families:
                message += ", or " + Option("family", column) + " to keep the repeats apart"
            return (message + ".",)
    return ()


def describe_sizes(sizes: dict[Any, int]) -> str:
    """Return 'control (83), patient (69)'."""
    return listing((f"{label} ({size:,})" for label, size in sizes.items()), 12, quoted=False)


def _as_population(group: Any, number: int) -> Population:
    try:
        return group if isinstance(group, Population) else Population(group)
    except InputError as error:
        raise InputError(f"In group {number}: " + message_of(error)) from error


def _stack(parts: list[Population], by: str) -> Population:
    """Join separate groups, aligned by node name, with their labels in column `by`."""
    first, sparse = parts[0], all(part._is_sparse for part in parts)
    blocks = []
    for number, part in enumerate(parts, 1):
        if part.n_nodes != first.n_nodes and not (_is_named(part) and _is_named(first)):
            raise InputError(
                f"Group {number} has {part.n_nodes} nodes, but group 1 has {first.n_nodes}. Every "
                "network needs the same nodes."
            )
        if _is_named(part) != _is_named(first) and set(part.nodes.index) != set(first.nodes.index):
            raise InputError(
                f"Only one of groups 1 and {number} names its nodes, so they cannot be aligned. "
                "Name the other's with Population(networks, nodes=...)."
            )
        order = node_order(part.nodes.index, first.nodes.index, f"group {number}", "group 1")
        blocks.append(_aligned(part, order, first, number, sparse))
    _check_transforms(parts)
    meta = pd.concat([part.meta for part in parts], ignore_index=True)
    labels = _own_labels(parts, by) or [f"group {k + 1}" for k in range(len(parts))]
    meta[by] = pd.Categorical.from_codes(
        np.repeat(np.arange(len(parts)), [len(part) for part in parts]), pd.Index(labels)
    )
    left_out = tuple(dict.fromkeys(entry for part in parts for entry in part._about.left_out))
    simulated = any(part.simulated for part in parts)
    return first._with(stack_rows(blocks), meta, simulated=simulated, left_out=left_out)


def _aligned(part: Population, order: Array, first: Population, number: int, sparse: bool) -> Any:
    """Return a group's rows in the columns of the first, whose node k is its ``order[k]``."""
    if part.edge_index.is_triangle and first.edge_index.is_triangle:
        return reorder_nodes(part._values if sparse else part.to_edges(), order)
    if part.directed != first.directed:
        raise InputError(
            f"Only one of groups 1 and {number} is directed. Give both the same "
            + OptionName("directed")
            + "."
        )
    index, columns = part.edge_index.on_nodes(order)
    if not index.equals(first.edge_index):
        cause = "Select the same edges in both"
        if index.has_all_pairs and first.edge_index.has_all_pairs:
            cause = "Self-connections were kept where they vary within a group. Read both as one"
            cause += " population, with a column for the group"
        raise InputError(
            f"Group {number} has other edges than group 1 ({len(index):,} and "
            f"{len(first.edge_index):,}). {cause}."
        )
    return part.to_edges().take(columns, axis=1)


def _check_transforms(parts: list[Population]) -> None:
    """Refuse logarithms and ranks that were taken group by group, as both depend on the others.

    Ranks within each group would hide every difference, and unequal offsets would invent some.
    """
    first, *others = (
        [step for step in part.steps if isinstance(step, Logarithms | Ranks)] for part in parts
    )
    total = sum(map(len, parts))
    ranked_apart = any(isinstance(step, Ranks) and step.n_networks < total for step in first)
    if ranked_apart or any(steps != first for steps in others):
        raise InputError(
            "The groups' weights are not on one scale, because log() or rank() was applied to "
            "each group apart, or to only some. Apply it to one population that holds them all."
        )


def _is_named(population: Population) -> bool:
    return not population.nodes.index.equals(pd.RangeIndex(population.n_nodes))


def _own_labels(parts: list[Population], by: str) -> list[Any]:
    """Return the groups' labels if each has one of its own in column `by`."""
    if not all(by in part.meta and part.meta[by].nunique(dropna=False) == 1 for part in parts):
        return []
    labels = pd.Series([part.meta[by].iloc[0] for part in parts])
    return labels.tolist() if labels.is_unique and not labels.hasnans else []
