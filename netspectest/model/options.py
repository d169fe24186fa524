"""What a call asks to test. Each option is declared here once, with its flag."""

from collections.abc import Hashable, Iterable
from dataclasses import dataclass, fields
from typing import Any, TypeAlias

import pandas as pd

from netspectest._core.errors import InputError
from netspectest._core.options import check_choice, option
from netspectest._core.remedies import Option, joined
from netspectest.model.matrix import as_option

Covariates: TypeAlias = Hashable | Iterable[Hashable]

ALTERNATIVES = {"two-sided": 0, "greater": 1, "less": -1}


@dataclass(frozen=True)
class Specification:
    """What a call asks to test, under the names of `compare`'s options."""

    by: str | None = option("group", "the column to test (default group)", "COLUMN")
    # One name, several or None; kept as a tuple.
    covariates: Any = option((), "adjust for these", "COLUMN", several=True)
    subject: Hashable | None = option(None, "identifies repeated measurements", "COLUMN")
    strata: Hashable | None = option(
        None, "permute only within each of its values, such as the site", "COLUMN"
    )
    family: Hashable | None = option(
        None, "identifies relatives, litters, cages or visits, which are not averaged", "COLUMN"
    )
    exchangeability: Any = option(None, "PALM's multi-level exchangeability blocks", "FILE")
    continuous: bool = option(False, "test --by as a number, such as age")
    interaction: Hashable | None = option(
        None, "test whether the effect of --by depends on this column", "COLUMN"
    )
    reference: Any = option(
        None,
        "report other minus this group; with --interaction, a second label may follow",
        "LABEL",
        several=True,
    )
    alternative: str = option(
        "two-sided", "the tables' sign: two-sided (default), greater or less", "SIDE"
    )
    design: Any = option(
        None,
        "in place of --by: a formula such as 'group * sex + age', or an NBS or FSL file",
        "MODEL",
    )
    contrast: Any = option(
        None,
        "what to test in --design: a term, weights such as 1 -1 0, or a file",
        "TERM",
        several=True,
    )
    splines: str | bool = option("auto", "keep numeric covariates linear", flag="no-splines")

    def __post_init__(self) -> None:
        given = self.covariates
        names = list(given) if pd.api.types.is_list_like(given) else [given]
        if getattr(given, "ndim", 1) > 1 or not all(isinstance(n, Hashable) for n in names):
            raise InputError(
                "covariates takes names of columns of the population's meta, not their values. "
                "Add each as a column, as in pop.meta['age'] = ages, and pass covariates=['age']."
            )
        object.__setattr__(self, "covariates", () if given is None else tuple(dict.fromkeys(names)))
        object.__setattr__(self, "continuous", bool(self.continuous))
        check_choice("alternative", self.alternative, ALTERNATIVES)
        if self.splines is not False and self.splines != "auto":
            raise InputError(f"splines must be 'auto' or False, not {self.splines!r}.")
        if self.family is not None and self.exchangeability is not None:
            raise InputError(
                Option("family") + " and " + Option("exchangeability") + " both say who is "
                "related. Leave one of them out."
            )
        for name in ("subject", "strata") if self.exchangeability is not None else ():
            if getattr(self, name) is not None:
                raise InputError(
                    Option("exchangeability")
                    + " already says what may be permuted, so leave out "
                    + Option(name)
                    + ". To adjust for that column, add it to "
                    + Option("covariates")
                    + "."
                )
        if self.contrast is not None and self.design is None:
            raise InputError(
                "A contrast is part of a model. Give that with " + Option("design") + "."
            )
        if self.design is not None or self.by is None:
            given = {"interaction": self.interaction, "reference": self.reference}
            given["continuous"] = self.continuous or None
            if extra := [Option(name) for name, value in given.items() if value is not None]:
                own = Option("by", None) if self.design is None else Option("design")
                raise InputError(
                    "With " + own + " there is no column for " + joined(" and ", extra) + " to "
                    "describe. Leave one or the other out."
                )

    @property
    def options(self) -> dict[str, Any]:
        """The keyword options that give this specification, as plain data."""
        options = {own.name: getattr(self, own.name) for own in fields(self)}
        plain = {
            name: as_option(options[name]) for name in ("design", "contrast", "exchangeability")
        }
        return options | plain | {"covariates": list(self.covariates)}
