"""From the command line's flags to the population that they describe."""

import inspect
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from netspectest._cli.flags import INPUT, MEASUREMENTS, given, refuse
from netspectest._core.errors import InputError, counted, listing
from netspectest.io import from_counts, from_timeseries, read_networks
from netspectest.population import Population


def load(options: dict[str, Any]) -> Population:
    """Read, select and threshold."""
    population = _read(options)
    for condition in options.get("where", ()):
        population = _select(population, condition)
    if "abs" in options:
        population = abs(population)
    cut = {name: options[name] for name in ("threshold", "density") if name in options}
    refuse(list(cut)[1:], "cannot be combined with --threshold")
    if cut:
        return population.threshold(**cut, binary="keep_weights" not in options)
    refuse(["keep_weights"] * ("keep_weights" in options), "needs --threshold or --density")
    return population


def _read(options: dict[str, Any]) -> Population:
    path, keywords = options["path"], given(options, INPUT, MEASUREMENTS)
    reader: Callable[..., Population] = read_networks
    kind = "files of networks: add --timeseries or --counts"
    if "counts" in keywords:
        if len(path) > 1:
            raise InputError(f"--counts reads one table, not {len(path)}. Merge them first.")
        path, reader, kind = path[0], from_counts, "--counts"
        keywords |= {"by": keywords.pop("counts").split(","), "rng": options.get("rng")}
        if "sparcc_draws" in keywords:
            keywords["draws"] = keywords.pop("sparcc_draws")
    elif keywords.pop("timeseries", False):
        reader, kind = from_timeseries, "--timeseries"
    accepted = inspect.signature(reader).parameters
    refuse([name for name in keywords if name not in accepted], f"does not apply to {kind}")
    return reader(path, **keywords, progress=options["progress"])


def _select(population: Population, condition: str) -> Population:
    name, _, listed = condition.partition("=")
    if name not in population.meta:
        raise InputError(
            f"--where names {name!r}, but the columns are {listing(population.meta.columns, 15)}."
        )
    column = population.meta[name]
    keep = column.notna().to_numpy()
    if listed:
        texts = np.array([str(value).removesuffix(".0") for value in column])
        wanted = [listed] if listed in texts else [value.strip() for value in listed.split(",")]
        if absent := [value for value in wanted if value not in texts]:
            raise InputError(
                f"--where asks for {listing(absent)}, but column {name!r} has "
                f"{listing(dict.fromkeys(texts), 12)}."
            )
        keep = keep & np.isin(texts, wanted)
    note = f"Kept {counted(int(keep.sum()), 'network')} of {len(keep):,}, where {condition}."
    return population[keep]._with(notes=(*population.notes, note))


def overview(population: Population) -> pd.DataFrame:
    """Return each network's row of meta, with the figures by which a misread shows."""
    rows = [row[~np.isnan(row)] for row in population._rows()]
    observed = np.maximum(population._values.shape[1] - population._missing, 1)
    figures = {
        "density": np.array([np.count_nonzero(row) for row in rows]) / observed,
        "lowest": [row.min() if row.size else np.nan for row in rows],
        "highest": [row.max() if row.size else np.nan for row in rows],
        "missing": population._missing,
    }
    clashes = {name: f"{name} (edges)" for name in figures if name in population.meta}
    return population.meta.join(pd.DataFrame(figures).rename(columns=clashes))
