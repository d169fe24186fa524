"""A model in words: its null hypothesis, what a difference is, and what it adjusts for."""

from netspectest._core.errors import counted
from netspectest.model.description import Description, Predictor
from netspectest.model.terms import Covariate
from netspectest.results.record import Record


def statement(model: Description, same: str = "Each edge has the same mean") -> str:
    """Return the null hypothesis, as a sentence with no full stop. `same` opens that of groups."""
    by, labels = model.by, model.labels
    if model.kind == "contrast" and (written := model.written):
        source = f"the design in {written.file}" if written.file else "the design"
        if written.formula:
            source = f"the model {written.formula}"
        parts = f" in all its {model.rank} parts" if model.rank > 1 else ""
        where = f", at the baseline of whatever {model.name} interacts with"
        simple = where if written.at_baseline else ""
        return f"In {source}, the effect of {model.name} is zero{parts}{simple}"
    if by is None:
        return "Each edge has a mean of zero"
    if model.other:
        return (
            f"The effect of {by.name} on each edge does not depend on {model.other.name}, though "
            "each may have an effect of its own"
        )
    if not labels:
        return f"No edge rises or falls with {by.name}"
    if len(labels) == 2:
        return f"{same} in {labels[0]} as in {labels[1]}"
    return f"{same} in all {len(labels)} groups of {by.name}"


def difference(model: Description) -> str:
    """Return what a reported difference is, as a noun phrase."""
    if model.kind == "contrast":
        return f"the {'estimate' if model.rank == 1 else 'largest part'} of {model.name}"
    if model.by is None:
        return "the mean weight"
    if (other := model.other) is None:
        return _difference(model.by)
    if not other.labels:
        change = f"its change per unit of {other.name}"
    else:
        change = _difference(other) if other.versus else f"its largest change with {other.name}"
    return f"a difference of differences: {_difference(model.by)}, and then {change}"


def _difference(column: Predictor) -> str:
    if not column.labels:
        return f"the slope on {column.name}"
    if column.versus:
        return "{} minus {}".format(*column.versus)
    if column.reference is None:
        return f"the highest minus the lowest {column.name}"
    base = column.labels[column.reference]
    return f"the {column.name} furthest from {base}, minus {base}"


def adjusted_for(model: Description) -> list[str]:
    """Return each covariate with its form, such as 'age (linear)'."""
    return [_with_form(covariate) for covariate in model.covariates]


def _with_form(covariate: Covariate) -> str:
    if covariate.as_written:
        return covariate.name
    form = f"natural cubic spline, {covariate.knots} knots" if covariate.knots else "linear"
    if covariate.categories:
        form = f"{covariate.categories} categories"
    change = f" x {covariate.times}" if covariate.times else ""
    return f"{covariate.name} ({form}){change}"


def null_hypothesis(record: Record) -> str:
    """Return `statement` for whatever a record compared."""
    if (estimation := record.correlations) is None:
        return statement(record.model)
    partial = "" if estimation.method == "pearson" else "partial "
    return statement(record.model, f"Each {partial}correlation is the same")


def row_noun(record: Record) -> str:
    """Return what the rows of the model are."""
    return "network" if record.outcome == "edges" else "sample"


def families(model: Description) -> str:
    """Return '40 families of 1 to 4'."""
    sizes = model.sample.family_sizes
    each = f"{min(sizes)} to {max(sizes)}" if min(sizes) < max(sizes) else str(sizes[0])
    return f"{len(sizes):,} families of {each}"


def labellings(record: Record) -> str:
    """Say how the verdict's labellings were made, as in 'permutations between networks'."""
    model, resampling, noun = record.model, record.resampling, row_noun(record)
    sample = model.sample
    if resampling.verdict == "sign flips":
        if sample.family_sizes:
            return f"sign flips of {len(sample.family_sizes):,} whole families"
        by_subject = sample.n_subjects == sample.n_clusters
        return (
            f"sign flips of {counted(sample.n_clusters, 'whole subject' if by_subject else noun)}"
        )
    within = "" if model.strata is None else f" within each {model.strata}"
    if resampling.tree and model.family is None:
        way = "within the exchangeability blocks"
    elif resampling.tree:
        way = f"of whole families of one size{within}, and of the members of each family"
    elif sample.family_sizes:
        way = f"between {len(sample.family_sizes):,} whole families{within}"
    elif sample.crossed:
        way = f"between {counted(sample.n_subjects, 'whole subject')}{within}"
    elif sample.n_subjects:
        ways = [f"within each of {counted(sample.n_paired, 'subject')}"] if sample.n_paired else []
        if whole := sample.n_subjects - sample.n_paired:
            ways.append(f"between {whole:,} whole subjects{within}")
        way = ", and ".join(ways)
    else:
        way = f"between {noun}s{within}"
    bands = f", in {resampling.n_bands:,} bands of similar covariates" if resampling.n_bands else ""
    return f"permutations {way}{bands}"
