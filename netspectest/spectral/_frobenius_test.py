"""`frobenius_test`: the test that the paper calls DFRO and compares itself with."""

from typing import Any

from netspectest._core.errors import InputError, listing
from netspectest._core.options import check_alpha
from netspectest._core.remedies import Call
from netspectest._groups import resolve_groups
from netspectest.spectral._calibration import too_few_terms
from netspectest.spectral._frobenius import frobenius, half_sums
from netspectest.spectral._inputs import Inputs
from netspectest.spectral._results import FrobeniusResult


def frobenius_test(*groups: Any, by: str = "group", alpha: float = 0.05) -> FrobeniusResult:
    """Test two groups of binary networks by the Frobenius distance between their means.

    This is the test of Ghoshdastidar and von Luxburg (2018). It multiplies the difference between
    the groups' first halves by that between their second halves, so it depends on the order of
    the networks, and takes the same even number from the start of each group. It assumes that
    edges are independent, and is conservative unless the networks are sparse. It takes each network
    as independent too, so it cannot allow for families or repeated visits: `compare` can.

    It takes any choice of edges. For directed networks, netspectest extends its variance, so that
    an edge may depend on its reverse. Self-connections are left out.

    Parameters
    ----------
    *groups : Population, or anything that Population takes
        Two groups, or one population to split by a column. scipy.sparse networks stay sparse. An
        edge that is missing (NaN) in one group's k-th network is left out of the other's too.
    by : str
        The column of ``meta`` that holds the groups.
    alpha : float
        The level of the verdict.

    Returns
    -------
    FrobeniusResult
    """
    alpha = check_alpha(alpha)
    resolved = resolve_groups(groups, by)
    if len(resolved.labels) != 2:
        raise InputError(
            f"The Frobenius test takes two groups, not {len(resolved.labels)} "
            f"({listing(resolved.labels)}). Select two, or use spectral_test or compare."
        )
    if not resolved.population.is_binary:
        raise InputError(
            "The Frobenius test is for binary networks, and these are weighted. Make them binary "
            "with " + Call("pop.threshold(...)") + ", or use spectral_test or compare."
        )
    inputs = Inputs.of(resolved)
    half = min(resolved.sizes.values()) // 2
    differences, totals = half_sums(*(group.indicators() for group in inputs.pairs))
    statistic, pvalue = frobenius(differences, totals)
    terms = int(totals.all(axis=0).any(axis=0).sum())
    fault = inputs.dependence() or too_few_terms(terms, "edges that both halves have")
    unused = len(resolved.population) - 4 * half
    caution = (
        f"The Frobenius test takes the first {2 * half:,} networks of each group, and leaves out "
        f"the other {unused:,}."
    )
    return FrobeniusResult(
        statistic=statistic,
        pvalue=pvalue,
        alpha=alpha,
        networks_used=2 * half,
        options={"by": resolved.by, "alpha": alpha},
        seed=None,
        **inputs.fields(fault, caution if unused else None),
    )
