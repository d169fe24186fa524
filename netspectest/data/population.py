"""`Population`: the one validated container that every test takes."""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from html import escape
from typing import Any

import numpy as np
import pandas as pd

from netspectest._core.coerce import SYMMETRIZE, coerce_networks, is_graph
from netspectest._core.display import facts_html, html_block
from netspectest._core.edges import Array, edge_count, ends_of, node_count, to_matrices
from netspectest._core.errors import InputError, quote
from netspectest._core.files import PathLike
from netspectest._core.memory import require_memory
from netspectest._core.options import check_choice, check_number
from netspectest._core.remedies import LeaveOut, OptionName
from netspectest._core.rows import is_binary, is_sparse, split_rows
from netspectest._core.tables import (
    describe_value,
    id_column,
    network_ids,
    network_names,
    network_table,
    node_table,
)
from netspectest._core.threshold import keep_above, keep_densest
from netspectest.data import provenance as kinds
from netspectest.data import summary
from netspectest.data.edge_index import EdgeIndex
from netspectest.data.migration import steps_from_notes
from netspectest.data.provenance import Provenance, Step, notes_of

__all__ = ["Population"]


class Population:
    """Undirected networks on the same nodes, with a table that describes each network.

    The input is copied and never changed. The diagonal is ignored, whatever it holds, and NaN
    marks a missing edge.

    Parameters
    ----------
    networks : array of shape (m, n, n), list or dict
        Arrays, DataFrames, scipy.sparse matrices or networkx graphs. DataFrames and graphs are
        aligned by node name. If all are sparse, they are kept sparse. A dict's keys are matched
        to the ids in `meta` where it has them.
    meta : DataFrame or dict of columns, optional
        One row per network, in the networks' order.
    nodes : list of names or DataFrame, optional
        A DataFrame is indexed by name, or has a ``node``, ``name`` or ``label`` column. Figures
        use its columns ``x``, ``y``, ``z`` (MNI millimetres) and ``system``.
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
    _meta: pd.DataFrame
    _nodes: pd.DataFrame
    _about: Provenance

    def __init__(
        self,
        networks: Any,
        meta: pd.DataFrame | Mapping[str, Any] | None = None,
        nodes: pd.DataFrame | Sequence[Hashable] | None = None,
        *,
        symmetrize: str | None = None,
        weight: str | None = "weight",
        description: str = "",
        citation: str = "",
        terms: str = "",
        simulated: bool = False,
    ) -> None:
        keys = list(networks) if isinstance(networks, Mapping) else None
        items = _as_sequence(list(networks.values()) if keys is not None else networks)
        if symmetrize is not None:
            check_choice("symmetrize", symmetrize, SYMMETRIZE)
        table = network_table(meta, len(items), keys)
        described, named = (None, False) if nodes is None else node_table(nodes)
        wanted = described.index if described is not None and named else None
        values, names = coerce_networks(items, network_names(table), wanted, symmetrize, weight)
        if described is None:
            described = None if names is None else pd.DataFrame(index=names)
        elif names is not None and not named and len(names) == len(described):
            described = described.set_axis(names)
        steps: tuple[Step, ...] = ()
        if symmetrize:
            note = f"Any directed network was made undirected by symmetrize={symmetrize!r}."
            steps = (kinds.Symmetrized(note, rule=symmetrize),)
        about = Provenance(description, citation, terms, bool(simulated), steps)
        self._fill(values, table, described, about)

    def _fill(self, values: Any, meta: pd.DataFrame, nodes: Any, about: Provenance) -> None:
        n_nodes = node_count(values.shape[1])
        self._nodes = node_table(range(n_nodes) if nodes is None else nodes)[0]
        if edge_count(len(self._nodes)) != values.shape[1]:
            raise InputError(
                OptionName("nodes")
                + f" describes {len(self._nodes)} nodes, but the networks have {n_nodes}. Give "
                "one entry per node."
            )
        if not is_sparse(values):
            values.flags.writeable = False
        self._values, self._meta, self._about = values, meta, about

    @classmethod
    def _from_edges(
        cls, values: Any, meta: Any = None, nodes: Any = None, **about: Any
    ) -> Population:
        """Adopt finite-or-NaN float rows of edges, dense or CSR, without a copy or a check."""
        population = cls.__new__(cls)
        population._fill(
            values, network_table(meta, values.shape[0]), nodes, _provenance(Provenance(), about)
        )
        return population

    def _with(
        self, values: Any = None, meta: Any = None, nodes: Any = None, **about: Any
    ) -> Population:
        """Return this population with some parts replaced."""
        return self._from_edges(
            self._values if values is None else values,
            self._meta if meta is None else meta,
            self._nodes if nodes is None else nodes,
            **vars(_provenance(self._about, about)),
        )

    def _after(self, step: Step, values: Any) -> Population:
        """Return this population with the weights that a step gave."""
        return self._with(values, steps=(*self.steps, step))

    def _edges(self) -> Array:
        """Return the dense, read-only networks x edges array, in float32 or float64."""
        if not self._is_sparse:
            return np.asarray(self._values)
        self._require_dense(self._values.dtype.itemsize / 2)
        return np.asarray(self._values.toarray())

    def _require_dense(self, bytes_per_entry: float) -> None:
        require_memory(
            bytes_per_entry * len(self) * self.n_nodes**2,
            f"A dense copy of {len(self):,} networks of {self.n_nodes:,} nodes",
            "Use fewer nodes, or spectral_test or frobenius_test, which keep sparse input sparse.",
        )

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
        return node_count(self._values.shape[1])

    @cached_property
    def edge_index(self) -> EdgeIndex:
        """Which nodes each column of `to_edges` joins, as positions in `nodes`."""
        return EdgeIndex(self.n_nodes)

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

    def to_edges(self) -> Array:
        """Return a read-only array with a row per network, and a column per edge.

        `edge_index` says which nodes each column joins. A missing edge is NaN.
        """
        return self._edges()

    def to_numpy(self) -> Array:
        """Return a new float64 array of shape (m, n, n), with a zero diagonal."""
        self._require_dense(8)
        return to_matrices(self._edges(), np.float64)

    def fisher_z(self) -> Population:
        """Return the inverse hyperbolic tangent of each weight, which must be a correlation.

        This makes the spread of a correlation nearly the same whatever its size. Missing edges
        stay missing.
        """
        if any(isinstance(step, kinds.FisherZ | kinds.PublishedFisherZ) for step in self.steps):
            raise InputError("The weights are already Fisher z. Use them as they are.")
        largest = [np.fmax.reduce(np.abs(row), initial=0) for row in self._rows()]
        if largest[k := int(np.argmax(largest))] >= 1:
            raise InputError(self._not_correlations(k))
        values = self._values.arctanh() if self._is_sparse else np.arctanh(self._values)
        return self._after(kinds.FisherZ("Took the weights' Fisher z."), values)

    def _not_correlations(self, k: int) -> str:
        """Name network k's largest weight, which has no Fisher z."""
        row = self[k]._edges()[0]
        edge = np.nanargmax(np.abs(row), keepdims=True)
        first, second = (quote(self._nodes.index[end[0]]) for end in ends_of(edge, self.n_nodes))
        cause = (
            "The weights may be Fisher z already, or another measure: use them as they are."
            if abs(row[edge[0]]) > 1 or self.is_binary
            else "Remove a node that repeats another, or leave the network out with "
            + LeaveOut()
            + "."
        )
        return (
            f"Fisher z needs correlations strictly between -1 and 1, but in "
            f"{network_names(self.meta)[k]} nodes {first} and {second} have {row[edge[0]]:g}. "
            + cause
        )

    def threshold(
        self, threshold: float | None = None, *, density: float | None = None, binary: bool = True
    ) -> Population:
        """Keep the edges of largest magnitude. Missing edges stay missing.

        Parameters
        ----------
        threshold : float, optional
            Keep edges whose magnitude is above this.
        density : float, optional
            Instead, keep this share of each network's observed edges. Edges tied at the cut are
            all kept, and zeros never are; a warning says when that moves a density.
        binary : bool
            Set the kept edges to 1. False keeps their signed weights.
        """
        if (threshold is None) == (density is None):
            raise InputError("Give one of threshold and density, as in pop.threshold(0.2).")
        if density is None:
            cut = check_number("threshold", threshold)
            values = keep_above(self._values, cut, binary)
            note = f"Kept edges of magnitude above {cut:g}."
            return self._after(kinds.WeightThreshold(note, cut=cut, binary=bool(binary)), values)
        share = check_number("density", density, 0, 1)
        values = keep_densest(self._values, share, binary, network_names(self.meta))
        note = f"Kept each network's strongest edges, to a density of {share:g}."
        return self._after(kinds.DensityThreshold(note, density=share, binary=bool(binary)), values)

    def save(self, path: PathLike) -> None:
        """Write one versioned, pickle-free file that `read_networks` opens whole.

        The usual extension is ``.nst``. The file is replaced whole or not at all.
        """
        from netspectest.data.archive import write_archive

        write_archive(path, self._values, self.meta, self._nodes, self._about)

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
    return replace(before, **changes | {"steps": tuple(steps)})


def _as_sequence(networks: Any) -> Sequence[Any] | Array:
    if isinstance(networks, Population):
        raise InputError("This is already a Population. Use it as it is, or pass its to_numpy().")
    if isinstance(networks, str | bytes) or hasattr(networks, "__fspath__"):
        raise InputError("Population takes networks in memory. For files, use read_networks.")
    flat = isinstance(networks, np.ndarray) and networks.ndim == 2
    if flat or isinstance(networks, pd.DataFrame) or is_graph(networks) or is_sparse(networks):
        raise InputError(
            "A population is several networks: pass an (m, n, n) array or a list, such as "
            "[network]. For a table with one row of edges per subject, use read_networks."
        )
    if isinstance(networks, np.ndarray) and networks.ndim == 3:
        first, second, third = networks.shape
        if first == second != third:
            raise InputError(
                f"The array has shape {networks.shape}, but networks go on the first axis, as "
                "(m, n, n). Pass numpy.moveaxis(array, -1, 0)."
            )
    try:
        items = list(networks)
    except TypeError as error:
        raise InputError(
            f"networks must be an (m, n, n) array or a list, not {type(networks).__name__}."
        ) from error
    if not items:
        raise InputError("There are no networks. Pass at least one.")
    return items
