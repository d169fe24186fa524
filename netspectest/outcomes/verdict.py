"""The verdict: statistics of the whole matrix Z, joined into one p-value.

Real groups differ a little in many edges, so the broad verdict rests on one sum of squares, of
networks that are whitened across nodes and weighted to equal length. Three more statistics, with
a twentieth of the weight each, catch a difference that is confined to an edge or to some nodes.
The local verdict spreads its weight over nine statistics. Either joins its statistics by the
weighted harmonic mean of their p-values, and calibrates that on the same labellings.

References
----------
Anderson (2001). A new method for non-parametric multivariate analysis of variance. Austral
Ecology 26, 32-46.

Ng, Varoquaux, Poline, Greicius and Thirion (2016). Transport on Riemannian manifold for
connectivity-based brain decoding. IEEE Transactions on Medical Imaging 35, 208-216.

Wang, Peng and Li (2015). A high-dimensional nonparametric multivariate test for mean vector.
Journal of the American Statistical Association 110, 1658-1669.

Wilson (2019). The harmonic mean p-value for combining dependent tests. PNAS 116, 1195-1200.

Winkler, Webster, Brooks, Tracey, Smith and Nichols (2016). Non-parametric combination and related
permutation tests for neuroimaging. Human Brain Mapping 37, 1486-1511.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from netspectest._core.edges import Array
from netspectest._core.threads import slices
from netspectest.data.edge_index import EdgeIndex
from netspectest.engine import kernels
from netspectest.engine.pvalues import combine, inverse_pvalues, pvalues
from netspectest.engine.scan import (
    Reduction,
    Scores,
    largest_edge,
    largest_node,
    largest_subnetwork,
    scan,
)
from netspectest.engine.schemes import Scheme
from netspectest.engine.stages import EdgeData, balance, complete_edges, edge_scales, energies
from netspectest.engine.topology import Topology
from netspectest.engine.whitening import whiten_networks, whiten_nodes
from netspectest.outcomes.outcome import Component

SCANS = 2  # progress counts each labelling so many times, however many passes a verdict takes

_T_THRESHOLD = 3.0  # fixed, so that the user's choice of threshold cannot move the verdict
_BROAD_RIDGE = 1.0
_NODE_RIDGE, _NETWORK_RIDGE = 0.5, 1.0  # of the local verdict


def triangles(scores: Scores) -> Array:
    """Tr(Z^3) / sqrt(6) for Z scaled as in the paper, which takes it to be N(0, 1)."""
    n_nodes = scores.topology.n_nodes
    rows = scores.topology.symmetrized(scores.rows)
    traces = kernels.cubed_traces(rows, n_nodes).reshape(len(scores.values), -1)
    theta = traces / np.sqrt(6 * n_nodes**3)
    return np.asarray(theta[:, 0] if theta.shape[1] == 1 else np.linalg.norm(theta, axis=1))


def low_rank(scores: Scores) -> Array:
    """Tr(Z^4) / n for the same scale, or Tr((Z Z')^2) / n if Z is directed."""
    topology = scores.topology
    if topology.index.directed:
        matrices = topology.index.to_matrices(scores.rows)
        traces = np.square(matrices @ matrices.swapaxes(1, 2)).sum(axis=(1, 2), dtype=float)
    else:
        traces = kernels.quartic_traces(topology.symmetrized(scores.rows), topology.n_nodes)
    return np.asarray(traces.reshape(len(scores.values), -1).sum(axis=1) / topology.n_nodes**3)


def energy(scores: Scores) -> Array:
    """The mean of Z^2 over the edges: Tr(Z^2), scaled."""
    return np.asarray(scores.node_squares.sum(axis=1, dtype=float) / (2 * scores.topology.n_edges))


def mean(scores: Scores) -> Array:
    """The size of the sum of Z."""
    totals = scores.strengths.sum(axis=2) / (2 * np.sqrt(scores.topology.n_edges))
    return np.asarray(np.linalg.norm(totals, axis=1))


def strengths(scores: Scores) -> Array:
    """The variance of the nodes' sums of Z."""
    return np.asarray((scores.strengths / scores.topology.degree_roots).var(axis=2).sum(axis=1))


def hub(scores: Scores) -> Array:
    """The largest size of a node's sum of Z."""
    sizes = np.linalg.norm(scores.strengths, axis=1) / scores.topology.degree_roots
    return np.asarray(sizes.max(axis=1))


LOCAL = {
    "triangles": Component("a community that strengthens or weakens", 2),
    "mean": Component("all edges moving one way", 2),
    "strengths": Component("some nodes gaining while others lose", 2),
    "subnetwork": Component("a connected set of strong changes", 2),
    "energy": Component("many small changes", 2),
    "low rank": Component("changes within or between systems", 2),
    "node": Component("one node whose edges change", 1),
    "hub": Component("one node whose edges move one way", 1),
    "edge": Component("one connection", 1),
}
BROAD = {
    "overall": Component("changes spread over the whole network", 0.85),
    "node totals": Component("changes in the nodes' total weights", 0.05),
    "top node": Component("the node whose total weight changes most", 0.05),
    "top edge": Component("the connection that changes most", 0.05),
}
COMPONENTS = LOCAL | BROAD


@dataclass(frozen=True)
class Resampler:
    """How every stage of one verdict's data is resampled."""

    index: EdgeIndex
    scheme: Scheme
    families: Array | None
    advance: Callable[[int], None]

    def __call__(self, data: EdgeData, reductions: Mapping[str, Reduction]) -> dict[str, Array]:
        """Return each reduction of the scores, on every labelling."""
        source, statistic = data.among(self.families, efficient=True), data.statistic.two_sided()
        topology = Topology(self.index, statistic.testable)
        return scan(source, statistic, topology, self.scheme, reductions, self.advance)

    def energies(self, rows: Array, data: EdgeData) -> Array:
        """Return the sum of squared scores of other columns, which have the rows of `data`."""
        contrasts = data.among(self.families, efficient=True).contrasts
        return energies(rows, contrasts, self.scheme, data.jobs)


def null_table(data: EdgeData, run: Resampler, focus: str, uneven_gaps: bool) -> pd.DataFrame:
    """Return a verdict's components, and their combination, on every labelling. Uses up `data`."""
    broad = focus == "broad"
    run = replace(run, advance=_shared(run.advance, passes=1 if broad else 2))
    data = balance(data)
    table = {} if broad else _plain_components(data, run)
    # Whitening spreads a gap's mark over the whole network. If one group has more gaps, that
    # would pass for a difference: so only the complete edges are whitened, or else none.
    whole = complete_edges(data) if uneven_gaps else data
    data, whiten = whole or data, whole is not None
    if broad:
        table = _broad_components(data, whiten, run)
        combined = sum(part.weight * inverse_pvalues(table[name]) for name, part in BROAD.items())
    else:
        table |= _whitened_components(data, whiten, run)
        sizes = np.column_stack([_size(name, table[name]) for name in LOCAL])
        combined = combine(sizes, [part.weight for part in LOCAL.values()])
    columns = {name: table[name] for name in COMPONENTS if name in table}
    return pd.DataFrame({**columns, "combined": combined})


def _shared(advance: Callable[[int], None], passes: int) -> Callable[[int], None]:
    """Return a callback under which so many passes over the labellings count as `SCANS`."""
    done = 0

    def step(count: int) -> None:
        nonlocal done
        before, done = done, done + count
        advance(done * SCANS // passes - before * SCANS // passes)

    return step


def _plain_components(data: EdgeData, run: Resampler) -> dict[str, Array]:
    subnetworks = largest_subnetwork(data.statistic.two_sided(), _T_THRESHOLD)
    parts: dict[str, Reduction] = {"triangles": triangles, "mean": mean, "strengths": strengths}
    return run(data, parts | {"subnetwork": lambda scores: subnetworks(scores)[:, 1]})


def _whitened_components(data: EdgeData, whiten: bool, run: Resampler) -> dict[str, Array]:
    if whiten:
        data = whiten_networks(balance(whiten_nodes(data, run.index, _NODE_RIDGE)), _NETWORK_RIDGE)
    parts: dict[str, Reduction] = {"energy": energy, "low rank": low_rank, "node": largest_node}
    return run(data, parts | {"hub": hub, "edge": largest_edge})


def _broad_components(data: EdgeData, whiten: bool, run: Resampler) -> dict[str, Array]:
    """Both sums of squares are scaled to be near 1 for each direction that is tested."""
    parts: dict[str, Reduction] = {"top node": hub, "top edge": largest_edge}
    if not whiten:
        # Only the scores of single edges allow for each edge's gaps.
        return run(data, parts | {"overall": energy, "node totals": _node_energy})
    scales, topology = edge_scales(data), Topology(run.index, data.df > 0)
    rows = slices(len(data.values), 2**19 // len(scales))
    totals = np.concatenate([topology.node_sums(data.values[part] * scales) for part in rows])
    totals = totals / (np.sqrt((totals.astype(float) ** 2).sum() / data.nuisance.df) or 1)
    table = {"node totals": run.energies(totals, data)}

    copies = 1 if run.index.directed else 2  # the places that an edge has in its matrix
    data = whiten_nodes(data, run.index, _BROAD_RIDGE, scales)
    data = balance(data, lambda stage: _matrix_variances(stage, copies))
    variances, diagonals = _edge_variances(data, copies), data.diagonal_residuals()
    table |= run(data, parts | {"overall": lambda scores: _weighted(scores.squares, variances)})
    table["overall"] += run.energies(diagonals, data)
    table["overall"] /= variances.sum(dtype=float) + (diagonals**2).sum() / data.nuisance.df or 1
    return table


def _node_energy(scores: Scores) -> Array:
    return np.asarray(((scores.strengths / scores.topology.degree_roots) ** 2).mean(2).sum(1))


def _weighted(squares: Array, variances: Array) -> Array:
    """Sum each row in float64, so that rounding cannot part labellings that are equivalent."""
    return np.asarray((squares * variances).sum(axis=1, dtype=float))


def _edge_variances(data: EdgeData, copies: int) -> Array:
    """What each edge adds to the variance of a whitened matrix."""
    return np.asarray(copies * data.sd**2 * (data.df > 0), np.float32)


def _matrix_variances(data: EdgeData, copies: int) -> tuple[Array, Array]:
    """The squared length of each whitened matrix, and the variance of the entries that it has."""
    variances, diagonals = _edge_variances(data, copies), data.diagonal_residuals() ** 2
    squares = diagonals.sum(axis=1)
    for chunk in data.chunks:
        squares += data.values[:, chunk] ** 2 @ variances[chunk]
    if data.patterns is None:
        present = variances.sum(dtype=float)
    else:
        present = data.patterns[0] @ np.bincount(data.patterns[1], variances).astype(np.float32)
    return squares, present + diagonals.sum() / data.nuisance.df


def component_table(null: pd.DataFrame, components: Mapping[str, Component]) -> pd.DataFrame:
    """Return each component's observed value and its own p-value."""
    rows = {}
    for name in null.columns.drop("combined"):
        sizes = _size(name, null[name].to_numpy())
        rows[name] = null[name].iloc[0], pvalues(sizes, sizes[:1])[0], components[name].sees
    table = pd.DataFrame.from_dict(rows, orient="index", columns=["statistic", "pvalue", "sees"])
    return table.rename_axis("component")


def _size(name: str, values: Array) -> Array:
    """Only Tr(Z^3) has a sign, and either sign is evidence."""
    return np.abs(values) if name == "triangles" else values
