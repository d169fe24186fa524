"""The nodes' systems, and each network's mean weight within and between them."""

import re
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import linalg, sparse, stats
from scipy.cluster import hierarchy
from scipy.sparse.linalg import LinearOperator, eigsh

from netspectest._core.edges import Array
from netspectest._core.progress import checkpoint
from netspectest._core.taxonomy import display_names, rank_table
from netspectest._core.threads import slices
from netspectest.data.edge_index import EdgeIndex
from netspectest.population import Population

_MOST = 10  # modules, or named taxa: 55 pairs can still be read, and tested with some power
_DIRECT = 1500  # nodes, above which a direct eigensolver would hold up the program for seconds
_COLUMNS = ("system", "network", "community")
# How atlases write a node's system in its name: Schaefer's 7 and 17 networks (Yeo's and Kong's),
# Gordon's communities, and CONN's networks.
_ATLAS_WORD = re.compile(
    r"(?<![a-z])(?:"
    r"(?:Vis|Visual|SomMot|DorsAttn|SalVentAttn|SalVenAttn|Limbic|Cont|Default)[ABC]?"
    r"|VisCent|VisPeri|TempPar|Aud|Auditory|Language|Salience|SMhand|SMmouth|FrontoParietal"
    r"|CinguloOperc|CinguloParietal|MedialParietal|ParietoOccip|RetrosplenialTemporal"
    r"|DorsalAttn|VentralAttn|DefaultMode|SensoriMotor|DorsalAttention|Cerebellar"
    r")(?![a-z])",
    re.IGNORECASE,
)
_SIDE = re.compile(r"(?<![a-z])(?:l|r|lh|rh|left|right)(?![a-z])", re.IGNORECASE)


@dataclass(frozen=True)
class Systems:
    """The system of each node, and where that came from."""

    codes: Array  # positions in `names`, or -1 for a node in no system
    names: pd.Index
    source: str  # "column", "names", "modules", or a rank such as "phylum"

    @property
    def labels(self) -> pd.Series:
        """Each node's system by name, or NaN."""
        return pd.Series(self.names).reindex(self.codes).reset_index(drop=True)

    def pairs(self, index: EdgeIndex) -> tuple[pd.DataFrame, Array]:
        """Return the pairs of systems that hold an edge, and each edge's pair or -1.

        In directed networks a pair is ordered, from its first system to its second.
        """
        count, ends = len(self.names), np.array([self.codes[end] for end in index.ends])
        low, high = ends if index.directed else np.sort(ends, axis=0)
        checkpoint()
        known = ends.min(axis=0) >= 0
        pair = np.full(len(low), -1)
        keys, pair[known], sizes = np.unique(
            (low * count + high)[known], return_inverse=True, return_counts=True
        )
        first, second = (self.names[side] for side in np.divmod(keys, count))
        return pd.DataFrame({"system1": first, "system2": second, "n_edges": sizes}), pair


def systems_of(population: Population, *, signs_tested: bool = False) -> Systems:
    """Return the systems that the nodes are given, or else modules found without the labels.

    Set `signs_tested` where the mean network is itself under test, as with one sample.
    """
    nodes = population.nodes
    given = _from_column(nodes) or _from_taxonomy(nodes) or _from_names(nodes)
    if given:
        return given
    typical = typical_network(population.to_edges(), signs_tested)
    return _modules(typical, population.edge_index, nodes)


def _labelled(labels: pd.Series, source: str) -> Systems:
    codes, names = pd.factorize(labels)
    return Systems(codes, pd.Index(names), source)


def _from_column(nodes: pd.DataFrame) -> Systems | None:
    if "system" in nodes and nodes["system"].count() > 1:
        return _labelled(nodes["system"], "column")
    for name, column in nodes.items():
        # A column in which no two nodes agree names the nodes, and does not group them.
        if str(name).lower() in _COLUMNS and 1 < column.nunique() < column.count():
            return _labelled(column, "column")
    return None


def _from_names(nodes: pd.DataFrame) -> Systems | None:
    found = [_ATLAS_WORD.search(name) for name in display_names(nodes)]
    words = pd.Series([match[0] if match else None for match in found], dtype=object)
    if words.count() < 0.6 * len(words) or not 1 < words.nunique() < words.count():
        return None
    return _labelled(words.fillna("other nodes"), "names")  # such as a subcortical atlas's


