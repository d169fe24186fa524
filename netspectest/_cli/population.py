"""From the command line's flags to the population that they describe."""

import inspect
import re
from collections.abc import Callable
from contextlib import nullcontext
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from netspectest._cli.flags import COMPARE, INPUT, MEASUREMENTS, SELECTION, given, refuse
from netspectest._cli.selection import select
from netspectest._core.design_columns import listening
from netspectest._core.errors import collect_warnings
from netspectest.data.population import Population, from_edges, stored_edges
from netspectest.io import from_counts, from_timeseries, read_networks, read_pairs

_CHOICES = ("select", "between", "edges")
_ADDED_COLUMNS = r"\b(n_samples|intensity|depth|read_depth)\b"


def load(options: dict[str, Any], check: Callable[[pd.DataFrame], None]) -> Population:
    """Read the networks, and select among them.

    `check` gets the selected networks' metadata before the files are parsed, if their names
    identify the networks.
    """
    for exclusive in (("threshold", "density"), ("log_weights", "rank_weights"), _CHOICES):
        used = [name for name in exclusive if name in options]
        refuse(used[1:], f"cannot be combined with --{''.join(used[:1]).replace('_', '-')}")
    if "keep_weights" in options and not options.keys() & {"threshold", "density"}:
        refuse(["keep_weights"], "needs --threshold or --density")

    def rehearse(meta: pd.DataFrame) -> None:
        # The warnings come again once the networks are there.
        with collect_warnings():
            check(select(from_edges(np.zeros((len(meta), 1)), meta), options).meta)

    # A reader adds its own columns only at the end, so a flag that names one has to wait.
    waits = re.search(_ADDED_COLUMNS, str(given(options, COMPARE, SELECTION).values()))
    with nullcontext() if waits else listening(rehearse):
        return select(_read(options), options)


def transformed(population: Population, options: dict[str, Any]) -> Population:
    """Choose the edges, and then change their weights."""
    population = _chosen(population, options)
    if "fisher_z" in options and "timeseries" not in options:
        population = population.fisher_z()
    if "abs" in options:
        population = abs(population)
    if "log_weights" in options:
        population = population.log()
    if "rank_weights" in options:
        population = population.rank()
    cut = {name: options[name] for name in ("threshold", "density") if name in options}
    return population.threshold(**cut, binary="keep_weights" not in options) if cut else population


def _chosen(population: Population, options: dict[str, Any]) -> Population:
    known = {
        str(name): name for name in (*population.nodes.get("system", ()), *population.nodes.index)
    }

    def names(texts: list[str]) -> list[Any]:
        """Return the nodes or systems that are typed, which may be numbers or hold commas."""
        parts = [part for text in texts for part in ([text] if text in known else text.split(","))]
        return [known.get(part, part) for part in parts]

    if "select" in options:
        return population.select(names(options["select"]))
    if sets := options.get("between"):
        refuse(["between"] if sets[2:] else [], "takes one or two sets, as in A,B C,D")
        return population.select(between=(names(sets[:1]), names(sets[1:]) or None))
    if "edges" in options:
        table = read_pairs(options["edges"])
        return population.select(edges=table.map(lambda name: known.get(str(name), name)))
    return population


def _read(options: dict[str, Any]) -> Population:
    path, keywords = options["path"], given(options, INPUT, MEASUREMENTS)
    reader: Callable[..., Population] = read_networks
    kind = "files of networks, only to --timeseries or --counts"
    if "counts" in keywords:
        path, reader, kind = path if path[1:] else path[0], from_counts, "--counts"
        keywords |= {"by": keywords.pop("counts").split(","), "rng": options.get("rng")}
        if "sparcc_draws" in keywords:
            keywords["draws"] = keywords.pop("sparcc_draws")
    elif keywords.pop("timeseries", False):
        reader, kind = from_timeseries, "--timeseries"
        keywords["fisher_z"] = "fisher_z" in options
    accepted = inspect.signature(reader).parameters
    refuse([name for name in keywords if name not in accepted], f"does not apply to {kind}")
    return reader(path, **keywords, progress=options["progress"])


def overview(population: Population) -> pd.DataFrame:
    """Return each network's row of meta, with the figures by which a misread shows."""
    edges, missing = stored_edges(population), population.n_missing
    dense = (
        edges[[k]].toarray()[0] if sparse.issparse(edges) else edges[k] for k in range(len(missing))
    )
    seen = (row[~np.isnan(row)] for row in dense)
    ranges = [
        (np.mean(row != 0), row.min(), row.max()) if row.size else (0, np.nan, np.nan)
        for row in seen
    ]
    figures = dict(zip(("density", "lowest", "highest"), np.array(ranges, float).T, strict=True))
    figures["missing"] = missing
    clashes = {name: f"{name} (edges)" for name in figures if name in population.meta}
    return population.meta.join(pd.DataFrame(figures).rename(columns=clashes))
