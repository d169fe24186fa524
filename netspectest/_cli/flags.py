"""The command line's flags. One that is not given is not passed on, so Python's default holds."""

import argparse
from collections.abc import Sequence
from dataclasses import fields
from typing import Any, NoReturn

from netspectest._core.errors import InputError
from netspectest._core.version import __version__
from netspectest.model.options import Specification
from netspectest.model.settings import Settings

Flags = dict[str, dict[str, Any]]


def _flag(text: str, metavar: str | None = None, **more: Any) -> dict[str, Any]:
    return {"help": text, **({"metavar": metavar} if metavar else {"action": "store_true"}), **more}


def _several(text: str, metavar: str, **more: Any) -> dict[str, Any]:
    return _flag(text, metavar, nargs="+", action="extend", **more)


def _pick(flags: Flags, *names: str) -> Flags:
    return {name: flags[name] for name in names}


def _declared(*kinds: Any) -> Flags:
    """Return the flags that some dataclasses of options declare."""
    flags = {}
    for option in (own for kind in kinds for own in fields(kind)):
        flag = option.metadata["flag"]
        settings = _flag(flag.help, flag.metavar)
        if flag.name:
            settings |= {"action": "store_false", "dest": option.name}
        if flag.several:  # an option that is off by default is turned on by the flag alone
            settings |= {"nargs": "*" if option.default is False else "+", "action": "extend"}
        if flag.convert:
            settings["type"] = flag.convert
        flags[flag.name or option.name.replace("_", "-")] = settings
    return flags


def _sources(text: str) -> bool | str:
    return True if text == "rows" else text


def _blocks(text: str) -> int | str:
    return int(text) if text.isdecimal() else text


