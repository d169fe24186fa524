"""What the reader of a comparison should beware of, in words."""

from collections.abc import Iterator
from typing import Any

from netspectest._core.errors import counted, listing, quote
from netspectest._core.remedies import Call, LeaveOut, Option
from netspectest._groups import uneven_missingness
from netspectest.data.provenance import ColumnDoubt
from netspectest.model.description import Description
from netspectest.outcomes import checks, dependence
from netspectest.outcomes.correlations import checks as of_samples
from netspectest.results.record import Record
from netspectest.text.hypothesis import row_noun

_EFFORT = {
    "n_samples": "number of samples or volumes",
    "read_depth": "sequencing depth",
    "depth": "sequencing depth",
}


def cautions(record: Record, alpha: float) -> Iterator[str]:
    """Yield the warnings of a record."""
    for check in record.checks:
        if isinstance(check, checks.UnequalSpread):
            yield _spread(check, record)
        else:
            yield caution(check, record.model, row_noun(record))
    if record.smallest_pvalue > alpha and not record.noticed(checks.NothingVaries):
        yield _powerless(record, alpha)
    for first, second, reason in record.untested_pairs:
        yield (
            f"The pair {quote(first)} and {quote(second)} cannot be tested on its own, and is "
            "listed with p = 1. " + reason
        )


def caution(check: Any, model: Description, noun: str = "network") -> str:
    """Word one check. `noun` is what a row is. The design's own warnings are worded already."""
    leave_out = LeaveOut(samples=noun == "sample")
    match check:
        case ColumnDoubt(note=note):
            return note
        case checks.PoorOverlap(covariate=name, ranges=ranges):
            each = (f"{label} {low:.4g} to {high:.4g}" for label, (low, high) in ranges.items())
            return (
                f"The groups barely overlap on {quote(name)} ({' and '.join(each)}), so no "
                f"adjustment can safely tell its effect from theirs. Keep the {noun}s in the "
                "range that they share, with " + leave_out + "."
            )
        case dependence.Copies(pairs=pairs):
            named = listing((f"{one} and {other}" for one, other in pairs), 20, quoted=False)
            return (
                f"{counted(len(pairs), 'pair')} of {noun}s {'is' if len(pairs) == 1 else 'are'} "
                f"identical, or nearly so: {named}. A copy counts as new evidence, which can make "
                "a false finding. Check the files, and leave out one of each pair with "
                + leave_out
                + "."
            )
        case dependence.Undeclared(column=name, n_sets=count):
            return (
                f"Column {quote(name)} puts the {noun}s in {count:,} small sets whose members are "
                "more alike than others, but the test took them as independent. If they are "
                "relatives, cage mates or repeated visits, the p-values are too small: use "
                + Option("family", name)
                + "."
            )
    return _of_networks(check, model) or _of_samples(check) or check


def _of_networks(check: Any, model: Description) -> str | None:
    match check:
        case checks.UnequalEffort(column=name, means=means):
            each = listing((f"{label} {mean:,.0f}" for label, mean in means.items()), quoted=False)
            found = (
                f"differs by {model.name} (means: {each})"
                if means
                else f"changes with {model.name}"
            )
            return (
                f"The {_EFFORT[name]} behind each network ({name}) {found}. That alone can make "
                "the networks differ, and adjusting for it does not help. Build them again from "
                "equal amounts of data, with " + Option("equalize", True) + "."
            )
        case checks.UnevenGaps(missing=missing, whitening_limited=limited):
            text = f"Missingness differs by {model.name}, which may bias the observed edges too."
            text = uneven_missingness(missing) if missing else text
            if not limited:
                return text
            return (
                f"{text} To keep the level, the whitened components used the complete edges only, "
                "or no whitening if those are under half. That costs some power."
            )
        case checks.Untestable(count=count):
            return (
                f"{counted(count, 'edge')} could not be tested, being observed for one value of "
                f"{model.name} at most. Such an edge is listed with p = 1."
            )
        case checks.NothingVaries():
            return (
                "No edge varies between the networks that the design compares, so there is nothing "
                "to find. If they were thresholded, try another threshold."
            )
        case checks.Dominant(name=name, share=share):
            return (
                f"Most of the edges' variance ({share:.0%}) comes from {name}, which can hide a "
                "difference among the others, or reverse its direction. Check its units and its "
                "file, or leave it out with " + LeaveOut() + "."
            )
        case checks.SkewedWeights(skewness=skewness):
            return (
                f"The weights are very skewed (an edge's typical skewness is {skewness:.1f}), so a "
                "few large ones can decide each edge's test. "
                + Call("pop.log()")
                + " or "
                + Call("pop.rank()")
                + " may find more. Choose one before you look at its result."
            )
    return None


def _of_samples(check: Any) -> str | None:
    match check:
        case of_samples.ConstantVariables(names=names, n_untestable=count):
            return (
                f"{listing(names, 8)} {'does' if len(names) == 1 else 'do'} not vary within one of "
                f"the groups, so {counted(count, 'correlation')} cannot be tested. Those are "
                "listed with p = 1."
            )
        case of_samples.SmallGroup(label=label, size=size):
            return (
                f"Group {quote(label)} has only {size} samples, so its correlations are rough, and "
                "only a very large difference can be found."
            )
        case of_samples.FloorEffect(names=names):
            return (
                f"In {listing(names, 8)}, one group has far more values tied at the floor or the "
                "ceiling of the scale than another. Such ties weaken a group's correlations, so "
                "the groups can differ here only because one of them scores higher, and the "
                "p-values are too small for any other claim. Compare groups of similar scores, or "
                "use polychoric correlations, as R's lavaan does."
            )
    return None


def _powerless(record: Record, alpha: float) -> str:
    count, sample = len(record.null), record.model.sample
    if record.resampling.exact:
        more = "families" if sample.family_sizes else "subjects"
        cause, remedy = (
            f"This design has only {counted(count, 'distinct labelling')}",
            f"It needs more {more}",
        )
    elif 1 / count > alpha:
        cause, remedy = f"There are only {counted(count - 1, 'permutation')}", "Use more"
    else:
        cause, remedy = "Most labellings tie", f"Too few {row_noun(record)}s differ from the rest"
    return (
        f"{cause}, so the smallest possible p-value is {record.smallest_pvalue:.3g}, above alpha = "
        f"{alpha:g}: the test cannot reject, however large the difference. {remedy}."
    )


def _spread(check: checks.UnequalSpread, record: Record) -> str:
    sizes = record.effect.spread.items()
    each = listing((f"{label} {size:.2f}" for label, size in sizes), quoted=False)
    start = f"The groups differ in spread (distance from their own mean network: {each}). "
    if check.equal_var:
        return (
            start + "With " + Option("equal_var", True) + ", that alone can give small p-values "
            "for edges, nodes and subnetworks when the smaller group is the more variable. Leave "
            "that option out."
        )
    return (
        start
        + "The tests allow for that, and speak of the means. Report it as a finding of its own."
    )