def _from_taxonomy(nodes: pd.DataFrame) -> Systems | None:
    """Take the highest rank that leaves no more than half of the taxa in one system.

    Most of a gut is one phylum, which would say little of where. Rare and unnamed taxa are pooled.
    """
    splits = []
    for rank, column in rank_table(nodes).items():
        sizes = column.value_counts().sort_index().sort_values(ascending=False, kind="stable")
        kept = sizes[sizes >= min(3, max(2, len(nodes) // 8))].index[:_MOST]
        if len(kept) > 1:
            labels = column.where(column.isin(kept), "other taxa")
            splits.append((max(labels.value_counts().max() / len(nodes), 0.5), str(rank), labels))
    if not splits:
        return None
    _, rank, labels = min(splits, key=lambda split: split[0])
    return _labelled(labels, rank)


def typical_network(edges: Array, unsigned: bool) -> Array:
    """Return the mean network, or the mean of the absolute weights.

    Relabelling leaves the first as it is, and flipping signs the second, so modules found in
    them can be tested as if they had been given.
    """
    typical = np.empty(edges.shape[1])
    for chunk in slices(edges.shape[1], 2**20 // len(edges)):
        part = np.abs(edges[:, chunk]) if unsigned else edges[:, chunk]
        counts = np.maximum((~np.isnan(part)).sum(axis=0), 1)
        typical[chunk] = np.nansum(part, axis=0, dtype=float) / counts
    # Rounded, so that the order of the sum cannot break a tie.
    return np.asarray(typical / (np.abs(typical).max() or 1), np.float32)


def _modules(typical: Array, index: EdgeIndex, nodes: pd.DataFrame) -> Systems:
    """Cluster the nodes by Ward's method, on the leading eigenvectors of the stronger edges."""
    # Ranks serve for correlations and for skewed counts alike. Edges below the median get nothing.
    ranks = stats.rankdata(typical, "min") / len(typical)
    checkpoint()
    strong = (typical > np.median(typical)) | (typical == typical.max()) & (typical > 0)
    affinity = index.to_matrices(np.where(strong, ranks**8, 0))
    affinity = (affinity + affinity.T) / 2
    np.fill_diagonal(affinity, 0)
    checkpoint()
    # Only ties could make the nodes' order matter, so they are put in the order of their names.
    names = np.array(display_names(nodes))
    linked = np.argsort(names, kind="stable")
    linked = linked[affinity.sum(axis=1)[linked] > 0]
    affinity = affinity[np.ix_(linked, linked)]
    count = min(_MOST, round((len(linked) / 2) ** 0.5))
    if count < 2:
        return Systems(np.zeros(len(nodes), int), pd.Index(["all nodes"]), "modules")
    # Adding the mean degree keeps a few weakly tied nodes from becoming a module (Qin and Rohe,
    # 2013, "Regularized spectral clustering under the degree-corrected stochastic blockmodel").
    degrees = affinity.sum(axis=1)
    scale = (degrees + degrees.mean()) ** -0.5
    places = _leading_vectors(affinity * scale * scale[:, None], count)
    places /= np.maximum(np.linalg.norm(places, axis=1, keepdims=True), 1e-9)
    clusters = hierarchy.fcluster(hierarchy.ward(places), count, "maxclust")
    modules = [np.flatnonzero(clusters == cluster) for cluster in pd.unique(clusters)]
    codes, titles = np.full(len(nodes), len(modules)), []
    for code, members in enumerate(sorted(modules, key=len, reverse=True)):
        strengths = affinity[np.ix_(members, members)].sum(axis=1)
        main = names[linked[members[np.argsort(-strengths, kind="stable")]]]
        codes[linked[members]] = code
        titles.append(f"module {code + 1} ({_two_of(main.tolist())})")
    return Systems(
        codes, pd.Index(titles + ["other nodes"] * (len(linked) < len(nodes))), "modules"
    )


def _leading_vectors(matrix: Array, count: int) -> Array:
    """Return the eigenvectors of a symmetric matrix's `count` largest eigenvalues, as columns."""
    n = len(matrix)
    if n <= _DIRECT:
        return np.asarray(linalg.eigh(matrix, subset_by_index=(n - count, n - 1))[1])

    def times(vector: Array) -> Array:
        checkpoint()
        return np.asarray(matrix @ vector)

    start = np.random.default_rng(0).normal(size=n)
    operator = LinearOperator((n, n), times, dtype=float)
    return np.asarray(eigsh(operator, count, which="LA", v0=start)[1])


def _two_of(names: list[str]) -> str:
    """Name the first two nodes that are not the same region on the left and the right."""
    second = [name for name in names if _SIDE.sub("", name) != _SIDE.sub("", names[0])]
    shown = [names[0], *(second or names[1:])[:1]]
    numbered = all(name.isdigit() for name in shown)
    noun = "nodes " if len(shown) > 1 else "node "
    return (noun if numbered else "") + ", ".join(shown)


def membership(sets: Array, n_sets: int) -> Any:
    """Return the sparse edges x sets matrix that marks each edge's set; -1 is in none."""
    used = np.flatnonzero(sets >= 0)
    return sparse.csr_array((np.ones(len(used)), (used, sets[used])), (len(sets), n_sets))


def mean_weights(edges: Array, members: Any) -> Array:
    """Return each network's mean weight in each set of `members`.

    A missing edge stands at its mean over the other networks, so that which edges are missing
    cannot shift a set; with none observed, the set is missing too.
    """
    sums, seen, known = np.zeros((3, len(edges), members.shape[1]))
    for chunk in slices(edges.shape[1], 2**20 // len(edges)):
        part = edges[:, chunk].astype(float)
        observed = ~np.isnan(part)
        counts = observed.sum(axis=0)
        typical = np.nansum(part, axis=0) / np.maximum(counts, 1)
        sums += np.where(observed, part, typical) @ members[chunk]
        seen += observed @ members[chunk]
        known += (counts > 0) @ members[chunk]
    return np.asarray(sums / np.where(seen > 0, known, np.nan))
