"""The controls that say what is compared. The tabs of one dashboard share them."""

import re
from collections.abc import Hashable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import ipywidgets as w
import numpy as np
import pandas as pd
import traitlets

from netspectest._core.edges import Array
from netspectest._core.errors import InputError, value_text
from netspectest._core.remedies import AsCategory, AsDate, AsNumber, LeaveOut
from netspectest.population import Population
from netspectest.text.vocabulary import control_of
from netspectest.widgets._background import SCREEN
from netspectest.widgets._choice import BLANK, Conversion, DesignChoice, networks_of
from netspectest.widgets._controls import (
    Chips,
    Menu,
    check_among,
    field,
    menu,
    reveal,
    row,
    set_choices,
    styled,
    tick,
)
from netspectest.widgets._script import Source

ONE_SAMPLE, FORMULA, AUTO = "(one sample)", "(formula)", "auto"
_MOST_GROUPS = 6  # a column with more different numbers is at first taken to be continuous
_MOST_LABELS = 50  # more are ids, not groups to list
_SPLINES = {"auto": "curved if need be", False: "straight lines"}
_FOCUS = {"broad": "many small changes", "local": "a few large changes"}
_TRANSFORMS = {None: "as they are", "log": "logarithms", "rank": "ranks"}
_OTHERS = "(all other nodes)"
_NETWORKS_ONLY = [
    "splines",
    "focus",
    "exchangeability",
    "select",
    "between",
    "fisher_z",
    "transform",
]


class Unchosen(InputError):
    """A choice that is still to be made, which is no mistake of the user's."""


class Host(traitlets.HasTraits):
    """What a dashboard tells the widgets that share its design."""

    reader = traitlets.Any()  # its Data tab
    in_view = traitlets.Any()  # the widget of the tab that is looked at


