"""From the command line's flags to a comparison of correlations, over the samples they select."""

from typing import Any

import pandas as pd

from netspectest._cli.design import compare_keywords
from netspectest._cli.flags import ROWS, SAMPLES, given
from netspectest._cli.selection import cell_texts, columns, parse_condition, parse_exclusion
from netspectest.correlation._options import SampleOptions
from netspectest.correlation._samples import SampleTable
from netspectest.correlation._selection import ID_KEYS, leave_out_and_convert, sample_column
from netspectest.io._measurements.samples import open_samples
from netspectest.permutation import CompareResult, compare_correlations


def correlate(options: dict[str, Any]) -> CompareResult:
    """Read, select and test. The result's population records the reading and the exclusions."""
    path, keywords = options["path"], given(options, SAMPLES)
    meta = keywords.pop("meta", None)
    design, selecting = _named_columns(options)
    choice = SampleOptions(**keywords, leave_out=dict.fromkeys(selecting))
    table = open_samples(path if path[1:] else path[0], meta, design, choice)
    choice = SampleOptions(
        leave_out=_unwanted_values(table, options), convert=_conversions(table.meta, options)
    )
    table = leave_out_and_convert(table, choice)
    return compare_correlations(
        table,
        **keywords,
        **compare_keywords(options, table.meta),
        progress=options["progress"],
    )


def _unwanted_values(table: SampleTable, options: dict[str, Any]) -> dict[Any, list[Any]]:
    """Return --leave-out, --where and --leave-out-blank as the option `leave_out`."""
    keys = [key for key in (*ID_KEYS, table.values.index.name) if key is not None]
    meta = pd.DataFrame({name: sample_column(table, name) for name in (*table.meta, *keys)})
    unwanted: dict[Any, list[Any]] = {}
    for condition in options.get("leave_out", ()):
        name, values = parse_exclusion(meta, condition)
        unwanted.setdefault(name, []).extend(values)
    for condition in options.get("where", ()):
        name, values = parse_condition(meta, "where", condition)
        others = sorted(set(cell_texts(meta[name])) - set(values))
        unwanted.setdefault(name, []).extend(others if values else [None])
    for name in columns(meta, options.get("leave_out_blank", ())):
        unwanted.setdefault(name, []).append(None)
    return unwanted


def _conversions(meta: pd.DataFrame, options: dict[str, Any]) -> dict[str, list[str]]:
    """Return --numeric, --date and --categorical as the option `convert`."""
    convert: dict[str, list[str]] = {}
    for name in columns(meta, options.get("numeric", ())):
        convert.setdefault(name, []).append("number")
    for name, _, form in (text.partition("=") for text in options.get("date", ())):
        convert.setdefault(name, []).append(form or "ISO8601")
    for name in columns(meta, options.get("categorical", ())):
        convert.setdefault(name, []).append("category")
    return convert


def _named_columns(options: dict[str, Any]) -> tuple[list[str], list[str]]:
    """Return the columns of the design, and those that select. Neither are variables."""

    def split(texts: Any) -> list[str]:
        return [name for text in texts for name in text.partition("=")[0].split(",")]

    design = [
        options.get("by", "group"),
        *(options[k] for k in ("subject", "strata", "family") if k in options),
        *split(options.get("covariates", ())),
    ]
    selecting = [name for texts in given(options, ROWS).values() for name in split(texts)]
    return list(dict.fromkeys(design)), selecting
