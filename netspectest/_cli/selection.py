"""The flags that leave networks out, and that say how a column of the metadata is read."""

from collections.abc import Hashable
from typing import Any

import numpy as np
import pandas as pd

from netspectest._core.dates import parse_dates
from netspectest._core.edges import Array
from netspectest._core.errors import InputError, counted, listing, value_text, warn
from netspectest._core.tables import is_blank
from netspectest.data.population import Population, revised


def select(population: Population, options: dict[str, Any]) -> Population:
    """Apply the flags. Each network that goes is recorded, with the value that removed it."""
    whole, conditions = population.meta, options.get("where", ())
    # Values are matched as the table spells them, and blanks once the columns are converted.
    for condition in options.get("leave_out", ()):
        name, values = parse_exclusion(whole, condition)
        population = _without(population, name, np.isin(cell_texts(population.meta[name]), values))
    for condition in conditions:
        name, values = parse_condition(whole, "where", condition)
        if values:
            others = ~np.isin(cell_texts(population.meta[name]), values)
            population = _without(population, name, others, condition)
    population = revised(population, meta=converted_columns(population.meta, options))
    for condition in conditions:
        name, values = parse_condition(whole, "where", condition)
        if not values:
            population = _without(population, name, is_blank(population.meta[name]), condition)
    for name in columns(whole, options.get("leave_out_blank", ())):
        population = _without(
            population, name, is_blank(_column(population.meta, "leave-out-blank", name))
        )
    return population


def columns(meta: pd.DataFrame, names: list[str]) -> list[str]:
    """Return the columns that a flag lists, with spaces or with commas between them."""
    return [part for name in names for part in ([name] if name in meta else name.split(","))]


def _without(population: Population, name: str, mask: Array, where: str = "") -> Population:
    if mask.all():
        raise InputError(f"Nothing is left after the selection by {name!r}. Select more widely.")
    kept = population.leave_out(pd.Series(mask, name=name))
    if not where:
        return kept
    note = f"Kept {counted(len(kept), 'network')} of {len(population):,}, where {where}."
    return revised(kept, notes=(*kept.notes, note))


def converted_columns(meta: pd.DataFrame, options: dict[str, Any]) -> pd.DataFrame:
    meta = meta.copy()
    for name in columns(meta, options.get("numeric", ())):
        before = _column(meta, "numeric", name)
        meta[name] = pd.to_numeric(before.astype(object), errors="coerce")
        if len(words := before[meta[name].isna() & ~is_blank(before)].unique()):
            warn(f"--numeric made {listing(words)} blank in column {name!r}.")
    for given in options.get("date", ()):
        name, _, form = given.partition("=")
        before = _column(meta, "date", name)
        try:
            meta[name] = parse_dates(before, form or "ISO8601")
        except ValueError as error:
            raise InputError(f"--date {given}: {error}. Write it as in {name}=%d/%m/%Y.") from error
        if len(words := before[meta[name].isna() & ~is_blank(before)].unique()):
            raise InputError(
                f"Column {name!r} has {listing(words, 3)}, which --date {given} cannot read. Give "
                f"another format, such as {name}=%d/%m/%Y, or use --leave-out {name}=VALUE."
            )
    for name in columns(meta, options.get("categorical", ())):
        meta[name] = _column(meta, "categorical", name).astype("category")
    return meta


def parse_exclusion(meta: pd.DataFrame, condition: str) -> tuple[str, list[str]]:
    """Return the column and the values of --leave-out, which must name some."""
    name, values = parse_condition(meta, "leave-out", condition)
    if not values:
        raise InputError(
            f"--leave-out needs values, as in {name}=A,B. For those that have no value, "
            f"use --leave-out-blank {name}."
        )
    return name, values


def parse_condition(meta: pd.DataFrame, flag: str, condition: str) -> tuple[str, list[str]]:
    """Return the column and the values of COLUMN=A,B, all of which must occur."""
    name, _, listed = condition.partition("=")
    texts = cell_texts(_column(meta, flag, name))
    if not listed:
        return name, []
    values = [listed] if listed in texts else [value.strip() for value in listed.split(",")]
    values = [value.removesuffix(".0") for value in values]
    if absent := [value for value in values if value not in texts]:
        raise InputError(
            f"--{flag} asks for {listing(absent)}, but column {name!r} has "
            f"{listing(filter(None, dict.fromkeys(texts)), 12)}."
        )
    return name, values


def _column(meta: pd.DataFrame, flag: str, name: Hashable) -> pd.Series:
    if name not in meta:
        raise InputError(
            f"--{flag} names {name!r}, but the columns are {listing(meta.columns, 15)}."
        )
    column: pd.Series = meta[name]
    return column


def cell_texts(column: pd.Series) -> Array:
    """Return the values as text to match, in which 3.0 is 3 and a blank is empty."""
    texts = [value_text(value).removesuffix(".0") for value in column]
    return np.where(is_blank(column), "", texts)
