"""`Population`: the one validated container that every test takes."""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from html import escape
from typing import Any

import numpy as np
import pandas as pd

from netspectest._core.display import facts_html, html_block
from netspectest._core.edges import Array, node_count
from netspectest._core.errors import InputError
from netspectest._core.files import PathLike
from netspectest._core.memory import require_memory
from netspectest._core.remedies import OptionName
from netspectest._core.rows import is_binary, is_sparse, split_rows
from netspectest._core.tables import (
    column_of,
    describe_value,
    factorize,
    id_column,
    network_ids,
    network_names,
    network_table,
    node_table,
)
from netspectest.data import provenance as kinds
from netspectest.data import selection, summary, weights
from netspectest.data.edge_index import EdgeIndex
from netspectest.data.in_memory import as_sequence, read_in_memory, sources_of
from netspectest.data.migration import steps_from_notes
from netspectest.data.provenance import Provenance, Step, notes_of

__all__ = ["Population"]


class Population:
    """Networks on the same nodes, with a table that describes each network.

    The input is copied and never changed. NaN marks a missing edge. The diagonal of undirected
    networks is ignored, whatever it holds.

    Parameters
    ----------
    networks : array of shape (m, n, n), list or dict
        Arrays, DataFrames, scipy.sparse matrices or networkx graphs. DataFrames and graphs are
        aligned by node name. Undirected networks that are all sparse are kept so. A dict's keys
        are matched to the ids in `meta` where it has them.
    meta : DataFrame or dict of columns, optional
        One row per network, in the networks' order.
    nodes : list of names or DataFrame, optional
        A DataFrame is indexed by name, or has a ``node``, ``name`` or ``label`` column. Figures
        use its columns ``x``, ``y``, ``z`` (MNI millimetres) and ``system``.
    directed : bool or "columns"
        True reads entry [i, j] as the edge from node i to node j, and "columns" as the edge from j
        to i. A node's self-connection is kept if it varies between the networks.
    symmetrize : {"mean", "max", "min", "upper", "lower"}, optional
        How to make asymmetric matrices undirected. Without it, differences from rounding (below
        one part in 10,000) are averaged and larger ones are an error.
    weight : str or None
        The edge attribute that holds a graph's weights. None reads graphs as binary.
    description, citation, terms : str
        What the data are, whom to credit, and how they may be used.
    simulated : bool
        Marks the population, and every result and figure made from it, as simulated.

    Examples
    --------
    >>> import numpy as np, netspectest as nst
    >>> pop = nst.Population(np.ones((4, 3, 3)), meta={"group": ["a", "a", "b", "b"]})
    >>> len(pop[pop.meta["group"] == "a"]), pop.n_nodes
    (2, 3)
    """

    _values: Any  # networks x edges: a read-only array, or a CSR array
    _index: EdgeIndex  # always a whole triangle where the values are CSR
    _meta: pd.DataFrame
    _nodes: pd.DataFrame
    _about: Provenance

    def __init__(
        self,
        networks: Any,
        meta: pd.DataFrame | Mapping[str, Any] | None = None,
        nodes: pd.DataFrame | Sequence[Hashable] | None = None,
        *,
        directed: bool | str = False,
        symmetrize: str | None = None,
        weight: str | None = "weight",
        description: str = "",
        citation: str = "",
        terms: str = "",
        simulated: bool = False,
    ) -> None:
        if isinstance(networks, Population):
            raise InputError(
                "This is already a Population. Use it as it is, or pass its to_numpy()."
            )
        keys = list(networks) if isinstance(networks, Mapping) else None
        items = as_sequence(list(networks.values()) if keys is not None else networks)
        sources = sources_of(directed, symmetrize)
        table = network_table(meta, len(items), keys)
        described, named = (None, False) if nodes is None else node_table(nodes)
        wanted = described.index if described is not None and named else None
        values, index, names, steps = read_in_memory(
            items, network_names(table), wanted, sources, symmetrize, weight
        )
        if described is None:
            described = None if names is None else pd.DataFrame(index=names)
        elif names is not None and not named and len(names) == len(described):
            described = described.set_axis(names)
        about = Provenance(description, citation, terms, bool(simulated), steps)
        self._fill(values, index, table, described, about)

    def _fill(
        self,
        values: Any,
        index: EdgeIndex | None,
        meta: pd.DataFrame,
        nodes: Any,
        about: Provenance,
    ) -> None:
        index = EdgeIndex(node_count(values.shape[1])) if index is None else index.simplified()
        self._nodes = node_table(range(index.n_nodes) if nodes is None else nodes)[0]
        if len(self._nodes) != index.n_nodes:
            raise InputError(
                OptionName("nodes")
                + f" describes {len(self._nodes)} nodes, but the networks have {index.n_nodes}. "
                "Give one entry per node."
            )
        if len(index) != values.shape[1]:
            raise ValueError(f"{values.shape[1]} columns cannot be {len(index)} edges.")
        if not index.is_triangle:
            values = _dense(values, index.n_nodes)
        if not is_sparse(values):
            values.flags.writeable = False
        self._values, self._index, self._meta, self._about = values, index, meta, about

    @classmethod
    def _from_edges(
        cls,
        values: Any,
        meta: Any = None,
        nodes: Any = None,
        index: EdgeIndex | None = None,
        **about: Any,
    ) -> Population:
        """Adopt finite-or-NaN float rows of edges, dense or CSR, without a copy or a check.

        Without an `index`, the columns are a whole upper triangle. `about` holds fields of
        `Provenance`.
        """
        population = cls.__new__(cls)
        table = network_table(meta, values.shape[0])
        population._fill(values, index, table, nodes, _provenance(Provenance(), about))
        return population

    def _with(
        self,
        values: Any = None,
        meta: Any = None,
        nodes: Any = None,
        index: EdgeIndex | None = None,
        **about: Any,
    ) -> Population:
        """Return this population with some parts replaced."""
        return self._from_edges(
            self._values if values is None else values,
            self._meta if meta is None else meta,
            self._nodes if nodes is None else nodes,
            self._index if index is None else index,
            **vars(_provenance(self._about, about)),
        )

    def _after(self, step: Step, values: Any = None) -> Population:
        """Return this population with one more step, and the weights that it gave."""
        return self._with(values, steps=(*self.steps, step))

    def _edges(self) -> Array:
        return self.to_edges()

    @property
    def _is_sparse(self) -> bool:
        return is_sparse(self._values)

    @cached_property
    def _missing(self) -> Array:
        """The number of missing edges in each network."""
        return np.array([np.count_nonzero(np.isnan(row)) for row in self._rows()], dtype=int)

    def _rows(self) -> list[Array]:
        """Return each network's stored values: all its edges, or the nonzero ones if sparse."""
        return split_rows(self._values)

    @property
    def meta(self) -> pd.DataFrame:
        """One row per network. You may add or edit columns, but not reorder or drop rows."""
        if not self._meta.index.equals(pd.RangeIndex(len(self))):
            raise InputError(
                "The rows of meta were dropped, sorted or re-indexed in place, so they no longer "
                "match the networks. Build the population again, and select with pop[mask]."
            )
        return self._meta

    @property
    def nodes(self) -> pd.DataFrame:
        """One row per node, indexed by name. You may add columns, such as ``system``."""
        return self._nodes

    @property
    def n_nodes(self) -> int:
        """The number of nodes (the paper's n)."""
        return self._index.n_nodes

    @property
    def directed(self) -> bool:
        """Whether each edge runs from a source to a target."""
        return self._index.directed

    @property
    def edge_index(self) -> EdgeIndex:
        """Which nodes each column of `to_edges` joins, as positions in `nodes`."""
        return self._index

    @property
    def n_missing(self) -> Array:
        """The number of missing edges in each network."""
        return self._missing

    @cached_property
    def is_binary(self) -> bool:
        """Whether every observed edge is 0 or 1."""
        return is_binary(self._values)

    @property
    def description(self) -> str:
        """What the networks are."""
        return self._about.description

    @property
    def citation(self) -> str:
        """Whom to credit for the data."""
        return self._about.citation

    @property
    def terms(self) -> str:
        """How the data may be used."""
        return self._about.terms

    @property
    def simulated(self) -> bool:
        """Whether the networks are simulated."""
        return self._about.simulated

    @property
    def notes(self) -> tuple[str, ...]:
        """Every assumption made in reading or building the networks, and each transform."""
        return notes_of(self.steps)

    @property
    def steps(self) -> tuple[Step, ...]:
        """The record behind `notes` and the Methods: each step, with its facts as attributes."""
        return self._about.steps

    @property
    def left_out(self) -> pd.DataFrame:
        """The networks that were left out, by id (``network``) and with the ``reason``."""
        return pd.DataFrame(list(self._about.left_out), columns=["network", "reason"])

    def __len__(self) -> int:
        return int(self._values.shape[0])

    def __getitem__(self, key: Any) -> Population:
        """Select networks by a boolean mask, positions or a slice."""
        rows = self._positions(key)
        if not rows.size:
            raise InputError("The selection holds no network. Check the labels in the mask.")
        return self._with(self._values[rows], self.meta.iloc[rows])

    def leave_out(self, which: Any, reason: str | None = None) -> Population:
        """Return the population without some networks, and record them in `left_out`.

        Unlike a selection with ``pop[mask]``, the exclusion is listed in the report and the
        summary. If `meta` has no ids, the networks' positions become its column ``network``.

        Parameters
        ----------
        which : boolean mask, positions or slice
            The networks to leave out.
        reason : str, optional
            Why. For a mask made from a column of `meta`, the default gives that column's value.

        Examples
        --------
        >>> import numpy as np, netspectest as nst
        >>> meta = {"subject": ["a", "b", "c"], "motion": [0.1, 0.9, 0.2]}
        >>> pop = nst.Population(np.ones((3, 4, 4)), meta)
        >>> pop.leave_out(pop.meta["motion"] > 0.5).left_out
          network         reason
        0       b  motion is 0.9
        """
        dropped = np.isin(np.arange(len(self)), self._positions(which))
        if not dropped.any():
            return self._with()
        if dropped.all():
            raise InputError(f"That would leave out all {len(self):,} networks. Keep at least one.")
        meta = self.meta
        if id_column(meta) is None:  # positions shift as networks go, so fix them now
            meta = meta.assign(network=range(len(self)))
        reasons = [reason or "chosen by the user"] * len(self)
        if reason is None and isinstance(which, pd.Series) and which.name in meta:
            reasons = [describe_value(which.name, value) for value in meta[which.name]]
        ids = network_ids(meta)
        record = [(ids[k], reasons[k]) for k in np.flatnonzero(dropped)]
        kept = np.flatnonzero(~dropped)
        left_out = (*self._about.left_out, *record)
        return self._with(self._values[kept], meta.iloc[kept], left_out=left_out)

    def _positions(self, key: Any) -> Array:
        if isinstance(key, str):
            raise InputError(f"pop[...] selects networks. For a column, use pop.meta[{key!r}].")
        if isinstance(key, pd.Series) and pd.api.types.is_bool_dtype(key):
            if key.hasnans:
                raise InputError("The mask has missing values. Settle them with .fillna(False).")
            if len(key) == len(self) and set(key.index) == set(self.meta.index):
                key = key.sort_index()
            key = key.to_numpy(dtype=bool)
        try:
            rows = np.atleast_1d(np.arange(len(self))[key])
        except (IndexError, TypeError) as error:
            if isinstance(key, int | np.integer):
                raise IndexError(f"There is no network {key} among {len(self)}.") from error
            raise InputError(
                f"Cannot select from {len(self)} networks: {error}. Use a mask with one True or "
                "False per network, positions, or a slice."
            ) from error
        if rows.ndim != 1:
            raise InputError("The selection has more than one axis. Give one entry per network.")
        return rows

    def __abs__(self) -> Population:
        return self._after(kinds.AbsoluteValues("Took the weights' magnitudes."), abs(self._values))

    def split(self, by: Hashable) -> dict[Any, Population]:
        """Return a population for each value of a column of `meta`, such as each band.

        The values come in the order of a categorical column, and otherwise as they first appear.
        Each population keeps the column.

        Examples
        --------
        >>> import numpy as np, netspectest as nst
        >>> pop = nst.Population(np.ones((4, 3, 3)), {"band": ["theta", "alpha"] * 2})
        >>> {band: len(layer) for band, layer in pop.split("band").items()}
        {'theta': 2, 'alpha': 2}
        """
        column = column_of(self.meta, by, "by")
        codes, labels = factorize(column)
        is_categorical = isinstance(column.dtype, pd.CategoricalDtype)
        order = range(len(labels)) if is_categorical else pd.unique(codes)
        return {labels[code]: self[codes == code] for code in order}

    def select(self, nodes: Any = None, *, between: Any = None, edges: Any = None) -> Population:
        """Keep some nodes or edges of every network. Choose them before you look at any result.

        What is not chosen is no part of the networks, so it is neither tested nor missing. Nodes
        that are left with no edge are dropped, and the others keep their order and names.

        Parameters
        ----------
        nodes : name, list of names or boolean mask
            Keep these nodes, and the edges among them. A name is that of a node, or of a system
            in ``pop.nodes["system"]``.
        between : pair of such sets
            Keep the edges that join the two sets, in both directions. None as the second set
            stands for all other nodes, so ``between=("PCC", None)`` is a seed.
        edges : boolean mask or list of pairs
            An n x n mask, one True or False per column of `to_edges`, pairs of names, or a table
            with columns ``node1`` and ``node2``. Directed edges are (source, target).

        Examples
        --------
        >>> import numpy as np, netspectest as nst
        >>> pop = nst.Population(np.ones((2, 4, 4)), nodes=["a", "b", "c", "d"])
        >>> pop.select(["a", "b", "c"]).to_edges().shape
        (2, 3)
        >>> pop.select(between=("a", ["c", "d"])).nodes.index.tolist()
        ['a', 'c', 'd']
        """
        return selection.select(self, nodes, between, edges)

    def to_edges(self) -> Array:
        """Return a read-only array with a row per network, and a column per edge.

        `edge_index` says which nodes each column joins. A missing edge is NaN.
        """
        return _dense(self._values, self.n_nodes)

    def to_numpy(self) -> Array:
        """Return a new float64 array of shape (m, n, n).

        Entry [i, j] of a directed network is from node i to node j, however it was read. Entries
        that are not edges, as on the diagonal or outside a selection, are 0.
        """
        _require_dense(8 * len(self) * self.n_nodes**2, len(self), self.n_nodes)
        return self._index.to_matrices(self.to_edges(), np.float64)

    def fisher_z(self) -> Population:
        """Return the inverse hyperbolic tangent of each weight, which must be a correlation.

        This makes the spread of a correlation nearly the same whatever its size. Missing edges
        stay missing.
        """
        return weights.fisher_z(self)

    def log(self) -> Population:
        """Return the natural logarithm of each weight, for skewed ones such as streamline counts.

        If any weight is 0, each weight w becomes log(1 + w / c) instead, where c is the smallest
        positive weight in the population. Zeros then stay 0, the units do not matter, and counts
        that start at 1 get the usual log(1 + w). Missing edges stay missing.

        Examples
        --------
        >>> import netspectest as nst
        >>> pop = nst.Population([[[0, 1, 0], [1, 0, 99], [0, 99, 0]]])
        >>> pop.log().to_edges().round(2)
        array([[0.69, 0.  , 4.61]])
        """
        return weights.log(self)

    def rank(self) -> Population:
        """Replace each edge's weights by their ranks across the networks, scaled to (0, 1).

        An edge's test is then a rank test, like Mann and Whitney's or Spearman's, which no extreme
        weight can drive. Ties share their mean rank, and missing edges stay missing. Rank all the
        groups together. Every edge gets the same mean, so ranks do not suit thresholds or graph
        measures.

        Examples
        --------
        >>> import netspectest as nst
        >>> pop = nst.Population([[[0, w], [w, 0]] for w in (5, 9000, 0)])
        >>> pop.rank().to_edges().ravel()
        array([0.5 , 0.75, 0.25])
        """
        return weights.rank(self)

    def threshold(
        self, threshold: float | None = None, *, density: float | None = None, binary: bool = True
    ) -> Population:
        """Keep the edges of largest magnitude. Missing edges stay missing.

        Parameters
        ----------
        threshold : float, optional
            Keep edges whose magnitude is above this.
        density : float, optional
            Instead, keep this share of each network's observed edges, which after `select` are
            the chosen ones. Edges tied at the cut are all kept, and zeros never are; a warning
            says when that moves a density.
        binary : bool
            Set the kept edges to 1. False keeps their signed weights.
        """
        return weights.threshold(self, threshold, density, bool(binary))

    def save(self, path: PathLike) -> None:
        """Write one versioned, pickle-free file that `read_networks` opens whole.

        The usual extension is ``.nst``. The file is replaced whole or not at all.
        """
        from netspectest.data.archive import write_archive

        write_archive(path, self._values, self.meta, self._nodes, self._index, self._about)

    def _headline(self) -> str:
        return summary.headline(self)

    def _facts(self) -> list[tuple[str, str]]:
        return summary.facts(self)

    def __repr__(self) -> str:
        return "\n".join([self._headline(), *(f"  {a:<8} {b}" for a, b in self._facts())])

    def _repr_html_(self) -> str:
        head = f"<p><strong>{escape(self._headline())}</strong></p>"
        return html_block(head + facts_html(self._facts()))


