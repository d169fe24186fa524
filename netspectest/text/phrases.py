"""How each kind of design is put into words, for the findings."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from netspectest._core.display import format_pvalue
from netspectest.model.description import Description, Predictor
from netspectest.results.comparison import Comparison
from netspectest.text.hypothesis import difference
from netspectest.text.vocabulary import capitalized, effect_name, group_name, is_control


@dataclass(frozen=True)
class Phrases:
    """The words for an effect on something, such as the edges' weights."""

    claim: str  # the effect, with no direction
    around: tuple[str, str] | None  # the same, before and after a word of `ways`
    ways: tuple[str, str]  # for a positive and for a negative difference
    signs: tuple[str, str]  # the same, after a count of edges
    verb: str  # what an edge with the effect did
    note: str = ""
    versus: tuple[str, str] | None = None  # two groups, in the order in which they are spoken of
    turned: bool = False  # whether that is the reverse of the tables' differences

    def directed(self, way: str) -> str:
        """Return the claim with a direction."""
        assert self.around is not None
        return " ".join(part for part in (self.around[0], way, self.around[1]) if part)


def phrases(result: Comparison, subject: str, was: str = "was") -> Phrases:
    """Return the words for an effect on `subject`, with which the verb `was` agrees."""
    model, by, signs = result.record.model, result.by, ("positive", "negative")
    varied = f"{subject} varied with {by}"
    if model.kind == "mean":
        claim, around = (
            f"on average, {subject} differed from zero",
            (f"on average, {subject} {was}", ""),
        )
        note = "This compares the networks with zero, and not with each other."
        return Phrases(claim, around, signs, signs, "differed from zero", note)
    if model.kind == "score":
        around, verb = (subject, f"with {by}"), f"varied with {by}"
        return Phrases(varied, around, ("rose", "fell"), ("rising", "falling"), verb)
    if model.by is None:
        around = (f"the effect of {by} on {subject} was", "")
        return Phrases(varied, around, signs, signs, "showed the effect")
    if model.other is not None:
        return _interaction(model, model.by, model.other, subject)
    levels = ("higher", "lower")
    if model.by.versus is None:
        groups = f"{len(model.labels)} groups" + ("" if by == "group" else f" of {by}")
        return Phrases(f"{subject} differed among the {groups}", None, levels, levels, "differed")
    one, other = (group_name(by, label) for label in model.by.versus)
    if turned := result.options.get("reference") is None and is_control(one):
        one, other, levels = other, one, ("lower", "higher")
    claim = f"{subject} differed between {one} and {other}"
    around = (f"{subject} {was}", f"in {one} than in {other}")
    return Phrases(claim, around, levels, levels, "differed", "", (one, other), turned)


def _interaction(model: Description, by: Predictor, other: Predictor, subject: str) -> Phrases:
    claim = f"the effect of {by.name} on {subject} depended on {other.name}"
    ways, signs = ("more positive", "more negative"), ("positive", "negative")
    if model.rank > 1:
        note = f"An effect here is {difference(model)}."
        return Phrases(claim, None, ways, signs, "showed the interaction", note)
    groups, steps = (by, other) if by.versus or not other.versus else (other, by)
    if steps.versus:
        to, since = (group_name(steps.name, label) for label in steps.versus)
        start = f"the change in {subject} from {since} to {to} was"
    else:
        start = f"the slope of {subject} on {steps.name} was"
    end = f"at higher {groups.name}"
    if groups.versus:
        end = "in {} than in {}".format(*(group_name(groups.name, own) for own in groups.versus))
    note = f"A positive effect means that {start} {ways[0]} {end}."
    return Phrases(claim, (start, end), ways, signs, "showed the interaction", note)


def sentence(text: str) -> str:
    """Return a clause as a sentence."""
    return f"{capitalized(text)}."


def confidence(result: Comparison) -> str:
    """Return '95%'."""
    return f"{100 * (1 - result.alpha):g}%"


def size(result: Comparison, row: "pd.Series[Any]", turned: bool) -> str:
    """Return a row's effect size, its interval and its corrected p-value."""
    effect = effect_name(result)
    symbol, columns, digits = effect.symbol, effect.columns, ".2f"
    if effect.column not in row:  # the graph measures of groups' networks have no such scale
        symbol, columns = "difference", ["difference", "difference_low", "difference_high"]
        digits = ".2g"
    value, low, high = (format(row[column], digits) for column in columns)
    return (
        f"{_compared(result, row, turned)}{symbol} = {value}, {confidence(result)} CI {low} to "
        f"{high}; corrected {format_pvalue(row['pvalue'])}"
    )


def _compared(result: Comparison, row: "pd.Series[Any]", turned: bool) -> str:
    """Say what a row's difference is between, unless the opening has."""
    model = result.record.model
    if model.by and model.by.versus and model.other and model.other.versus:
        to, since = model.other.versus
        changes = (
            f"{row[f'raw_mean_{own}_{since}']:.3g} to {row[f'raw_mean_{own}_{to}']:.3g} in "
            + group_name(result.by, own)
            for own in model.by.versus
        )
        return f"from {', and '.join(changes)}: "
    if model.kind != "groups" or model.by is None:
        return ""
    if model.by.versus:  # the number keeps the tables' sign
        return f"{difference(model)}: " if turned else ""
    means = np.array([row[f"mean_{label}"] for label in model.labels], float)
    if (other := model.by.reference) is None:
        one, other = np.nanargmax(means), int(np.nanargmin(means))
    else:
        one = np.nanargmax(np.abs(means - means[other]))
    return "{} minus {}: ".format(*(group_name(result.by, model.labels[k]) for k in (one, other)))
