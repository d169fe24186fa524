"""`design=` and `contrast=`: a formula, a matrix or a file, split into tested and nuisance parts.

Only a formula that the caller wrote is evaluated. Files hold numbers, and a contrast's name is
looked up, so no id or label ever runs as code.

References
----------
Winkler, Ridgway, Webster, Smith and Nichols (2014). Permutation inference for the general linear
model. NeuroImage 92, 381-397. Appendix A has the partition.
"""

import re
from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from netspectest._core.design_columns import checked_column
from netspectest._core.edges import Array
from netspectest._core.errors import InputError, counted, listing, quote
from netspectest._core.files import as_path, is_path
from netspectest._core.remedies import Option
from netspectest._core.tables import id_column, network_names

_SUFFIXES = (".mat", ".txt", ".csv", ".tsv", ".con", ".dat", ".xlsx")
_NUMBERS = re.compile(r"[-+\d\s.,;eE\[\]]*\d[\s\]]*")


@dataclass(frozen=True)
class Written:
    """A model as the user wrote it. With neither a formula nor a file, it was a matrix."""

    formula: str | None
    file: str | None  # the name alone
    at_baseline: bool  # whether the tested term also stands in an interaction


@dataclass(frozen=True)
class Partition:
    """A user's model, with X scaled so that its coefficients are the contrast's own."""

    tested: Array
    nuisance: Array
    touched: Array  # the model's columns that the contrast weighs
    name: str  # of the contrast
    statement: str
    written: Written
    others: tuple[str, ...]  # the terms that are not tested
    variables: tuple[Hashable, ...]  # the columns of meta that a formula uses
    straight: tuple[Hashable, ...]  # those that are untested, and enter as one straight line


def is_formula(design: Any) -> bool:
    """Tell a formula from the path of a file."""
    return isinstance(design, str) and not _is_file(design)


def _is_file(value: Any) -> bool:
    if not isinstance(value, str):
        return is_path(value)
    return value.lower().endswith(_SUFFIXES) or (len(value) < 250 and Path(value).is_file())


def as_option(value: Any) -> Any:
    """Return a design or contrast as plain data that repeats the call."""
    if value is None or isinstance(value, str):
        return value
    if isinstance(value, pd.DataFrame) and not pd.api.types.is_integer_dtype(value.index):
        return {str(name): column.to_dict() for name, column in value.items()}  # keeps the ids
    if isinstance(value, pd.DataFrame | Mapping):
        return {str(name): np.asarray(column).tolist() for name, column in value.items()}
    return str(value) if is_path(value) else np.asarray(value).tolist()


def partition(meta: pd.DataFrame, design: Any, contrast: Any, kept: Array | None) -> Partition:
    """Return the parts of a model. `kept` marks the caller's networks that `meta` still has."""
    variables: list[Hashable] = []
    if is_formula(design):
        model, terms, variables = _from_formula(meta, design)
        source = f"the model {design.strip()}"
    else:
        model = _from_matrix(meta, design, kept)
        terms = {str(name): [k] for k, name in enumerate(model)}
        source = f"the design in {as_path(design).name}" if _is_file(design) else "the design"
    columns = [str(name) for name in model]
    weights, name = _contrast(contrast, columns, terms)
    # Columns of one length, so that neither their units nor their offsets decide the rank.
    lengths = np.linalg.norm(model.to_numpy(), axis=0)
    lengths[lengths == 0] = 1
    left, sizes, right = np.linalg.svd(model.to_numpy() / lengths, full_matrices=False)
    used = sizes > 1e-10 * sizes[0]
    left, sizes, right, scaled = left[:, used], sizes[used], right[used], weights / lengths
    lost = np.abs(scaled - scaled @ right.T @ right) > 1e-7 * np.abs(scaled).max(axis=1)[:, None]
    if lost.any():
        raise InputError(
            f"Contrast {quote(name)} cannot be estimated from {source}, because "
            f"{listing(np.array(columns)[lost.any(axis=0)])} are zero, or follow from one "
            "another. Remove a redundant column, or test a difference that the data determine."
        )
    # The rows of `functionals` turn an edge into the contrast's estimates.
    functionals = scaled @ right.T / sizes
    turn = np.linalg.svd(functionals / np.linalg.norm(functionals, axis=1)[:, None])
    rank = int(np.count_nonzero(turn.S > 1e-8))
    what = f"{name} is zero" if rank == 1 else f"{name} is zero in all its {rank} parts"
    touched = set(np.flatnonzero(weights.any(axis=0)))
    others = [t for t, own in terms.items() if not touched & set(own) and t != "1"]
    crossed = {part for term in terms if ":" in term for part in term.split(":")}
    simple = f", at the baseline of whatever {name} interacts with" * (name in crossed)
    return Partition(
        tested=left @ np.linalg.pinv(functionals, rcond=1e-13),
        nuisance=left @ turn.Vh[rank:].T,
        touched=model.to_numpy()[:, sorted(touched)],
        name=name,
        statement=f"In {source}, the effect of {what}{simple}",
        written=Written(
            design.strip() if is_formula(design) else None,
            as_path(design).name if _is_file(design) else None,
            name in crossed,
        ),
        others=tuple(others),
        variables=tuple(variables),
        straight=tuple(v for v in variables if v in others and v in columns and v not in crossed),
    )