INPUT: Flags = {
    "meta": _flag("one row per subject or session: CSV, TSV, xlsx, BIDS or QIIME 2", "TABLE"),
    "nodes": _flag(
        "a table of the nodes' names and any of x, y, z and system; a NIfTI label image; "
        "or an atlas: aal, aal90, power, schaefer100, schaefer400-17...",
        "TABLE",
    ),
    "id-column": _flag("the column of --meta that holds the ids", "COLUMN"),
    "join": _flag("match --meta by 'id' (default) or by 'order'", "HOW"),
    "layout": _flag("what a table holds: matrix, rows or edges", "KIND"),
    "edge-order": _flag(
        "of unnamed columns of edges: nilearn (12, 13, 23, 14) or squareform (12, 13, 14, 23), "
        "either with +diagonal; or full",
        "ORDER",
    ),
    "directed": _flag(
        "keep the direction; a matrix's sources are its rows (default) or its columns",
        "SOURCES",
        nargs="?",
        const=True,
        type=_sources,
    ),
    "layers": _flag("a name, such as band, for what tells one subject's networks apart", "NAME"),
    "symmetrize": _flag(
        "make directed networks undirected: mean, max, min, upper or lower", "RULE"
    ),
    "weight": _flag("the column or attribute that holds the edges' weights", "NAME"),
    "unweighted": _flag(
        "read edge lists and graphs as binary", action="store_const", const=None, dest="weight"
    ),
    "node-columns": _flag("the two columns of nodes in an edge list", "COLUMN", nargs=2),
    "pair-column": _flag(
        "the one column that names both nodes, as in ACC_PCC", "COLUMN", dest="node_columns"
    ),
    "absent": _flag("what an unlisted edge, or a region of zeros, is: missing or zero", "KIND"),
    "variable": _several("the variables or sheets to read", "NAME"),
    "network-axis": _flag("the axis of a 3-D array along which the networks lie", "N", type=int),
    "encoding": _flag("of text that is not Unicode, such as cp1251", "NAME"),
    "decimal": _flag("the decimal mark: . or ,", "MARK"),
}
TAXA: Flags = {
    "min-reads": _flag("keep the taxa with this many reads in all", "N", type=int),
    "min-prevalence": _flag("keep the taxa seen in this many samples", "N", type=int),
    "rank": _flag("merge the taxa to this rank, such as genus", "RANK"),
    "max-taxa": _flag("keep this many taxa", "N", type=int),
    "taxa-by": _flag("choose those by prevalence (default) or by variance", "RULE"),
}
MEASUREMENTS: Flags = {
    "timeseries": _flag("PATH holds regional time series"),
    "counts": _flag("PATH is a table of counts: build one network per value of COLUMN", "COLUMN"),
    "method": _flag(
        "shrinkage (default) or partial; pearson for time series; sparcc for counts", "NAME"
    ),
    "time-axis": _flag("0 if time runs down the rows, 1 if along the columns", "N", type=int),
    "pseudocount": _flag("added to each count (default 1)", "X", type=float),
    **TAXA,
    "min-samples": _flag("keep the networks that have this many samples", "N", type=int),
    "equalize": _flag("give every network the same number of time points, or of samples and reads"),
    "sparcc-draws": _flag("SparCC's Dirichlet draws (default 1000)", "N", type=int),
}
ROWS: Flags = {
    "where": _flag(
        "keep those with one of these values, or with any if none is given; repeatable",
        "COLUMN[=A,B]",
        action="append",
    ),
    "leave-out": _flag(
        "leave out those with one of these values, such as ids; repeatable",
        "COLUMN=A,B",
        action="append",
    ),
    "leave-out-blank": _several("leave out those that lack a value in any of these", "COLUMN"),
    "categorical": _several("read these columns as labels, such as numeric site codes", "COLUMN"),
    "numeric": _several("read these columns as numbers; other text becomes blank", "COLUMN"),
    "date": _flag(
        "read a column as dates, as in visit=%%d/%%m/%%Y; repeatable",
        "COLUMN=FORMAT",
        action="append",
    ),
}
SELECTION: Flags = {
    **ROWS,
    "select": _several("keep these nodes or systems, and the edges among them", "NAME"),
    "between": _flag(
        "keep the edges that join two sets of nodes or systems; one set alone is a seed",
        "A,B",
        nargs="+",
    ),
    "edges": _flag("keep the edges in the columns node1 and node2 of this table", "TABLE"),
    "fisher-z": _flag("take the Fisher z of each correlation"),
    "abs": _flag("use the weights' magnitudes"),
    "log-weights": _flag("take the logarithm of skewed weights, such as streamline counts"),
    "rank-weights": _flag("replace the weights by their ranks"),
    "threshold": _flag("keep the edges of magnitude above X, as binary", "X", type=float),
    "density": _flag("keep this share of each network's edges, as binary", "X", type=float),
    "keep-weights": _flag("keep the signed weights of the edges that pass"),
}
_DECLARED = _declared(Specification, Settings)
_BY = _pick(_DECLARED, "by")
_RUN: Flags = {
    **_pick(_DECLARED, "alpha"),
    "rng": _flag("the seed, which repeats a run", "N", type=int),
    "n-jobs": _flag("the number of workers (default -1, every core)", "N", type=int),
}
COMPARE: Flags = {
    **_BY,
    "one-sample": _flag("in place of --by: test whether the mean network is zero"),
    **_DECLARED,
    **_RUN,
}
CORRELATIONS: Flags = {
    **_pick(COMPARE, "by", "covariates", "subject", "strata", "family"),
    "reference": _flag("report other minus this group", "LABEL", nargs=1),
    "method": _flag("pearson (default), or partial for shrinkage partial correlations", "NAME"),
    **_pick(COMPARE, "permutations", "no-localize", "t-threshold"),
    **_pick(COMPARE, "measures", "densities", "weighted-measures"),
    **_RUN,
}
SAMPLES: Flags = {
    "meta": _flag("one row per sample, unless PATH describes its samples itself", "TABLE"),
    "counts": _flag("PATH holds read counts, proportions or percentages"),
    "nodes": _flag("describes the variables by name, as a taxonomy does", "TABLE"),
    "variables": _several("correlate only these: names, or patterns such as 'lh_*'", "NAME"),
    "blanks": _flag("samples with a blank variable: refuse (default) or leave_out", "RULE"),
    "variable": _flag("the object or sheet to read", "NAME"),
    **_pick(INPUT, "encoding", "decimal"),
    **TAXA,
}
SPECTRAL: Flags = {
    **_BY,
    "estimator": _flag("avg, sbm or mnbs (default mnbs if binary, else sbm)", "NAME"),
    "draws": _flag("the number of random diagonals (default 1000)", "N", type=int),
    "blocks": _flag("for sbm: a number of communities, or a column of --nodes", "K", type=_blocks),
    "bandwidth": _flag("for mnbs: scales each node's neighbourhood", "X", type=float),
    "rho": _flag("for three or more groups: closed (default) or draws", "HOW"),
    **_RUN,
}
SIMULATE: Flags = {
    "scenarios": _several("which to run (default all)", "NAME"),
    "n-nodes": _several("the sizes of the networks (default 100 200 ... 1000)", "N", type=int),
    "n-networks": _several("the sizes of the groups (default 10 50)", "N", type=int),
    "tests": _several("any of avg, sbm, mnbs and frobenius (default all)", "NAME"),
    "repeats": _flag("of each cell (default 200)", "N", type=int),
    **_RUN,
    "scheduler": _flag("run on this Dask scheduler's workers", "ADDRESS"),
}
_JSON: Flags = {
    "json": _flag("print JSON, and nothing else, to standard output"),
    "no-progress": _flag("show no progress bar", action="store_false", dest="progress"),
}
_OUT: Flags = {
    **_JSON,
    "out": _flag("write report.html, the figures, the tables and summary.json", "DIR"),
}
_SAVE: Flags = {**_JSON, "save": _flag("write the population as one file", "FILE.nst")}
_READING = {
    "reading": INPUT,
    "time series and counts": MEASUREMENTS,
    "selecting and transforming": SELECTION,
}
COMMANDS: dict[str, tuple[str, dict[str, Flags]]] = {
    "compare": (
        "test whether groups of networks differ, and find where",
        {"the test": COMPARE, "output": _OUT, **_READING},
    ),
    "layers": (
        "run compare on several bands, modalities or atlases, corrected over them all",
        {"the test": COMPARE, "output": _OUT, **_READING},
    ),
    "correlations": (
        "test whether groups differ in their correlations, with one sample from each subject",
        {"the test": CORRELATIONS, "output": _OUT, "reading": SAMPLES, "selecting samples": ROWS},
    ),
    "spectral": (
        "run the spectral test of Chen et al., which assumes independent edges",
        {"the test": SPECTRAL, "output": _OUT, **_READING},
    ),
    "inspect": (
        "show what was read, and every assumption made",
        {"output": {**_SAVE, "rng": _RUN["rng"]}, **_READING},
    ),
    "demo": (
        "run both tests on a simulated cohort, and write a report to netspectest-demo/",
        {"output": _OUT},
    ),
    "simulate": (
        "run the simulations of Chen et al.",
        {"the study": SIMULATE, "output": _OUT},
    ),
}


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"netspectest: error: {message}. See '{self.prog} --help'.\n")


