"""What the reader of a comparison should beware of."""

from collections.abc import Iterator

from netspectest._core.edges import Array
from netspectest._core.errors import counted
from netspectest._core.tables import network_names
from netspectest._groups import missingness_warning
from netspectest.permutation._combine import smallest_pvalue
from netspectest.permutation._job import Job, Outcome

_DOMINANT_SHARE = 0.5
_LEAST_UNITS = 10  # among fewer, one can hold that share by chance


def cautions(job: Job, outcome: Outcome, values: Array, alpha: float) -> Iterator[str]:
    """Yield the warnings about an outcome. `values` has each network's label."""
    yield from job.design.warnings
    yield from _gaps(job, outcome, values)
    yield from _dominant(job, outcome)
    yield from _powerless(job, outcome, alpha)
    yield from outcome.effect.warnings


def _gaps(job: Job, outcome: Outcome, values: Array) -> Iterator[str]:
    labels, by = job.design.labels, job.design.columns.by
    message = missingness_warning(job.population._missing, values, labels) if labels else None
    if outcome.uneven_gaps:
        start = message or f"Missingness differs by {by}, which may bias the observed edges too."
        yield (
            f"{start} To keep the level, the whitened components used the complete edges only, "
            "or no whitening if those are under half. That costs some power."
        )
    elif message:
        yield message
    if outcome.one_sided:
        yield (
            f"{counted(outcome.one_sided, 'edge')} could not be tested, being observed for one "
            f"value of {by} at most. Such an edge is listed with p = 1."
        )


def _dominant(job: Job, outcome: Outcome) -> Iterator[str]:
    unit = int(outcome.shares.argmax())
    if len(outcome.shares) >= _LEAST_UNITS and outcome.shares[unit] > _DOMINANT_SHARE:
        name = network_names(job.population.meta)[job.design.units.first[unit]]
        yield (
            f"Most of the edges' variance ({outcome.shares[unit]:.0%}) comes from {name}, which "
            "can hide a difference among the others. Check its units and its file, or leave it "
            "out with pop[mask]."
        )


def _powerless(job: Job, outcome: Outcome, alpha: float) -> Iterator[str]:
    if not outcome.testable:
        yield (
            "No edge varies between the networks that the design compares, so there is nothing "
            "to find. If they were thresholded, try another threshold."
        )
    elif (smallest := smallest_pvalue(outcome.null)) > alpha:
        if job.shuffles.exact:
            count = counted(job.shuffles.count, "distinct labelling")
            cause, remedy = f"This design has only {count}", "It needs more subjects"
        elif 1 / job.shuffles.count > alpha:
            cause, remedy = f"There are only {counted(job.permutations, 'permutation')}", "Use more"
        else:
            cause, remedy = "Most labellings tie", "Too few networks differ from the rest"
        yield (
            f"{cause}, so the smallest possible p-value is {smallest:.3g}, above alpha = "
            f"{alpha:g}: the test cannot reject, however large the difference. {remedy}."
        )
