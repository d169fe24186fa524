import numpy as np
import pandas as pd
from hypothesis import given
from hypothesis import strategies as st

from netspectest.experiments._sampling import SamplingFrame
from netspectest.permutation import Specification
from tests.bands import binomial_band

subjects = st.lists(st.tuples(st.integers(0, 3), st.integers(1, 3)), min_size=4, max_size=25)


def build(people, rng):
    rows = [(f"s{k}", site) for k, (site, scans) in enumerate(people) for _ in range(scans)]
    meta = pd.DataFrame(rows, columns=["subject", "site"]).sample(frac=1, random_state=rng)
    meta = meta.reset_index(drop=True)
    return meta, SamplingFrame.of(
        meta, np.arange(len(meta)), Specification(subject="subject", strata="site")
    )


def per_site(meta, rows):
    counts = meta.iloc[rows].groupby("site")["subject"].nunique()
    return counts.reindex(sorted(set(meta["site"])), fill_value=0)


@given(subjects, st.floats(0, 1), st.integers(0, 99))
def test_a_split_is_disjoint_with_whole_subjects_and_even_strata(people, share, seed):
    rng = np.random.default_rng(seed)
    meta, frame = build(people, rng)
    size = max(1, int(share * (len(people) // 2)))
    first, second = frame.split(size, rng)
    assert not set(first) & set(second)
    for rows in (first, second):
        chosen = set(meta["subject"][rows])
        assert len(chosen) == size
        assert rows.tolist() == np.flatnonzero(meta["subject"].isin(chosen)).tolist()
    assert (per_site(meta, first) - per_site(meta, second)).abs().max() <= 1


@given(subjects, st.floats(0, 1), st.integers(0, 99))
def test_a_draw_takes_each_stratum_in_proportion(people, share, seed):
    rng = np.random.default_rng(seed)
    meta, frame = build(people, rng)
    size = max(1, int(share * len(people)))
    taken = per_site(meta, frame.draw(size, rng))
    assert taken.sum() == size
    assert (taken - per_site(meta, frame.rows) * size / len(people)).abs().max() < 1


def test_every_unit_has_the_same_chance_of_each_side():
    meta = pd.DataFrame({"site": list("abbcccc")})
    frame = SamplingFrame.of(meta, np.arange(7), Specification(strata="site"))
    rng, repeats = np.random.default_rng(0), 3000
    splits = np.array([frame.split(2, rng) for _ in range(repeats)])
    low, high = binomial_band(repeats, 2 / 7)
    for side in (0, 1):
        shares = np.bincount(splits[:, side].ravel()) / repeats
        assert low <= shares.min() <= shares.max() <= high
