"""Statistics of the matrix Z, for many labellings at once."""

from collections.abc import Callable

import numpy as np
from scipy import special

from netspectest._core.edges import Array, node_count
from netspectest._core.threads import slices
from netspectest.permutation import _kernels
from netspectest.permutation._view import View

# An edge that separates the groups perfectly has an infinite t. This floor under its share of
# unexplained variance keeps t finite, and clear of float32 rounding.
UNEXPLAINED_FLOOR = 1e-5

_PANEL = 64  # rows of Z multiplied at once


class Scales:
    """What the statistics need to know about a view, whatever the labelling."""

    def __init__(self, view: View, rank: int, t_threshold: float) -> None:
        self.rank, self.n_nodes = rank, node_count(len(view.df))
        self.df = view.df.astype(np.float32)
        self.n_edges = max(1, int(np.count_nonzero(view.df)))
        self.degrees = _kernels.node_sums(np.sign(self.df)[None], self.n_nodes)[0]
        self.degree_roots = np.sqrt(np.maximum(self.degrees, 1))
        self.cuts = _cuts(view.df, view.model.df, rank, t_threshold)


def _cuts(df: Array, full_df: int, rank: int, t_threshold: float) -> Array:
    """Return each edge's Z^2 with the p-value that `t_threshold` has on a complete edge."""
    tail = 2 * special.stdtr(full_df - rank, -t_threshold)
    levels = np.arange(df.max() + 1)
    cuts = levels * (1 - special.betaincinv(np.maximum(levels - rank, 1) / 2, rank / 2, tail))
    # An edge exactly at the threshold, as happens in binary data, is always below it.
    return np.asarray((cuts * (1 + 2e-6) + 1e-9)[df], np.float32)


class _Cached:
    """`functools.cached_property` without Python 3.11's lock, which all threads would share."""

    def __init__(self, function: Callable[["Batch"], Array]) -> None:
        self._function = function

    def __get__(self, batch: "Batch", owner: type) -> Array:
        value = vars(batch)[self._function.__name__] = self._function(batch)
        return value


class Batch:
    """Z for some labellings, as (labellings, directions, edges).

    With more than two groups there is one direction per group, and the squares of each
    direction's statistic add up.
    """

    def __init__(self, scores: Array, scales: Scales, workspace: Array | None = None) -> None:
        self.scores, self.scales, self._workspace = scores, scales, workspace
        self._rows = scores.reshape(-1, scores.shape[2])

    @_Cached
    def squares(self) -> Array:
        """Z^2 of each edge: the share of its variance that is explained, times its df."""
        if self.scores.shape[1] == 1:
            return np.square(self._rows)
        return np.asarray(np.einsum("lde,lde->le", self.scores, self.scores))

    @_Cached
    def node_squares(self) -> Array:
        """The diagonal of Z^2."""
        return _kernels.node_sums(self.squares, self.scales.n_nodes)

    @_Cached
    def node_scores(self) -> Array:
        """Each node's sum of Z^2, in the standard units that independent edges would have."""
        excess = self.node_squares - self.scales.rank * self.scales.degrees
        return np.asarray(excess / (self.scales.degree_roots * np.sqrt(2 * self.scales.rank)))

    @_Cached
    def strengths(self) -> Array:
        """Each node's sum of Z, as (labellings, directions, nodes)."""
        sums = _kernels.node_sums(self._rows, self.scales.n_nodes).astype(float)
        return sums.reshape(*self.scores.shape[:2], -1)

    @_Cached
    def subnetworks(self) -> Array:
        """The largest extent and intensity of a connected set of edges above the threshold."""
        scales = self.scales
        return _kernels.largest_subnetworks(
            self.squares, scales.cuts, scales.df, scales.rank, UNEXPLAINED_FLOOR, scales.n_nodes
        )

    def matrices(self, mirror: bool) -> Array:
        """Return each Z as a matrix: its upper triangle, or whole if `mirror`."""
        assert self._workspace is not None
        matrices = self._workspace[int(mirror), : len(self._rows)]
        _kernels.fill(self._rows, matrices, mirror)
        return np.asarray(matrices)


Statistic = Callable[[Batch], Array]


def triangles(batch: Batch) -> Array:
    """Tr(Z^3) / sqrt(6) for Z scaled as in the paper, which takes it to be N(0, 1)."""
    upper = batch.matrices(mirror=False)
    total = np.zeros(len(upper))
    # Each triangle i < j < k is counted once, in the panel of its middle node.
    for j in panels(batch.scales.n_nodes):
        paths = upper[:, : j.stop, j] @ upper[:, j, j.start :]
        total += _kernels.inner(paths, upper, 0, j.start)
    theta = total.reshape(len(batch.scores), -1) * np.sqrt(6 / batch.scales.n_nodes**3)
    return np.asarray(theta[:, 0] if theta.shape[1] == 1 else np.linalg.norm(theta, axis=1))


def low_rank(batch: Batch) -> Array:
    """Tr(Z^4) / n, for the same scale."""
    whole = batch.matrices(mirror=True)
    total = np.zeros(len(whole))
    # Z^2 is symmetric, so a panel needs only the part from its diagonal block onward.
    for i in panels(batch.scales.n_nodes):
        square = whole[:, i.start :] @ whole[:, :, i]
        block = np.ascontiguousarray(square[:, : i.stop - i.start])
        total += 2 * _kernels.inner(square, square, 0, 0) - _kernels.inner(block, block, 0, 0)
    return np.asarray(total.reshape(len(batch.scores), -1).sum(axis=1) / batch.scales.n_nodes**3)


def panels(n_nodes: int) -> list[slice]:
    """Cut the nodes into runs, so that products can skip what symmetry already gives."""
    runs = slices(n_nodes, max(_PANEL, n_nodes // 8))
    if len(runs) > 1 and n_nodes - runs[-1].start < _PANEL // 2:
        runs[-2:] = [slice(runs[-2].start, n_nodes)]
    return runs


def energy(batch: Batch) -> Array:
    """The mean of Z^2 over the edges: Tr(Z^2), scaled."""
    return np.asarray(batch.node_squares.sum(axis=1, dtype=float) / (2 * batch.scales.n_edges))


def mean(batch: Batch) -> Array:
    """The size of the sum of Z."""
    totals = batch.strengths.sum(axis=2) / (2 * np.sqrt(batch.scales.n_edges))
    return np.asarray(np.linalg.norm(totals, axis=1))


def strengths(batch: Batch) -> Array:
    """The variance of the nodes' sums of Z."""
    return np.asarray((batch.strengths / batch.scales.degree_roots).var(axis=2).sum(axis=1))


def hub(batch: Batch) -> Array:
    """The largest size of a node's sum of Z."""
    sizes = np.linalg.norm(batch.strengths, axis=1) / batch.scales.degree_roots
    return np.asarray(sizes.max(axis=1))


def node(batch: Batch) -> Array:
    """The largest entry on the diagonal of Z^2."""
    return np.asarray(batch.node_scores.max(axis=1))


def edge(batch: Batch) -> Array:
    """The largest size of an entry of Z."""
    return np.asarray(np.sqrt(batch.squares.max(axis=1)))


def extent(batch: Batch) -> Array:
    """The network-based statistic: the most edges in a subnetwork."""
    return batch.subnetworks[:, 0]


def intensity(batch: Batch) -> Array:
    """The network-based statistic: the largest sum of a subnetwork's |t| above the threshold."""
    return batch.subnetworks[:, 1]
