"""From the command line's flags to the design that they describe."""

from collections.abc import Hashable
from typing import Any

import pandas as pd

from netspectest import permutation
from netspectest._cli.flags import COMPARE, given, refuse
from netspectest._cli.selection import columns
from netspectest._core.errors import value_text
from netspectest._core.tables import column_of


def check_design(options: dict[str, Any], meta: pd.DataFrame) -> None:
    """Refuse a design that the metadata cannot support, without the networks."""
    if options["command"] == "compare" and "layers" not in options:
        permutation.check_design(meta, **compare_keywords(options, meta))
    elif options["command"] == "spectral":
        column_of(meta, options.get("by", "group"), "by")


def compare_keywords(options: dict[str, Any], meta: pd.DataFrame) -> dict[str, Any]:
    """Return the design's flags as Python's options."""
    keywords = given(options, COMPARE)
    if keywords.pop("one_sample", False):
        refuse(["by"] if "by" in keywords else [], "cannot be combined with --one-sample")
        refuse(
            ["design"] if "design" in keywords else [],
            "already says what is tested, so leave out --one-sample. To test the mean network in "
            "a formula, give --contrast Intercept",
        )
        keywords["by"] = None
    if "measures" in keywords:
        keywords["measures"] = (
            ",".join(keywords["measures"]).split(",") if keywords["measures"] else True
        )
    if "covariates" in keywords:
        keywords["covariates"] = columns(meta, keywords["covariates"])
    if "contrast" in keywords:
        keywords["contrast"] = " ".join(keywords["contrast"])
    if texts := keywords.get("reference"):
        names = [keywords.get("by", "group"), keywords.get("interaction")]
        refuse(["reference"] * (len(texts) > 2), "takes one label, or two with --interaction")
        labels = tuple(map(_label, [meta] * len(texts), names, texts))
        keywords["reference"] = labels if len(labels) > 1 else labels[0]
    return keywords


def _label(meta: pd.DataFrame, name: Hashable, text: str) -> Any:
    """Return the value of a column that is typed as `text`, which may be a number."""
    values = meta[name].dropna().drop_duplicates().tolist() if name in meta else []
    return next((value for value in values if text in (str(value), value_text(value))), text)
