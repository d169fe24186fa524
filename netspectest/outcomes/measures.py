"""Graph measures as an outcome: the areas under their curves, tested like edges."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from netspectest._core.edges import Array
from netspectest._core.errors import collect_warnings
from netspectest._core.taxonomy import DISPLAY_NAME, display_names
from netspectest.data.edge_index import EdgeIndex
from netspectest.measures import Curves, MeasurePlan, curve_areas, plan_measures
from netspectest.model.settings import Settings
from netspectest.outcomes.columns import ColumnTests, Nulls
from netspectest.outcomes.outcome import MEAN_WEIGHT


@dataclass(frozen=True, eq=False)
class TestedMeasures:
    """The measures of the result's networks, and their tests.

    Attributes
    ----------
    plan : MeasurePlan
        The measures' names, the densities and the rules.
    curves : array of shape (networks, densities, measures of a network)
    node_areas : array of shape (networks, nodes, measures of a node)
    tables : mapping
        "measures", with a column ``measure``, and "node_measures", which has ``node`` too.
    nulls : Nulls
    """

    plan: MeasurePlan
    curves: Array
    node_areas: Array
    tables: Mapping[str, pd.DataFrame]
    nulls: Nulls


def planned(
    settings: Settings,
    edges: Array,
    index: EdgeIndex,
    nodes: pd.DataFrame,
    names: list[str],
    seed: int,
) -> tuple[MeasurePlan, list[str]]:
    """Return the plan that the settings ask for, and the warnings about its densities."""
    options = settings.measures, settings.densities, settings.binary
    with collect_warnings() as warnings:
        plan = plan_measures(
            *options, edges, index, seed=seed, names=names, systems=nodes.get("system")
        )
    return plan, warnings


def areas(curves: Curves, plan: MeasurePlan, mean_weight: Array) -> dict[str, Array]:
    """Return the networks x rows values of each table. A node's measures are side by side."""
    whole = np.column_stack([curve_areas(curves.network, plan), mean_weight])
    nodes = curve_areas(curves.node, plan)
    return {"measures": whole, "node_measures": nodes.reshape(len(nodes), -1)}


def tested_measures(
    plan: MeasurePlan, curves: Curves, nodes: pd.DataFrame, test: Callable[[str], ColumnTests]
) -> TestedMeasures:
    """Return the tables. `test` tests the `areas` of the table with some name."""
    each = np.repeat(np.arange(len(nodes)), len(plan.node))
    of_nodes = pd.DataFrame({"node": nodes.index[each]})
    if DISPLAY_NAME in nodes:
        of_nodes[DISPLAY_NAME] = pd.Index(display_names(nodes))[each]
    tables = {
        "measures": pd.DataFrame({"measure": [*plan.network, MEAN_WEIGHT]}),
        "node_measures": of_nodes.assign(measure=list(plan.node) * len(nodes)),
    }
    nulls = Nulls()
    for name, names in tables.items():
        if names.empty:  # no measure of a node was asked for
            tables[name] = names.reindex(columns=[*names, *tables["measures"].columns[1:]])
            continue
        tests = test(name)
        table = names.assign(**tests.table)
        table.insert(len(table.columns) - 2, "unadjusted", tests.unadjusted)
        tables[name] = table.iloc[tests.order].reset_index(drop=True)
        nulls.maxima.update(tests.nulls(name).maxima)
        nulls.uncorrected.update(tests.nulls(name).uncorrected)
    return TestedMeasures(plan, curves.network, curve_areas(curves.node, plan), tables, nulls)
