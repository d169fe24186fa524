"""Decide, by fixed rules, whether each of the paper's results is reproduced."""

MARGIN = 0.05  # about two standard errors of the difference of two rates of 1,000 repeats
LOW, HIGH = 0.10, 0.80
ESTIMATORS = ["avg", "sbm", "mnbs"]


def rate_status(paper, ours):
    """Hold one of the paper's rates against ours, which has one value per seed."""
    gap = max(ours.min() - paper, paper - ours.max())
    return "reproduced" if round(gap, 9) <= MARGIN else "differs"


def curves(sweep):
    """Return the null and the between-group rates of Algorithm 1, thresholds by estimators."""
    table = sweep.table[sweep.table["statistic"] == "paper"]
    between = table["case"] == "between"
    return tuple(
        rows.pivot(index="threshold", columns="test", values="rate")[ESTIMATORS]
        for rows in (table[~between], table[between])
    )


def null_rises(sweep):
    null = curves(sweep)[0]
    return _verdict(null.loc[0.5] > null.loc[0.1] + MARGIN, _from_to(null, 0.1, 0.5))


def networks_empty(sweep):
    empty = sweep.thresholds.set_index("threshold")["empty"]
    if not empty.any():
        return "differs", f"none up to {empty.index.max():g}"
    first = empty[empty > 0].index.min()
    return "reproduced" if first >= 0.6 else "differs", f"first at {first:g} ({empty[first]})"


def power_falls(sweep):
    power = curves(sweep)[1]
    return _verdict(power.loc[0.05] < power.loc[0.3] - MARGIN, _from_to(power, 0.05, 0.3))


def power_is_high(sweep):
    high = curves(sweep)[1] >= HIGH
    return _verdict(high.mean() >= 0.5, f"at {_each(high.sum(), 'd')} of {len(high)}")


def null_is_low(sweep):
    null = curves(sweep)[0].loc[0.1]
    return _verdict(null <= LOW, _each(null, ".2f"))


def best_threshold(sweep):
    null, power = curves(sweep)
    best = (power - null).idxmax()
    near = best.between(0.5, 0.6)
    near["avg"] = 0.1 <= best["avg"] <= 0.2
    return _verdict(near, _each(best, "g"))


EVERY, CASE_CONTROL = ("Microbiome", "COBRE", "StarPlus"), ("Microbiome", "COBRE")
# What section 5.3 says, how that is read, the studies it speaks of, and the check.
CLAIMS = [
    ("The null rate rises with the threshold", "from 0.1 to 0.5", EVERY, null_rises),
    ("Some networks are empty above 0.6", "and none below it", EVERY, networks_empty),
    ("Power is less at a low threshold", "at 0.05 than at 0.3", EVERY, power_falls),
    (
        "Power is high over a wide range",
        f"{HIGH} or more at half of the thresholds",
        CASE_CONTROL,
        power_is_high,
    ),
    ("The null rate is low at 0.1", f"{LOW:.2f} or less", CASE_CONTROL, null_is_low),
    (
        "The best threshold is 0.1 to 0.2 for AVG, and 0.55 for SBM and MNBS",
        "the most power minus null rate, within 0.05 of 0.55",
        ("StarPlus",),
        best_threshold,
    ),
]


def _verdict(holds, evidence):
    if holds.all() or not holds.any():
        return "reproduced" if holds.all() else "differs", evidence
    return f"differs for {' and '.join(holds.index[~holds]).upper()}", evidence


def _each(values, style):
    return " / ".join(format(value, style) for value in values)


def _from_to(rates, first, second):
    return f"{_each(rates.loc[first], '.2f')} to {_each(rates.loc[second], '.2f')}"
