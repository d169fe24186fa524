"""A formula such as ``"group * sex + age"``, as a design matrix.

Only a formula that the caller wrote is evaluated. Files hold numbers, and a contrast's name is
looked up, so no id or label ever runs as code.
"""

import re
from collections.abc import Hashable
from typing import Any

import numpy as np
import pandas as pd

from netspectest._core.design_columns import checked_column
from netspectest._core.errors import InputError, listing
from netspectest.model.matrix import ModelMatrix, finite_numbers, is_file

_QUOTED = re.compile(r"""\bQ\(\s*(['"])(.+?)\1\s*\)""")
_NAME = r"(?:`[^`]+`|[^\W\d]\w*)"
_CALL = re.compile(r"\w\((?:[^()]|\([^()]*\))*\)|\{[^{}]*\}")
# In a formula, a power crosses terms with each other, so that of one column is the column itself.
_POWER = re.compile(
    rf"(?:(?<![\w`])({_NAME})|\(\s*({_NAME})\s*\))\s*(?:\^|\*\*)\s*(\d+)"
    rf"|(?<![\w`])({_NAME})\s*[*:]\s*\4(?![\w(])"
)
_AS_LABELS = re.compile(r"\bC\(\s*`?([^`,()]+?)`?\s*[,)]")


def is_formula(design: Any) -> bool:
    """Tell a formula from the path of a file."""
    return isinstance(design, str) and not is_file(design)


def from_formula(meta: pd.DataFrame, formula: str) -> ModelMatrix:
    """Return the columns that a formula makes of `meta`."""
    from formulaic import Formula, model_matrix
    from formulaic.errors import FormulaicError

    text = _QUOTED.sub(r"`\2`", formula).rpartition("~")[2]  # the response is always the edge
    _refuse_powers(text, formula)
    as_labels = set(_AS_LABELS.findall(text))  # C(site) says that the numbers are labels
    try:
        parsed: Any = Formula(text)
        names = {str(name): name for name in formula_columns(meta, formula)}
        table = pd.DataFrame(index=meta.index)
        for key, name in names.items():
            column = checked_column(meta, name, "strata" if key in as_labels else "design")
            is_category = isinstance(column.dtype, pd.CategoricalDtype)
            table[key] = column.cat.remove_unused_categories() if is_category else column
        with np.errstate(all="ignore"):
            model = model_matrix(parsed, table, context={}, na_action="ignore", output="pandas")
        slices = {term: own for term, own in model.model_spec.term_indices.items() if len(own)}
    except (FormulaicError, SyntaxError, AttributeError) as error:
        raise InputError(
            f"The formula {formula!r} cannot be used: {str(error).splitlines()[0]} The columns "
            f"are {listing(meta.columns, 15)}. Write it as in 'group * sex + age', with `backticks`"
            " around a name that has spaces."
        ) from error
    return ModelMatrix(
        finite_numbers(pd.DataFrame(model), meta, f"The formula {formula!r}"),
        terms={str(term): list(own) for term, own in slices.items()},
        factors={
            str(term): tuple(_column_of(str(factor), names) for factor in term.factors)
            for term in slices
        },
        variables=tuple(names.values()),
        as_labels=tuple(name for key, name in names.items() if key in as_labels),
    )


def formula_columns(meta: pd.DataFrame, formula: str) -> list[Hashable]:
    """Return the columns of `meta` that a formula names."""
    text = _QUOTED.sub(r"`\2`", formula).rpartition("~")[2]
    words = set(re.findall(r"`([^`]+)`", text))
    bare = re.sub(r"`[^`]*`|'[^']*'|\"[^\"]*\"", " ", text)
    # Not the name of a function, nor of one's argument. A name may hold dots, as R's do.
    words |= set(re.findall(r"\b[^\W\d]\w*\b(?!\s*(?:\(|=(?!=)))", bare))
    words |= set(re.findall(r"[^\W\d][\w.]*\.[\w.]*", bare))
    return [name for name in meta if str(name) in words]


def _column_of(factor: str, names: dict[str, Hashable]) -> Hashable | None:
    """Return the column of `meta` that a factor is, or None if it is a function of one."""
    labelled = _AS_LABELS.match(factor)
    return names.get(labelled[1] if labelled else factor.strip("`"))


def _refuse_powers(text: str, formula: str) -> None:
    """Refuse ``age^2``, which would fit age alone, and ``I(age^2)``, which is Python's XOR."""
    unquoted = re.sub(r"`[^`]*`|'[^']*'|\"[^\"]*\"", lambda m: re.sub(r"[\^*:]", "_", m[0]), text)
    if any("^" in call for call in _CALL.findall(unquoted)):
        raise InputError(
            f"In the formula {formula!r}, ^ inside a function is not a power. Write ** there, as "
            "in 'age + I(age**2)'."
        )
    if found := _POWER.search(_CALL.sub("()", unquoted)):
        name = found[1] or found[2] or found[4]
        raise InputError(
            f"In the formula {formula!r}, {found[0]} would fit {name} alone, because a formula "
            f"crosses terms and does not multiply them. Write '{name} + "
            f"I({name}**{found[3] or 2})'."
        )
