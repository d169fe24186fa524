"""One call's options and the assumptions it has made, shared by every reader."""

from collections import defaultdict
from collections.abc import Collection, Hashable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from netspectest._core.coerce import SYMMETRIZE
from netspectest._core.errors import InputError, listing, quote, warn
from netspectest._core.options import check_choice
from netspectest._core.remedies import Option, OptionName
from netspectest.data.provenance import ColumnDoubt, Note, Step

LAYOUTS = ("matrix", "rows", "edges")
EDGE_ORDERS = ("nilearn", "nilearn+diagonal", "squareform", "squareform+diagonal", "full")
JOINS = ("id", "order")
ABSENT = ("missing", "zero")
DECIMALS = (".", ",")


@dataclass(kw_only=True)
class Reading:
    """The options of `read_networks` and its siblings, with a log of what was assumed."""

    layout: str | None = None
    edge_order: str | None = None
    symmetrize: str | None = None
    weight: str | None = "weight"
    node_columns: Sequence[str] | None = None
    variable: str | Sequence[str] | None = None
    network_axis: int | None = None
    id_column: str | None = None
    join: str = "id"
    encoding: str | None = None
    decimal: str | None = None
    absent: str | None = None
    directed: bool | str = False
    layers: str | None = None
    chosen_variables: tuple[Any, ...] = ()  # the option `variables` of a table of samples
    can_choose_variables: bool = False  # whether the caller has that option
    ids: frozenset[tuple[str, ...]] = frozenset()  # those in the metadata, as `id_key` spells them
    left_out: list[tuple[str, str]] = field(default_factory=list)  # networks' names, with reasons
    steps: list[Step] = field(default_factory=list)  # these follow the notes
    _notes: dict[str, dict[str, None]] = field(default_factory=lambda: defaultdict(dict))
    _steps: dict[str, Step] = field(default_factory=dict)  # the notes that came as steps
    _cautions: set[str] = field(default_factory=set)

    def __post_init__(self) -> None:
        check_choice("join", self.join, JOINS)
        optional = {
            "layout": LAYOUTS,
            "edge_order": EDGE_ORDERS,
            "symmetrize": SYMMETRIZE,
            "decimal": DECIMALS,
            "absent": ABSENT,
        }
        for name, choices in optional.items():
            if getattr(self, name) is not None:
                check_choice(name, getattr(self, name), choices)
        if self.network_axis not in (None, 0, 1, 2, 3, -1):
            raise InputError(
                OptionName("network_axis")
                + f" must be 0, 1, 2, 3 or -1, not {self.network_axis!r}."
            )
        if isinstance(self.node_columns, str):
            self.node_columns = [self.node_columns]
        ends = self.node_columns
        if ends is not None and not (
            isinstance(ends, list | tuple) and len(set(ends)) == len(ends) in (1, 2)
        ):
            raise InputError(
                OptionName("node_columns") + " must be the names of two columns, or of one that "
                f"holds pairs, not {ends!r}."
            )
        try:
            b"text".decode(self.encoding or "utf-8", "ignore")
        except (LookupError, TypeError, ValueError) as error:
            raise InputError(
                Option("encoding", self.encoding)
                + " is not an encoding. Use a name such as 'cp1251'."
            ) from error

    @property
    def variables(self) -> list[str]:
        """The variables or sheets that were asked for."""
        return [self.variable] if isinstance(self.variable, str) else list(self.variable or ())

    @property
    def wants_matrices(self) -> bool:
        """Whether the options allow a square table to be one matrix."""
        return self.layout in (None, "matrix") and self.edge_order is None

    def note(self, entry: str | Step, where: str | None = None) -> None:
        """Record an assumption. One that is made for many files is shown once."""
        if isinstance(entry, Step):
            self._steps[entry.note], entry = entry, entry.note
        self._notes[entry].update({} if where is None else {where: None})

    def caution(self, entry: str | Step, where: str | None = None) -> None:
        """Record an assumption or omission that also deserves a warning."""
        self.note(entry, where)
        self._cautions.add(entry.note if isinstance(entry, Step) else entry)

    def remark(self, column: Hashable, text: str) -> None:
        """Note something about a column of meta. A test that uses the column warns of it."""
        record = self.caution if column == "group" else self.note
        record(ColumnDoubt(f"In column {quote(column)}, " + text, column=column))

    def take_remarks(self, columns: Collection[Hashable]) -> tuple[ColumnDoubt, ...]:
        """Return the remarks on these columns, which `finish_steps` will then leave unsaid."""
        doubts = (step for step in self._steps.values() if isinstance(step, ColumnDoubt))
        taken = tuple(doubt for doubt in doubts if doubt.column in columns)
        for doubt in taken:
            del self._notes[doubt.note], self._steps[doubt.note]
        return taken

    def finish_steps(self) -> tuple[Step, ...]:
        """Raise the warnings, and return every note as a step."""
        steps = []
        for text, files in self._notes.items():
            note = f"{listing(files, 2, quoted=False)}: " + text if files else text
            steps.append(replace(self._steps.get(text, Note()), note=note))
            if text in self._cautions:
                warn(note)
        return (*steps, *self.steps)


@contextmanager
def parsing(where: str, kind: str) -> Iterator[None]:
    """Turn whatever another library's parser raises on a damaged file into an `InputError`.

    Python's warning filters are shared by all threads, so they are left alone here. numpy's
    handling of arithmetic errors belongs to the calling thread.
    """
    try:
        with np.errstate(all="ignore"):
            yield
    except InputError:
        raise
    except Exception as error:
        cause = shorten(str(error).rstrip(".") or type(error).__name__, 200)
        raise InputError(
            f"Cannot read {where} as {kind}: {cause}. Check that it is whole, or export it again."
        ) from error


def shorten(text: str, most: int = 40) -> str:
    """Cut a piece of a file to a length that suits a message."""
    return text if len(text) <= most else text[: most - 3] + "..."
