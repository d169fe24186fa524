"""Which columns of numbers in a table of samples describe the samples, and are no variables."""

import re
from collections import Counter
from collections.abc import Collection, Hashable
from typing import Any

import numpy as np

from netspectest._core.edges import Array
from netspectest._core.errors import listing
from netspectest._core.remedies import Option
from netspectest._core.tables import node_index
from netspectest._core.taxonomy import is_lineage
from netspectest.correlation._samples import fits
from netspectest.io._names import is_id, pattern, plain, tokens
from netspectest.io._reading import Reading

TOTALS = ("total", "totals", "sum", "grandtotal")
_NO_LINEAGE = re.compile("(unassigned|unclassified|unknown|others?)+")
_ABOUT_SAMPLES = re.compile(
    r"age(years|months|days)?|sex|gender|bmi|weight|height|year|month|week|day|time(point)?|visit"
    r"|batch|plate|run|site|cage|group|replicate|ph|temperature|latitude|longitude|depth|reads"
    r"|librarysize|shannon|dayoflife|collection"
)
# These mark a covariate within a longer name too, such as age_at_scan. The other words do not:
# weight_loss is an item of a questionnaire.
_COVARIATE_WORD = re.compile("age|sex|gender|(fe)?male|site|scanner|batch|handedness|education|dx")
# FreeSurfer's tables of regions end with measures of the whole head.
_WHOLE_HEAD = re.compile(
    r"etiv|icv|estimatedtotalintracranialvol|brainsegvol(notvent)?"
    r"|[lr]h(meanthickness|whitesurfarea).*"
)
_ANY_ID = re.compile(
    r".*([\W_](?i:id)|[a-z]I[dD])|(?i:id[\W_].*|(study|record|family|fam|twin|site|pat|sub)id"
    r"|[fi]id|mrn|seqn|unnamed: 0)"
)
_FEWEST_COUNTED = 10  # rows that have to count up for a column to be taken for their numbers


def names_an_id(name: Hashable) -> bool:
    """Tell a column of any ids: of samples, or of what they belong to, such as family_id."""
    return is_id(name) or _ANY_ID.fullmatch(str(name)) is not None


def row_numbers(names: list[Any], values: Array, reading: Reading) -> Array:
    """Flag the columns that number the rows, from any start and in any order."""
    if len(values) < _FEWEST_COUNTED:
        return np.zeros(len(names), bool)
    flags = np.ptp(values, axis=0) == len(values) - 1
    flags[flags] = (np.diff(np.sort(values[:, flags], axis=0), axis=0) == 1).all(axis=0)
    flags &= 2 * flags.sum() < len(flags)  # where most columns do, they are ranks
    flags &= np.array([name not in reading.chosen_variables for name in names], bool)
    if len(found := node_index(names)[flags]):
        reading.caution(f"Took the column {listing(found)} for ids, since it numbers the rows.")
    return np.asarray(flags)


def describing(
    names: list[Any],
    wanted: Collection[Hashable],
    reading: Reading,
    *,
    guess: bool,
    rows_are_samples: bool,
) -> Array:
    """Flag the columns that are `wanted`, that are ids or, if `guess`, covariates.

    The option `variables` overrules a guess, but no pattern makes a variable of an id.
    """
    plains, chosen = list(map(plain, names)), reading.chosen_variables
    lineage = np.array(list(map(is_lineage, names)), bool)
    given = np.array([name in wanted for name in names], bool)
    ids = _singular(names, list(map(names_an_id, names)))
    ids &= np.array([name not in chosen for name in names], bool)
    if lineage.sum() > 1:  # as in the CSV of QIIME 2's bar plot, where the metadata follow the taxa
        found = ~lineage & [not (_NO_LINEAGE.fullmatch(n) or n in TOTALS) for n in plains]
    else:
        patterns = (_WHOLE_HEAD, _ABOUT_SAMPLES) if guess else (_WHOLE_HEAD,)
        found = np.array([any(p.fullmatch(name) for p in patterns) for name in plains], bool)
        if guess and rows_are_samples:
            found |= _singular(names, list(map(_has_covariate_word, names)))
    found &= np.array([not any(fits(name, item) for item in chosen) for name in names], bool)
    labels = node_index(names)
    if len(own := labels[ids & ~given]):
        reading.note(f"Took the column {listing(own, 8)} for ids, which are never variables.")
    if len(guessed := labels[found & ~given & ~ids]):
        text = f"Took the column {listing(guessed, 8)} to describe the samples."
        if lineage.sum() > 1 or chosen:
            reading.note(text)
        elif reading.can_choose_variables:
            reading.caution(
                text + " To choose the variables yourself, use " + Option("variables") + "."
            )
        else:
            reading.caution(text + " Rename any that is a measurement.")
    if not guess:
        doubt_names(list(labels[~(found | given | ids)]), reading)
    return np.asarray(found | given | ids)


def doubt_names(variables: list[Any], reading: Reading) -> None:
    """Warn of variables that are named like covariates, in a table that has its own `meta`."""
    flags = [bool(_ABOUT_SAMPLES.fullmatch(plain(n))) or _has_covariate_word(n) for n in variables]
    odd = node_index(variables)[_singular(variables, flags)]
    if len(odd) and not reading.chosen_variables:
        reading.caution(
            f"Column {listing(odd, 8)} was correlated too, though it is named like a covariate. "
            "To choose the variables yourself, use " + Option("variables") + "."
        )


def _has_covariate_word(name: Hashable) -> bool:
    """Tell a name such as age_at_scan or is_male."""
    return any(map(_COVARIATE_WORD.fullmatch, tokens(str(name))))


def _singular(names: list[Any], flags: list[bool]) -> Array:
    """Clear the flags of names that are of a numbered series, such as site1, site2 and site3."""
    shapes = [pattern(str(name)) for name in names]
    uses = Counter(shapes)
    return np.array([flag and uses[s] < 3 for flag, s in zip(flags, shapes, strict=True)], bool)
