"""Bands for rates that are estimated by simulation, derived from the number of repeats."""

from scipy import stats

FALSE_ALARM = 0.001


def binomial_band(repeats, rate=0.05):
    """The range that the observed rate leaves once in 1,000 runs, when `rate` is the truth."""
    low, high = stats.binom.interval(1 - FALSE_ALARM, repeats, rate)
    return low / repeats, high / repeats


def assert_level(pvalues, alpha=0.05):
    low, high = binomial_band(len(pvalues), alpha)
    rate = sum(p <= alpha for p in pvalues) / len(pvalues)
    assert low <= rate <= high, f"rejected {rate:.3f}, outside [{low:.3f}, {high:.3f}]"
