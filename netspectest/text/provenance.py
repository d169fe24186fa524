"""The Methods on the data: who was left out, and each step that made the edges."""

from collections.abc import Callable, Iterator, Mapping, Sequence

from netspectest._core.errors import and_, counted
from netspectest.data import provenance as kinds
from netspectest.data.provenance import Step

Cite = Callable[[str], str]  # from a first author to a citation in brackets

_MOST_NAMED = 12  # of those who were left out, or of the nodes that were chosen
_MOST_REASONS = 4
_SYMMETRIZED_BY = {
    "mean": "averaging the two directions",
    "max": "taking the larger of the two directions",
    "min": "taking the smaller of the two directions",
    "upper": "keeping the upper triangle",
    "lower": "keeping the lower triangle",
}
_Threshold = kinds.WeightThreshold | kinds.DensityThreshold


def describe_exclusions(by_reason: Mapping[str, Sequence[str]], noun: str) -> Iterator[str]:
    """Yield the sentence on what was left out, given the ids for each reason."""
    count = sum(map(len, by_reason.values()))
    if not count:
        return
    start = f"We left out {counted(count, noun)}"
    if count <= _MOST_NAMED:
        parts = (f"{and_(names)} ({reason})" for reason, names in by_reason.items())
        yield f"{start}: {'; '.join(parts)}."
        return
    if len(by_reason) <= _MOST_REASONS:
        parts = (f"{reason}: {len(names):,}" for reason, names in by_reason.items())
        start += f" ({'; '.join(parts)})"
    yield f"{start}, which a table lists by id."


def describe_steps(steps: Sequence[Step], cite: Cite, *, given_networks: bool) -> Iterator[str]:
    """Yield how the measurements were prepared, the edges estimated, and the networks changed.

    `given_networks` is whether real networks were tested, so that if no step estimated them, the
    reader has to be told that this was done elsewhere.
    """
    for step in steps:
        if sentence := _preparation(step):
            if isinstance(step, kinds.TableStep) and step.table:
                sentence = f"For {step.table}: {sentence[0].lower()}{sentence[1:]}"
            yield sentence
    estimated = [sentence for step in steps if (sentence := _estimation(step, cite))]
    yield from estimated
    if given_networks and not estimated:
        yield "The networks had been built beforehand."
    thresholds = [step for step in steps if isinstance(step, _Threshold)]
    for step in steps:
        if sentence := _structure(step) or _weights(step):
            yield sentence
        if thresholds and step is thresholds[-1]:
            binary = any(threshold.binary for threshold in thresholds)
            yield f"The remaining edges {'were set to 1' if binary else 'kept their weights'}."


def _preparation(step: Step) -> str | None:
    match step:
        case kinds.CensoredTimePoints(count=count):
            return f"Censored time points were left out ({counted(count, 'time point')} in all)."
        case kinds.ConditionWeights():
            return (
                "Each scan was restricted to the time points of one condition, which were weighted "
                "by the CONN toolbox's weights for that condition."
            )
        case kinds.TruncatedScans(length=length):
            return (
                f"Every scan was cut to its first {length:,} time points, the length of the "
                "shortest."
            )
        case kinds.JoinedTables(names=names, n_taxa=n_taxa):
            tables = and_(f"{n:,} taxa from {name}" for name, n in zip(names, n_taxa, strict=True))
            return (
                f"We joined {len(names)} tables of the same samples ({tables}), and took the "
                "log-ratios within each table."
            )
        case kinds.SingleRank(rank=rank):
            return f"Only the taxa at the rank of {rank} were used."
        case kinds.MergedTaxa(before=before, after=after, rank=rank):
            text = f"The {before:,} taxa were merged into {after:,} at the rank of {rank}"
            if step.pooled:
                text += ", with the unclassified ones pooled under their lowest named rank"
            return f"{text}."
        case kinds.NamedTaxa(kept=kept, total=total):
            return f"Of {total:,} taxa, we chose {kept:,} by name."
        case kinds.FilteredTaxa():
            return _filtered_taxa(step)
        case kinds.MostPrevalentTaxa(kept=kept, total=total):
            return f"Of {total:,} taxa, we kept the {kept:,} that were present in the most samples."
        case kinds.MostVariableTaxa(kept=kept, total=total):
            return f"Of {total:,} taxa, we kept the {kept:,} whose {step.quantity} varied most."
        case kinds.EqualizedSamples(samples=samples, reads=reads):
            rarefied = f", and each was rarefied to {reads:,} reads" if reads is not None else ""
            return (
                f"To equalise sampling effort, {samples} samples were drawn at random for each "
                f"network{rarefied}."
            )
        case kinds.MatchedDepths(median=median):
            return (
                "The deeper samples were rarefied until the groups had the same sequencing depths "
                f"(median {median:,.0f} reads)."
            )
    return None


def _filtered_taxa(step: kinds.FilteredTaxa) -> str:
    rules = []
    if step.min_reads:
        rules.append(f"had at least {step.min_reads:,} reads in all")
    if step.min_prevalence:
        rules.append(f"were present in at least {counted(step.min_prevalence, 'sample')}")
    if not rules:
        return f"We kept {step.kept:,} of {step.total:,} taxa."
    return f"We kept the {step.kept:,} of {step.total:,} taxa that {and_(rules)}."