def _from_formula(
    meta: pd.DataFrame, formula: str
) -> tuple[pd.DataFrame, dict[str, list[int]], list[Hashable]]:
    from formulaic import Formula, model_matrix
    from formulaic.errors import FormulaicError

    try:
        parsed: Any = Formula(formula.rpartition("~")[2])  # the response is always the edge
        # C(site) says that the numbers are labels, so they are checked as labels.
        as_labels = set(re.findall(r"\bC\(\s*`?([^`,()]+?)`?\s*[,)]", formula))
        factors = {str(factor) for term in parsed for factor in term.factors}
        words = set(re.findall(r"`([^`]+)`", formula)) | factors
        words |= set(re.findall(r"\b[^\W\d]\w*\b(?!\s*[(='\"])", " ".join(factors)))
        names = [name for name in meta if str(name) in words]
        table = pd.DataFrame(index=meta.index)
        for name in names:
            column = checked_column(meta, name, "strata" if name in as_labels else "design")
            is_category = isinstance(column.dtype, pd.CategoricalDtype)
            table[str(name)] = column.cat.remove_unused_categories() if is_category else column
        with np.errstate(all="ignore"):
            model = model_matrix(parsed, table, context={}, na_action="ignore", output="pandas")
        slices = model.model_spec.term_indices
    except (FormulaicError, SyntaxError, AttributeError) as error:
        raise InputError(
            f"The formula {formula!r} cannot be used: {str(error).splitlines()[0]} The columns "
            f"are {listing(meta.columns, 15)}. Write it as in 'group * sex + age', with `backticks`"
            " around a name that has spaces."
        ) from error
    terms = {str(term): list(own) for term, own in slices.items() if len(own)}
    return _finite(pd.DataFrame(model), meta, f"The formula {formula!r}"), terms, names


def _from_matrix(meta: pd.DataFrame, design: Any, kept: Array | None) -> pd.DataFrame:
    where = as_path(design).name if _is_file(design) else "design"
    table = _as_table(design, where)
    if table.columns.has_duplicates:
        twice = listing(table.columns[table.columns.duplicated()].unique())
        raise InputError(f"{where} has more than one column called {twice}. Rename one.")
    has_ids = table.index.name is not None or not pd.api.types.is_integer_dtype(table.index)
    if has_ids and table.index.is_unique:
        for name in [name for name in (table.index.name, id_column(meta)) if name in meta]:
            rows = table.index.astype(str).get_indexer(pd.Index(meta[name].astype(str)))
            if (rows >= 0).all():
                return _finite(table.iloc[rows], meta, where)
    count = len(meta) if kept is None else len(kept)
    if len(table) != count:
        raise InputError(
            f"{where} has {counted(len(table), 'row')} for {counted(count, 'network')}. Give one "
            "row per network, in the networks' order."
        )
    if has_ids or not table.index.is_monotonic_increasing:
        raise InputError(
            f"The rows of {where} are named {listing(table.index, 3)}, which are not the networks' "
            "ids. Name them by those ids, or remove the names to match the rows by order."
        )
    return _finite(table if kept is None else table[kept], meta, where)