def _parser() -> argparse.ArgumentParser:
    parser = _Parser(
        prog="netspectest", description="Do these groups of networks differ, and where?"
    )
    parser.add_argument("--version", action="version", version=f"netspectest {__version__}")
    commands = parser.add_subparsers(dest="command", metavar="COMMAND")
    for name, (text, groups) in COMMANDS.items():
        reads = "reading" in groups
        command = commands.add_parser(
            name,
            help=text,
            description=text[0].upper() + text[1:] + ".",
            usage="%(prog)s"
            + (" PATH" if reads else " [FILE]" if name == "simulate" else "")
            + " [options]",
            prog=f"netspectest {name}",
            argument_default=argparse.SUPPRESS,
            allow_abbrev=False,
        )
        if reads:
            command.add_argument("path", nargs="+", metavar="PATH", help="files, folders or globs")
        elif name == "simulate":
            text = "saves the repeats as they finish, and resumes if it exists, such as study.db"
            command.add_argument("path", nargs="?", default=None, metavar="FILE", help=text)
        for title, flags in groups.items():
            group = command.add_argument_group(title)
            for flag, settings in flags.items():
                group.add_argument(f"--{flag}", **settings)
    return parser


def parse(arguments: Sequence[str] | None) -> dict[str, Any]:
    """Return the command and the flags that were given, by their Python names."""
    parser = _parser()
    options = vars(parser.parse_args(arguments))
    if options["command"] is None:
        parser.exit(2, parser.format_help())
    return options


def given(options: dict[str, Any], *groups: Flags) -> dict[str, Any]:
    """Return those of `options` that belong to some groups of flags."""
    names = {s.get("dest", flag.replace("-", "_")) for flags in groups for flag, s in flags.items()}
    return {name: value for name, value in options.items() if name in names}


def refuse(names: Sequence[str], reason: str) -> None:
    """Raise if there are any flags that would otherwise be ignored."""
    if names:
        raise InputError(f"--{names[0].replace('_', '-')} {reason}.")