class DesignControls:
    """Menus of the metadata's columns: the one to test, and those to adjust for.

    A widget lays out `main`, the `chips` of what has been chosen, and the `rare` controls.
    """

    host: Host | None = None

    def __init__(
        self,
        source: Source,
        by: Hashable = "group",
        covariates: Hashable | Iterable[Hashable] = (),
        subject: Hashable | None = None,
        strata: Hashable | None = None,
        interaction: Hashable | None = None,
        reference: Any = AUTO,
        family: Hashable | None = None,
    ) -> None:
        self.source, self.settled = source, True
        names = _shared(meta.columns for meta in source.metas.values())
        chosen: Any = covariates if pd.api.types.is_list_like(covariates) else [covariates]
        if by is None:
            by = ONE_SAMPLE
        elif isinstance(by, str) and by == "group" and by not in names:
            by = None
        columns: dict[Hashable, str] = {name: str(name) for name in names}
        tested = {None: "choose…", **columns}
        if not source.samples:
            tested |= {ONE_SAMPLE: "no groups: is the mean zero?", FORMULA: "a formula…"}
        # Those of every layer. The control "networks" holds positions in this list.
        every = (own for meta in source.metas.values() for own in networks_of(meta))
        self.networks = list(dict.fromkeys(every))
        layers = {layer: str(layer) for layer in source.metas}

        def optional(label: str, about: str, name: str, value: Hashable) -> Any:
            return menu(label, about, {None: "none", **columns}, name, value)

        def text(label: str, about: str, example: str) -> Any:
            box = field(w.Text, label, about, placeholder=example, continuous_update=False)
            return styled(box, "nst-path")

        main = {
            "layer": menu("Layer", "The layer to show", layers, "layer", next(iter(layers))),
            "by": menu("Group", "The column to test: groups, or a score", tested, "by", by),
            "continuous": tick("as a number", about="Test a trend along the column's values"),
            "design": text(
                "Formula", "A model, or the path of a design matrix", "group * sex + age"
            ),
            "contrast": text("Contrast", "A term of the formula, or weights: 1 -1 0", "group:sex"),
            "reference": field(Menu, "Reference", "Differences are the others minus this"),
            "interaction": optional(
                "Interaction",
                "Does the effect depend on this column? For group by time, also set Subject",
                "interaction",
                interaction,
            ),
            "baseline": field(Menu, "Baseline", "Changes are measured from this value"),
            "covariates": Chips(
                "Covariates", "Adjust for these columns", "covariates", "adjust for {}"
            ),
            "subject": optional("Subject", "Marks repeated measurements", "subject", subject),
            "family": optional(
                "Family",
                "Marks relatives, litters, cages or visits, which are not averaged",
                "family",
                family,
            ),
            "strata": optional("Strata", "Permute within these, such as sites", "strata", strata),
        }
        rare = {
            "leave_out": Chips(
                "Leave out", "Groups, or those with blank values", "leave_out", "without {}"
            ),
            "categories": Chips(
                "As a category",
                "Numbers that are labels, such as sites",
                "categories",
                "{} as a category",
            ),
            "splines": menu("Numeric covariates", "How they enter", _SPLINES, "splines", "auto"),
            "focus": menu(
                "Most sensitive to", "What the overall test looks for", _FOCUS, "focus", "broad"
            ),
            "exchangeability": text(
                "Blocks", "PALM's exchangeability blocks, in place of Family", "path of EB.csv"
            ),
        }
        edges = {
            "select": Chips(
                "Only these nodes", "Choose them before you see a result", "select", "only {}"
            ),
            "between": Chips(
                "Only their edges to", "Otherwise, the edges among them", "between", "edges to {}"
            ),
            "transform": menu("Weights", "For skewed weights", _TRANSFORMS, "transform", None),
            "fisher_z": tick("Fisher z", about="Transform correlations before the test"),
        }
        # These two are filled from the Networks tab and by the buttons beside a message.
        unlisted = {
            "networks": Chips("", "", "networks", "without {}"),
            "mends": Chips("", "", "mends"),
        }
        self.controls = controls = main | rare | edges | unlisted
        controls["covariates"].offer(names, (name for name in chosen if name is not None))
        controls["categories"].offer(names, ())
        controls["networks"].offer({k: name for k, (name, _) in enumerate(self.networks)}, ())
        nodes = _shared(map(node_choices, source.populations.values()))
        controls["select"].offer(nodes, ())
        controls["between"].offer([_OTHERS, *nodes], ())
        reveal(controls["layer"], bool(source.layers))
        controls["mends"].offer({}, ())
        for control in unlisted.values():
            reveal(control, False)
        for name in _NETWORKS_ONLY if source.samples else ():
            reveal(controls[name], False)
        self._main = main
        self.rare = [row(*rare.values(), *unlisted.values()), row(*edges.values())]
        strips = (control.strip for control in controls.values() if isinstance(control, Chips))
        self.chips = row(*strips, kind="nst-chips")
        controls["by"].observe(self._follow_column, "value")
        for name in controls.keys() - {"by", "reference", "baseline"}:
            controls[name].observe(self._follow, "value")
        self._offered: dict[str, Any] = {}
        self._displaced: dict[str, Any] = {}  # references that are left out for now
        self._follow_column()
        self._set_reference(reference)

    @classmethod
    def of(cls, population: Any, **columns: Any) -> "DesignControls":
        """Return the design for a widget's first argument; a dashboard passes its own."""
        if isinstance(population, DesignControls):
            return population
        layered = isinstance(population, Mapping) and population
        for own in population.values() if layered else [population]:
            if not isinstance(own, Population):
                raise InputError(
                    f"The widget takes a Population, not {type(own).__name__}, or a dict of them "
                    "as layers. Make one with Population(networks, meta) or read_networks(path, "
                    "meta), or call explore() with no arguments to choose files."
                )
        return cls(Source(population), **columns)

    @property
    def population(self) -> Population:
        """The networks of the chosen layer. A table of samples has none."""
        return self.source.populations[self.controls["layer"].value]

    @property
    def meta(self) -> pd.DataFrame:
        """The table that describes those networks, or the samples."""
        return self.source.metas[self.controls["layer"].value]

    @property
    def places(self) -> Array:
        """For each row of `meta`, its position in `networks`."""
        known = {network: k for k, network in enumerate(self.networks)}
        return np.array([known[network] for network in networks_of(self.meta)])

    def main(self, without: Iterable[str]) -> Any:
        """Return a row of the main controls, apart from those that a widget has no use for."""
        return row(*(c for name, c in self._main.items() if name not in without), kind="nst-design")

    @contextmanager
    def adjusting(self) -> Iterator[None]:
        """Move controls as part of another change, without the widgets reacting to each."""
        with SCREEN:
            before, self.settled = self.settled, False
            try:
                yield
            finally:
                self.settled = before

    def apply(self, remedy: Conversion | LeaveOut) -> None:
        """Apply a remedy to the metadata. It shows as a chip, by which it can be undone."""
        if isinstance(remedy, AsCategory):
            self.controls["categories"].add(remedy.column)
        elif remedy not in self.controls["mends"].value:
            mends = (*self.controls["mends"].value, remedy)
            self.controls["mends"].offer({own: describe(own) for own in mends}, mends)

    def units(self, label: Any) -> int:
        """Count a group's families, or subjects, or else networks. None stands for all groups."""
        meta = self._kept()
        if label is not None:
            meta = meta[meta[self.controls["by"].value].isin([label])]
        for name in ("family", "subject"):
            if (column := self.controls[name].value) is not None:
                return int(meta[column].nunique())
        return len(meta)

    def labels(self) -> list[Any]:
        """Return the groups that are not left out, largest first."""
        if (by := self._column()) is None or self.controls["continuous"].value:
            return []
        sizes = self._kept()[by].value_counts()
        return list(sizes[sizes > 0].index.tolist())

    def read(self) -> DesignChoice:
        """Return the present settings."""
        values: dict[str, Any] = {name: control.value for name, control in self.controls.items()}
        if values["by"] is None:
            raise Unchosen(
                "Under Group, choose the column to test. If it is not listed, open the data with "
                "a metadata table that has it."
            )
        options: dict[str, Any] = {"by": self._column(), "continuous": values["continuous"]}
        if values["by"] == FORMULA:
            if not (formula := values["design"].strip()):
                raise Unchosen(
                    "Under Formula, write a model such as group * sex + age. Under Contrast, name "
                    "the term to test, such as group:sex. Press Enter after each."
                )
            options = {"design": formula, "contrast": values["contrast"].strip() or None}
        elif options["by"] is not None:
            pair = values["reference"], values["baseline"]
            options["interaction"] = values["interaction"]
            options["reference"] = pair[0] if pair[1] is None else pair
        options["covariates"] = list(values["covariates"])
        options |= {n: values[n] for n in ("subject", "family", "strata", "splines", "focus")}
        options["exchangeability"] = values["exchangeability"].strip().strip("\"'") or None
        return DesignChoice(
            self.source,
            options,
            self._used(),
            values["leave_out"],
            tuple(self.networks[k] for k in values["networks"]),
            (*values["mends"], *map(AsCategory, values["categories"])),
            tuple(_calls(values)),
            values["layer"],
        )

    def in_use(self) -> Array:
        """Mark the rows of the metadata that nothing leaves out."""
        kept, chips = self._not_singled_out(), self.controls["leave_out"].value
        if BLANK in chips:
            kept &= self.meta[self._used()].notna().all(axis=1).to_numpy()
        if (by := self._column()) is not None:
            kept &= ~self.meta[by].astype(str).isin(chips).to_numpy()
        return kept

    def _used(self) -> list[Hashable]:
        """Return the columns of the design."""
        values: dict[str, Any] = {name: control.value for name, control in self.controls.items()}
        used: list[Hashable] = []
        if values["by"] == FORMULA:
            whole_word = r"(?<!\w){}(?!\w)".format
            used = [
                c for c in self.meta if re.search(whole_word(re.escape(str(c))), values["design"])
            ]
        elif self._column() is not None:
            used = [values["by"], values["interaction"]]
        used += [*values["covariates"], values["subject"], values["family"], values["strata"]]
        return [name for name in dict.fromkeys(used) if name is not None]

    def _column(self) -> Hashable:
        by: Hashable = self.controls["by"].value
        return None if by in (ONE_SAMPLE, FORMULA) else by

    def _not_singled_out(self) -> Array:
        """Mark the rows that were left out neither by hand nor by the button of a message."""
        kept = ~np.isin(self.places, self.controls["networks"].value)
        for remedy in self.controls["mends"].value:
            if isinstance(remedy, LeaveOut):
                column = self.meta[remedy.column]
                kept &= ~(column.isin(remedy.values) if remedy.values else column.isna()).to_numpy()
        return kept

    def _kept(self) -> pd.DataFrame:
        return self.meta.iloc[np.flatnonzero(self.in_use())]

    def _is_number(self, name: Hashable) -> bool:
        converted = {
            remedy.column
            for remedy in self.controls["mends"].value
            if not isinstance(remedy, LeaveOut)
        }
        measured = name in converted or self.meta[name].dtype.kind in "iufmM"
        return measured and name not in self.controls["categories"].value

    def _follow_column(self, _: Any = None) -> None:
        by, controls = self._column(), self.controls
        column = pd.Series([], dtype=object) if by is None else self.meta[by].dropna()
        many = column.nunique() > _MOST_GROUPS and not self.source.samples
        continuous = many and self._is_number(by)
        labels = [] if continuous else sorted(column.astype(str).unique())
        blanks = [BLANK] if self.meta.isna().to_numpy().any() else []
        with self.adjusting():
            # Many different texts may be dates or numbers that were not read as such.
            numeric = by is not None and (many or self._is_number(by))
            reveal(controls["continuous"], numeric and not self.source.samples)
            controls["continuous"].value = continuous
            kept = [label for label in controls["leave_out"].value if label in blanks]
            controls["leave_out"].offer([*blanks, *labels], kept)
            self._follow()

    def _follow(self, _: Any = None) -> None:
        """Show only the controls that the kind of design has, with the labels that remain."""
        controls, by = self.controls, self._column()
        other = None if by is None else controls["interaction"].value
        crossed = other is not None and not self._is_number(other)
        levels = self._kept()[other].dropna().unique().tolist() if crossed else []
        with self.adjusting():
            for name in ("design", "contrast"):
                reveal(controls[name], controls["by"].value == FORMULA)
            chosen = controls["select"].value or controls["between"].value
            reveal(controls["between"], bool(chosen))
            reveal(controls["interaction"], by is not None and not self.source.samples)
            self._offer_reference("reference", by, self.labels())
            self._offer_reference("baseline", other, levels)

    def _offer_reference(self, name: str, column: Hashable, labels: list[Any]) -> None:
        """List a column's labels. For a new column, choose one such as "control"."""
        control = self.controls[name]
        labels = sorted(labels, key=str) if len(labels) <= _MOST_LABELS else []
        usual = control_of(labels)
        choices = {None: "none", **{label: value_text(label) for label in labels}}
        wanted = self._displaced.pop(name, None)
        if self._offered.get(name) != (key := (column, bool(labels))):
            wanted, self._offered[name] = usual, key
        elif control.value is not None:
            wanted = control.value
        if wanted not in choices:
            self._displaced[name], wanted = wanted, None
        set_choices(control, choices)
        control.index = list(choices).index(wanted)
        reveal(control, bool(labels))

    def _set_reference(self, reference: Any) -> None:
        pair = reference if isinstance(reference, list | tuple) else [reference]
        for name, label in zip(("reference", "baseline"), pair, strict=False):
            offered = [choice for _, choice in self.controls[name].options]
            if not isinstance(label, str) or label != AUTO or AUTO in offered:
                check_among("reference", label, offered)
                self.controls[name].index = offered.index(label)