def _as_table(source: Any, where: str) -> pd.DataFrame:
    if _is_file(source):
        from netspectest.io._design import read_design

        return read_design(as_path(source))
    try:
        if isinstance(source, pd.DataFrame | Mapping):
            return pd.DataFrame(source)
        values = np.asarray(source, float)
        values = values[:, None] if values.ndim == 1 else values
        return pd.DataFrame(values, columns=[f"column {k + 1}" for k in range(values.shape[1])])
    except (ValueError, TypeError, IndexError) as error:
        raise InputError(
            f"{where} is not a table of numbers ({error}). Give a formula, a matrix or a file."
        ) from error


def _finite(table: pd.DataFrame, meta: pd.DataFrame, where: str) -> pd.DataFrame:
    numbers = pd.DataFrame(table.apply(pd.to_numeric, errors="coerce"), dtype=float)
    numbers = numbers.reset_index(drop=True)
    if not numbers.shape[1]:
        raise InputError(f"{where} has no columns. Give it at least the one to test.")
    for name, column in numbers.items():
        if (bad := ~np.isfinite(column.to_numpy())).any():
            raise InputError(
                f"{where} has no finite number in {quote(name)} for "
                f"{listing(np.array(network_names(meta))[bad], quoted=False)}. Correct it. To use "
                "labels, put them in the metadata and name the column in a formula."
            )
        checked_column(meta.assign(**{str(name): column.to_numpy()}), str(name), "design")
    return numbers


def _contrast(
    contrast: Any, columns: list[str], terms: Mapping[str, list[int]]
) -> tuple[Array, str]:
    """Return a contrast as rows of weights on the columns, and its name."""
    offered = (
        f"Name one of {listing([t for t in terms if t != '1'] or columns, 12)} with "
        + Option("contrast")
        + f", or give a weight for each of the {len(columns)} columns: {listing(columns, 12)}."
    )
    if contrast is None:
        raise InputError("A design needs a contrast to test. " + offered)
    if isinstance(contrast, str):
        named = {_key(name): [k] for k, name in enumerate(columns)}
        named |= {_key(name): own for name, own in terms.items()}
        named = {
            _key(re.sub(r"C\((\w+)[^:]*\)", r"\1", t)): own for t, own in terms.items()
        } | named
        if _key(contrast) in named:
            return np.eye(len(columns))[named[_key(contrast)]], contrast
    weights = _weights(contrast, offered)
    if weights.shape == (len(columns), 1):
        weights = weights.T
    if weights.ndim != 2 or weights.shape[1] != len(columns):
        raise InputError(
            f"The contrast has {counted(weights.shape[-1], 'weight')} a row. " + offered
        )
    if not np.isfinite(weights).all() or not weights.any(axis=1).all():
        raise InputError("Each row of the contrast needs finite weights, not all 0. " + offered)
    return weights, " and ".join(_in_words(row, columns) for row in weights)


def _weights(contrast: Any, offered: str) -> Array:
    if _is_file(contrast):
        weights = _as_table(contrast, "contrast").to_numpy(float)
        if as_path(contrast).suffix == ".con" and len(weights) > 1:
            raise InputError(
                f"{as_path(contrast).name} holds {len(weights)} contrasts, which FSL tests one at "
                "a time. Pass one of them, as in " + Option("contrast", weights[0].tolist()) + ", "
                "or several as a matrix for an F test."
            )
        return weights
    rows = contrast
    if isinstance(contrast, str) and _NUMBERS.fullmatch(contrast):  # as NBS writes it: [1 -1 0]
        lines = re.split(r";|\]\s*,?\s*\[", contrast)
        rows = [re.sub(r"[\[\],]", " ", line).split() for line in lines]
    try:
        return np.atleast_2d(np.asarray(rows, float))
    except (ValueError, TypeError) as error:
        raise InputError(f"The design has no term {quote(contrast)}. " + offered) from error


def _key(term: str) -> frozenset[str]:
    """Name a term whatever the order of its factors."""
    return frozenset(re.sub(r"[\s`]", "", term).split(":"))


def _in_words(weights: Array, columns: list[str]) -> str:
    parts = [
        f"{'minus' if weight < 0 else 'plus'} {f'{abs(weight):g} x ' * (abs(weight) != 1)}{name}"
        for weight, name in zip(weights.tolist(), columns, strict=True)
        if weight
    ]
    return " ".join(parts).removeprefix("plus ")