def revised(population: Population, *, meta: Any = None, **provenance: Any) -> Population:
    """Return the same networks with another `meta`, or other fields of their `Provenance`."""
    return population._with(meta=meta, **provenance)


def from_edges(values: Any, meta: Any = None, nodes: Any = None, **more: Any) -> Population:
    """Adopt rows of edges without a copy or a check, as `Population._from_edges` does."""
    return Population._from_edges(values, meta, nodes, **more)


def provenance_of(population: Population) -> Provenance:
    """Return where a population came from, as one value that can be hashed."""
    return population._about


def stored_edges(population: Population) -> Any:
    """Return networks x edges as they are held: a read-only array, or a CSR array."""
    return population._values


def skewness_to_transform(population: Population) -> float | None:
    """Return the weights' skewness if it is so large that `log` or `rank` should be suggested."""
    return weights.strong_skewness(population)


def _dense(values: Any, n_nodes: int) -> Array:
    if not is_sparse(values):
        return np.asarray(values)
    n_networks, n_edges = values.shape
    _require_dense(values.dtype.itemsize * n_networks * n_edges, n_networks, n_nodes)
    return np.asarray(values.toarray())


def _require_dense(size: int, n_networks: int, n_nodes: int) -> None:
    require_memory(
        size,
        f"A dense copy of {n_networks:,} networks of {n_nodes:,} nodes",
        "Use fewer nodes, or spectral_test or frobenius_test, which keep sparse input sparse.",
    )


def _provenance(before: Provenance, changes: dict[str, Any]) -> Provenance:
    """Apply changes. Bare notes, from code that records no steps yet, are migrated."""
    known: dict[str, list[Step]] = {}
    last = ""
    for step in before.steps:
        if step.note:
            known[last := step.note] = []
        known.setdefault(last, []).append(step)
    steps = known.get("", []) if "notes" in changes else []
    for entry in changes.pop("notes", changes.get("steps", before.steps)):
        if isinstance(entry, str):
            steps += known.get(entry) or steps_from_notes([entry], binary=True)
        else:
            steps.append(entry)
    changes["steps"] = tuple(steps)
    return replace(before, **changes)