def _shared(lists: Iterable[Iterable[Any]]) -> list[Any]:
    """Return what all the lists hold, in the order of the first."""
    first, *others = [dict.fromkeys(own) for own in lists] or [{}]
    return [item for item in first if all(item in other for other in others)]


def node_choices(population: Population) -> list[Any]:
    """Return the names that `Population.select` takes: the systems, and then the nodes."""
    nodes = population.nodes
    return [*sorted(nodes.get("system", pd.Series()).dropna().unique(), key=str), *nodes.index]


def _calls(values: dict[str, Any]) -> Iterator[tuple[str, dict[str, Any]]]:
    """Yield the methods of Population that the controls' values ask for, with their options."""
    nodes, others = list(values["select"]), list(values["between"])
    if others and not nodes:
        raise Unchosen("Under “Only these nodes”, choose where the edges start.")
    if others:
        yield "select", {"between": (nodes, None if _OTHERS in others else others)}
    elif nodes:
        yield "select", {"nodes": nodes}
    if values["fisher_z"]:
        yield "fisher_z", {}
    if values["transform"]:
        yield values["transform"], {}


def describe(remedy: Conversion | LeaveOut) -> str:
    """Put a change to the metadata into a few words."""
    if isinstance(remedy, LeaveOut):
        values = " or ".join(value_text(value).strip() or "blank" for value in remedy.values)
        return f"without those whose {remedy.column} is {values or 'blank'}"
    if isinstance(remedy, AsDate):
        form = remedy.format
        for code, word in {"%d": "day", "%m": "month", "%Y": "year", "%y": "year"}.items():
            form = form.replace(code, f"{word} " if remedy.format == "%Y%m%d" else word)
        return f"{remedy.column} as dates ({form.strip()})"
    return f"{remedy.column} as {'numbers' if isinstance(remedy, AsNumber) else 'a category'}"