def _estimation(step: Step, cite: Cite) -> str | None:
    match step:
        case kinds.TimeSeriesEdges(method="pearson"):
            return "Each edge was the Pearson correlation of two regions' time series."
        case kinds.TimeSeriesEdges(method="shrinkage"):
            return (
                "Each edge was the correlation of two regions' time series, shrunk toward zero "
                f"with an intensity that was estimated for each scan {cite('Schäfer')}."
            )
        case kinds.TimeSeriesEdges(method="partial"):
            return (
                "Each edge was the partial correlation of two regions' time series given all the "
                "other regions, from the inverse of a correlation matrix that was shrunk with an "
                f"intensity estimated for each scan {cite('Schäfer')}."
            )
        case kinds.NilearnEdges(kind=kind):
            return (
                "The edges were estimated from the regions' time series by nilearn's "
                f"ConnectivityMeasure, with kind '{kind}'."
            )
        case kinds.EstimatorEdges(estimator=estimator, partial=partial):
            return (
                f"Each edge was the {'partial ' if partial else ''}correlation of two regions' "
                f"time series, from the covariance estimator {estimator}, fitted to each scan."
            )
        case kinds.LogRatioEdges():
            return _log_ratio_edges(step, cite)
        case kinds.SparCCEdges(draws=draws):
            drawn = f"from {counted(draws, 'draw')} of Dirichlet fractions"
            return (
                f"Each edge was the SparCC correlation {cite('Friedman')} of two taxa over the "
                f"samples of one network, {drawn if draws else 'without resampling'}."
            )
        case kinds.PublishedFisherZ(ranked=ranked, regressed_out=covariates):
            text = f"The edges were published as {'rank-transformed ' if ranked else ''}Fisher z"
            return f"{text}, with {and_(covariates)} regressed out." if covariates else f"{text}."
    return None


def _log_ratio_edges(step: kinds.LogRatioEdges, cite: Cite) -> str:
    kind = f"shrinkage {'partial ' if step.partial else ''}correlation {cite('Schäfer')}"
    if step.estimator:
        kind = f"partial correlation by scikit-learn's {step.estimator}"
    added = and_(f"{amount:g}" for amount in step.pseudocounts or (step.pseudocount,))
    text = (
        f"Each edge was the {kind}, over the samples of one network, of two taxa's centred "
        f"log-ratios {cite('Aitchison')}, with a pseudocount of {added}."
    )
    if step.absent_taxa:
        text += " A taxon that was absent from all those samples had edges of 0."
    return text


def _structure(step: Step) -> str | None:
    """Word a step that decides which edges there are."""
    match step:
        case kinds.Symmetrized(rule=rule):
            return f"Directed networks were made undirected by {_SYMMETRIZED_BY[rule]}."
        case kinds.Directed(sources=sources, self_connections=count):
            text = "The networks were directed"
            if sources:
                text += f", with the sources in the {sources} of each matrix"
            if count:
                text += f", and included the self-connections of {counted(count, 'node')}"
            return f"{text}."
        case kinds.MissingRegions():
            return "The edges of a region with no signal were treated as missing."
        case kinds.SelectedNodes(kept=kept, total=total, names=names):
            named = f" ({and_(names)})" if 0 < len(names) <= _MOST_NAMED else ""
            return f"The analysis was restricted to {kept:,} of the {total:,} nodes{named}."
        case kinds.SelectedEdges(kept=kept, total=total, n_nodes=n_nodes):
            text = f"The analysis was restricted to {kept:,} of the {total:,} edges"
            if step.between:
                return f"{text}: those between {step.between[0]} and {step.between[1]}."
            if step.listed:
                return f"{text} among {n_nodes:,} nodes: those that the data listed."
            return f"{text}, on {counted(n_nodes, 'node')}."
    return None


def _weights(step: Step) -> str | None:
    """Word a step that changes the weights."""
    match step:
        case kinds.FisherZ():
            return "The correlations were transformed to Fisher's z."
        case kinds.AbsoluteValues():
            return "The weights were replaced by their absolute values."
        case kinds.Logarithms(offset=0):
            return "The weights were replaced by their natural logarithms."
        case kinds.Logarithms(offset=1):
            return "Each weight w was replaced by log(1 + w)."
        case kinds.Logarithms(offset=offset):
            return (
                f"Each weight w was replaced by log(1 + w/c), where c = {offset:.3g} was the "
                "smallest positive weight."
            )
        case kinds.Ranks(n_networks=count):
            return (
                f"Each edge's weights were replaced by their ranks across the {count:,} networks, "
                "scaled to lie between 0 and 1, with ties given their mean rank."
            )
        case kinds.WeightThreshold(cut=cut):
            return f"Edges with an absolute weight of {cut:g} or less were set to 0."
        case kinds.DensityThreshold(density=density):
            return (
                f"Each network was thresholded to a density of {density:g}, by keeping the edges "
                "of largest absolute weight."
            )
    return None
