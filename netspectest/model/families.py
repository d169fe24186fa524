"""Families: sets of units that are related to each other, and independent of all the rest."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from netspectest._core.edges import Array
from netspectest._core.errors import InputError, counted, quote
from netspectest._core.remedies import Message, Option
from netspectest._core.tables import row_noun
from netspectest.model.blocks import Tree
from netspectest.model.hypothesis import Hypothesis, Nuisance
from netspectest.model.options import Specification
from netspectest.model.terms import Term
from netspectest.model.units import Units, labels_of, varies

_FEW_FAMILIES = 10  # the fewest with which the level has been measured
_FEW_IN_A_GROUP = _FEW_FAMILIES // 2
_CANDIDATES = 5  # a family that alone carries the effect is among those with the most weight in it


def with_families(
    units: Units, meta: pd.DataFrame, spec: Specification, tree: Tree | None
) -> Units:
    """Return the units with their families, unless no two subjects are related."""
    if tree is not None and tree.families.max() + 1 < len(meta):
        return replace(units, families=tree.families, clusters=tree.families)
    if spec.family is None:
        return units
    families, people = labels_of(meta, spec.family, "family")[0], np.arange(len(meta))
    if spec.subject is not None:
        people, names = labels_of(meta, spec.subject, "subject")
        if (split := varies(families, people)).any():
            raise InputError(
                f"Subject {quote(names[people[split][0]])} has {row_noun(meta)}s in more than one "
                f"{quote(spec.family)} (family). Give each subject one family. If subjects are "
                "numbered afresh in each family, give them ids of their own."
            )
    families = pd.factorize(families[units.first])[0]
    if not varies(people[units.first], families).any():
        return units
    return replace(units, families=families, clusters=families)


def check_families(
    units: Units,
    hypothesis: Hypothesis,
    by: Term | None,
    name: str,
    meta: pd.DataFrame,
    spec: Specification,
) -> tuple[str, ...]:
    """Refuse an effect that cannot be told from one family's own, and warn of few families.

    `by` has a value for each unit, and `name` is that of what is tested.
    """
    if (families := units.families) is None or spec.family is None:
        return ()
    declared = Option("family", spec.family)
    total = int(families.max()) + 1
    if total <= hypothesis.rank + 1:
        raise _too_few(declared, name, f"there {'is' if total == 1 else 'are'} only {total}")
    in_group = _families_in_groups(families, by)
    for label, count in in_group.items():
        if count < 2:
            raise _too_few(declared, name, f"all of group {quote(label)} is from one family")
    if (alone := _indispensable(families, hypothesis)) is not None:
        label = meta[spec.family].iloc[units.first[families == alone][0]]
        raise _too_few(declared, name, f"its effect rests on family {quote(label)} alone")
    if total < _FEW_FAMILIES:
        few = f"there are only {total} families"
    elif in_group and min(in_group.values()) < _FEW_IN_A_GROUP:
        label = min(in_group, key=in_group.__getitem__)
        few = f"group {quote(label)} comes from only {in_group[label]} families"
    else:
        return ()
    return (
        "With " + declared + f" {few}. It is the families that count as independent, and not the "
        f"{counted(len(families), row_noun(meta))}, so the test has little power, and its "
        "p-values and intervals are rough.",
    )


def _too_few(declared: Option, name: str, reason: str) -> InputError:
    return InputError(
        Message("With ", declared, f" there are too few families to test {quote(name)}: {reason}.")
        + " An effect cannot be told from the differences between families unless it shows in "
        "several. Check the families; if they are right, the study needs more of them."
    )


def _families_in_groups(families: Array, by: Term | None) -> dict[Any, int]:
    if by is None:
        return {}
    return {label: len(np.unique(families[by.values == k])) for k, label in enumerate(by.labels)}


def _indispensable(families: Array, hypothesis: Hypothesis) -> int | None:
    """Return a family without which the effect could not be estimated, if there is one."""
    nuisance = hypothesis.nuisance
    weights = np.bincount(families, (hypothesis.tested**2).sum(axis=1))
    for family in np.argsort(-weights)[:_CANDIDATES]:
        rest = families != family
        blocks = None if nuisance.blocks is None else pd.factorize(nuisance.blocks[rest])[0]
        if Nuisance(blocks, nuisance.covariates[rest]).rank(hypothesis.raw[rest]) < hypothesis.rank:
            return int(family)
    return None
