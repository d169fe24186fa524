"""The command line's words for the remedies that messages carry."""

import shlex
from functools import partial
from typing import Any

from netspectest._cli.flags import COMMANDS
from netspectest._core import remedies as r
from netspectest._core.errors import value_text

_FLAGS = {flag for _, groups in COMMANDS.values() for flags in groups.values() for flag in flags}
_OFF: dict[tuple[str, Any], str] = {
    ("weight", None): "--unweighted",
    ("by", None): "--one-sample",
    ("binary", False): "--weighted-measures",
}
_OF_COUNTS = {"by": "counts", "draws": "sparcc_draws"}  # the tests have options of these names too
_CALLS = {
    "read_networks": "the command without --timeseries or --counts",
    "from_timeseries": "--timeseries",
    "from_counts": "--counts COLUMN",
    "threshold": "--threshold X",
    "fisher_z": "--fisher-z",
    "leave_out": "--leave-out COLUMN=VALUE",
    "compare": "netspectest compare",
    "compare_layers": "netspectest layers",
    "log": "--log-weights",
    "rank": "--rank-weights",
    "compare_correlations": "netspectest correlations",
    "spectral_test": "netspectest spectral",
}


def in_flags(message: object, *, of_counts: bool = False) -> str:
    """Word an error, a warning or a note. `of_counts` says that it came from `from_counts`."""
    return r.worded(message, partial(_word, of_counts=of_counts))


def _word(remedy: r.Remedy, of_counts: bool) -> str | None:
    match remedy:
        case r.Option("node_columns", value) if value is ...:
            return "--node-columns A B (or --pair-column, for one column of pairs)"
        case r.Option(name, value):
            # Only from_counts takes several columns as `by`.
            if of_counts or (name == "by" and isinstance(value, list | tuple)):
                name = _OF_COUNTS.get(name, name)
            return _option(name, value)
        case r.OptionName(name):
            return _option(_OF_COUNTS.get(name, name) if of_counts else name, ...)
        case r.Call():
            return _CALLS.get(remedy.name)
        case r.LeaveOut(None):
            return _CALLS["leave_out"]
        case r.LeaveOut(column, values):
            texts = [text for text in map(value_text, values) if text.strip()]
            if not texts:
                return _option("leave_out_blank", column)
            lists = texts if any("," in text for text in texts) else [",".join(texts)]
            return " ".join(f"--leave-out {shlex.quote(f'{column}={text}')}" for text in lists)
        case r.AsCategory(column):
            return _option("categorical", column)
        case r.AsNumber(column):
            return _option("numeric", column)
        case r.AsDate(column, form):
            return _option("date", f"{column}={form}")
    return None


def _option(name: str, value: Any) -> str | None:
    """Return a flag with its value, or None for an option that only Python has."""
    flag = name.replace("_", "-")
    if value is None or value is False:
        negative = f"--no-{flag}" if f"no-{flag}" in _FLAGS else None
        return _OFF.get((name, value), negative or (f"no --{flag}" if flag in _FLAGS else None))
    if flag not in _FLAGS:
        return None
    if value is ... or value is True:
        return f"--{flag}"
    values = [value_text(v) for v in (value if isinstance(value, list | tuple) else [value])]
    return shlex.join([f"--{flag}", *([",".join(values)] if flag == "counts" else values)])
