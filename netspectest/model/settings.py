"""How a model is tested. Each option is declared here once, with its flag."""

from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from netspectest._core.errors import InputError
from netspectest._core.options import check_alpha, check_choice, check_count, check_number, option
from netspectest._core.remedies import Option, OptionName

FOCUSES = ("broad", "local")


@dataclass(frozen=True)
class Settings:
    """The options of `compare` that are not part of the model, checked."""

    equal_var: bool = option(False, "assume that the groups vary alike, as NBS does")
    focus: str = option(
        "broad", "of the verdict: broad (default), or local for a few edges or nodes", "KIND"
    )
    permutations: int = option(9999, "how many to draw (default 9999)", "N", convert=int)
    alpha: float = option(0.05, "the significance level (default 0.05)", "X", convert=float)
    localize: bool = option(True, "skip the tables that say where", flag="no-localize")
    t_threshold: float = option(
        3.0, "edges with a larger |t| form subnetworks (default 3)", "X", convert=float
    )
    measures: Any = option(
        False, "also test graph measures: the usual ones, or those named", "NAME", several=True
    )
    densities: Any = option(
        None,
        "at which the measures are taken (default 0.05 to 0.5)",
        "X",
        several=True,
        convert=float,
    )
    binary: bool = option(True, "keep the weights in the measures", flag="weighted-measures")

    def __post_init__(self) -> None:
        checked = {
            "equal_var": bool(self.equal_var),
            "focus": check_choice("focus", self.focus, FOCUSES),
            "permutations": check_count("permutations", self.permutations),
            "alpha": check_alpha(self.alpha),
            "localize": bool(self.localize),
            "t_threshold": check_number("t_threshold", self.t_threshold, 0.1, 100),
            "measures": False if self.measures is None else _plain(self.measures),
            "densities": _plain(self.densities),
        }
        for name, value in checked.items():
            object.__setattr__(self, name, value)
        if self.measures is False and (self.densities is not None or self.binary is not True):
            idle = OptionName("binary" if self.densities is None else "densities")
            raise InputError(
                idle
                + " is an option of the graph measures, which were not asked for. Add "
                + Option("measures", True)
                + ", or leave it out."
            )

    @property
    def options(self) -> dict[str, Any]:
        """The keyword options that give these settings, as plain data."""
        return {own.name: getattr(self, own.name) for own in fields(self)}


def _plain(value: Any) -> Any:
    """Return arrays, tuples and NumPy's scalars as the lists and scalars that a summary holds."""
    if hasattr(value, "tolist") or isinstance(value, tuple | range):
        return np.asarray(value).tolist()
    return value
