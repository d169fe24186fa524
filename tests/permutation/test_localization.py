import itertools

import bct
import networkx as nx
import numpy as np
import pandas as pd
import pytest
from scipy import stats

import netspectest as nst
from data_loaders import load_cobre
from netspectest._core.edges import edge_ends, to_edges, to_matrices
from netspectest.engine.statistic import LinearModel
from netspectest.engine.tfnbs import tfnbs_scores
from netspectest.engine.z_scores import BINS_PER_UNIT, binned
from tests.bands import binomial_band
from tests.permutation.helpers import complete, in_edge_order, noise, run, two_groups

CLOSE = {"rel": 1e-4, "abs": 1e-4}


def least_squares(design, edges):
    """The first coefficient, its t and the residual standard deviation of each edge."""
    beta = np.linalg.lstsq(design, edges)[0]
    df = len(design) - np.linalg.matrix_rank(design)
    sd = np.sqrt(((edges - design @ beta) ** 2).sum(axis=0) / df)
    return beta[0], beta[0] / (sd * np.sqrt(np.linalg.pinv(design.T @ design)[0, 0])), sd


def test_edges_equal_the_two_sample_t_test():
    edges = 5 + 3 * noise(21)
    table = in_edge_order(run(edges, two_groups(9, 12)))
    a, b = edges[:9], edges[9:]
    pooled = np.sqrt((9 * a.var(axis=0) + 12 * b.var(axis=0)) / 19)
    assert table["statistic"].to_numpy() == pytest.approx(stats.ttest_ind(a, b)[0], **CLOSE)
    assert table["mean_a"].to_numpy() == pytest.approx(a.mean(axis=0))
    assert table["difference"].to_numpy() == pytest.approx(a.mean(0) - b.mean(0), **CLOSE)
    assert table["standardized"].to_numpy() == pytest.approx(table["difference"] / pooled, **CLOSE)


def test_edges_with_gaps_equal_the_t_test_on_what_is_observed():
    edges = noise(30)
    edges[np.random.default_rng(1).random(edges.shape) < 0.2] = np.nan
    result = run(edges, two_groups(10, 20))
    table, a, b = in_edge_order(result), edges[:10], edges[10:]
    expected = stats.ttest_ind(a, b, nan_policy="omit")[0]
    assert table["statistic"].to_numpy() == pytest.approx(expected, **CLOSE)
    assert table["difference"].to_numpy() == pytest.approx(
        np.nanmean(a, axis=0) - np.nanmean(b, axis=0), **CLOSE
    )
    assert (
        table["n_observed"].sum() == edges.size - result.missing_edges == np.isfinite(edges).sum()
    )


@pytest.mark.parametrize("gaps", [False, True])
def test_edges_equal_the_paired_t_test(gaps):
    edges = noise(24) + 3 * np.tile(noise(12, seed=1), (2, 1))
    edges[[0, 13], :5] = np.nan if gaps else 1
    meta = two_groups(12, 12) | {"id": [*range(12)] * 2}
    expected = stats.ttest_rel(edges[:12], edges[12:], nan_policy="omit")[0]
    found = in_edge_order(run(edges, meta, subject="id"))["statistic"]
    assert found.to_numpy() == pytest.approx(expected, **CLOSE)


def test_whole_subjects_are_tested_on_their_means():
    edges = noise(24)
    means = edges.reshape(12, 2, -1).mean(axis=1)
    result = run(edges, two_groups(12, 12) | {"id": np.arange(24) // 2}, subject="id")
    assert result.null.to_numpy() == pytest.approx(run(means, two_groups(6, 6)).null, **CLOSE)


def test_edges_equal_the_analysis_of_variance():
    edges, codes = noise(24), np.repeat([0, 1, 2], [6, 8, 10])
    table = in_edge_order(run(edges, {"group": codes}))
    groups = [edges[codes == k] for k in range(3)]
    assert table["statistic"].to_numpy() == pytest.approx(stats.f_oneway(*groups)[0], **CLOSE)
    ranges = np.ptp([group.mean(axis=0) for group in groups], axis=0)
    assert table["difference"].to_numpy() == pytest.approx(ranges, **CLOSE)


@pytest.mark.parametrize("continuous", [False, True])
def test_edges_equal_the_linear_model(continuous):
    rng, edges = np.random.default_rng(2), noise(30)
    tested = 7 * rng.normal(size=30) if continuous else np.repeat([0, 1], 15)
    meta = {"x": tested, "age": tested + rng.normal(size=30), "sex": rng.choice(["f", "m"], 30)}
    meta["site"] = np.arange(30) % 3
    options = {"by": "x", "covariates": ["age", "sex"], "strata": "site", "continuous": continuous}
    table = in_edge_order(run(edges, meta, **options))
    first = tested if continuous else 1 - tested
    design = np.column_stack([first, meta["age"], meta["sex"] == "f", np.eye(3)[meta["site"]]])
    beta, t, sd = least_squares(design, edges)
    unit = tested.std(ddof=1) if continuous else 1
    for column, expected in {
        "difference": beta,
        "statistic": t,
        "standardized": beta / sd * unit,
    }.items():
        assert table[column].to_numpy() == pytest.approx(expected, **CLOSE)


def test_edge_pvalues_equal_scipys_exact_max_t():
    edges = noise(10, 5)
    edges[:4, 0] += 3
    table = in_edge_order(run(edges, two_groups(4, 6), permutations=999))

    def largest(a, b):
        return np.abs(stats.ttest_ind(edges[a], edges[b])[0]).max()

    null = stats.permutation_test((range(4), range(4, 10)), largest).null_distribution
    observed = np.abs(stats.ttest_ind(edges[:4], edges[4:])[0])
    assert table["pvalue"].tolist() == [np.mean(null >= t - 1e-9) for t in observed]


def test_fdr_is_close_to_benjamini_hochberg_on_normal_edges():
    edges = np.random.default_rng(0).normal(size=(40, 190))
    edges[:20, :15] += 0.8
    table = in_edge_order(run(edges, two_groups(20, 20), permutations=9999))
    expected = stats.false_discovery_control(stats.ttest_ind(edges[:20], edges[20:])[1])
    assert table["fdr"].to_numpy() == pytest.approx(expected, rel=0.1, abs=0.002)


@pytest.mark.parametrize("threshold", [2.2, 3.0])
def test_subnetworks_equal_bctpys(threshold):
    edges = np.random.default_rng(3).normal(size=(24, 435))
    edges[:12, [0, 1, 29, 430, 434]] += 2
    result = run(edges, two_groups(12, 12), t_threshold=threshold)
    networks = np.moveaxis(to_matrices(edges), 0, -1)
    _, labelled, _ = bct.nbs_bct(networks[..., :12], networks[..., 12:], threshold, k=1, seed=0)
    theirs = {
        frozenset(map(frozenset, np.argwhere(labelled == k).tolist()))
        for k in np.unique(labelled[labelled > 0])
    }
    graphs = [result.subnetwork(k) for k in result.subnetworks.index]
    assert len(graphs) > 1
    assert {frozenset(map(frozenset, graph.edges)) for graph in graphs} == theirs
    for graph, row in zip(graphs, result.subnetworks.itertuples(), strict=True):
        heights = np.abs(list(nx.get_edge_attributes(graph, "statistic").values()))
        assert (len(graph), graph.size()) == (row.n_nodes, row.extent)
        assert row.intensity == pytest.approx((heights - threshold).sum(), abs=1e-3)


def test_subnetwork_pvalues_equal_a_plain_enumeration():
    edges = noise(9, 10)
    edges[:4, :4] += 2

    def largest(a, b):
        t = np.abs(to_matrices(stats.ttest_ind(edges[a], edges[b])[0]))
        graph = nx.from_numpy_array(np.where(t > 2, t - 2, 0))
        parts = [graph.subgraph(part) for part in nx.connected_components(graph)]
        return max(part.size() for part in parts), max(part.size("weight") for part in parts)

    splits = [
        (list(a), [k for k in range(9) if k not in a]) for a in itertools.combinations(range(9), 4)
    ]
    null = np.array([largest(*split) for split in splits])
    found = run(edges, two_groups(4, 5), t_threshold=2, equal_var=True).subnetworks.iloc[0]
    assert [found["pvalue"], found["pvalue_intensity"]] == (null >= null[0] - 1e-9).mean(0).tolist()


def test_systems_equal_the_t_test_on_their_mean_weights():
    edges, system = noise(20), np.array(["x", "y", "x", "y", "x", "z", None, "y"])
    table = run(edges, two_groups(10, 10), pd.DataFrame({"system": system})).systems
    low, high = (system[ends] for ends in edge_ends(8))
    assert len(table) == 5
    for row in table.itertuples():
        inside = [{a, b} == {row.system1, row.system2} for a, b in zip(low, high, strict=True)]
        means = edges[:, inside].mean(axis=1)
        assert row.statistic == pytest.approx(stats.ttest_ind(means[:10], means[10:])[0], **CLOSE)


def test_the_planted_subnetwork_of_the_example_is_found():
    cohort = nst.example_cohort(rng=1)
    result = nst.compare(cohort, covariates="age", strata="site", permutations=499, rng=0)
    planted = set(cohort.nodes.index[cohort.nodes["planted"]])
    assert set(result.nodes.index[: len(planted)]) == planted
    assert planted <= set(result.subnetwork(0))
    assert result.subnetworks["pvalue_intensity"][0] <= 0.05


@pytest.mark.level
def test_family_wise_error_holds_under_a_partial_null():
    repeats, nodes = 300, pd.DataFrame({"system": list("aaaabbbbcccc")})
    high = edge_ends(12)[1]
    errors = []
    for seed in range(repeats):
        edges = noise(24, 12, seed)
        edges[:12, high < 4] += 2.5
        result = run(edges, two_groups(12, 12), nodes, permutations=99, rng=seed)
        outside, systems = result.edges[result.edges["node2"] >= 4], result.systems
        untouched = result.subnetworks.drop(result.edges.query("node1 < 4")["subnetwork"].dropna())
        families = [
            outside,
            result.nodes.drop(range(4)),
            systems[systems["system2"] != "a"],
            untouched,
        ]
        errors.append([(family["pvalue"] <= 0.05).any() for family in families])
    assert np.mean(errors, axis=0).max() <= binomial_band(repeats)[1]


def test_pairs_are_two_group_tests_with_holms_adjustment():
    edges, labels = noise(30), np.repeat(["a", "b", "c"], 10)
    edges[20:, :9] += 2
    pairs = run(edges, {"group": labels}).pairs
    for row in pairs.itertuples():
        chosen = np.isin(labels, [row.group1, row.group2])
        assert row.unadjusted == run(edges[chosen], {"group": labels[chosen]}).pvalue
    ranked = pairs.sort_values("unadjusted")
    expected = np.minimum(np.maximum.accumulate(ranked["unadjusted"] * [3, 2, 1]), 1)
    assert ranked["pvalue"].tolist() == expected.tolist()
    assert (pairs["pvalue"] <= 0.05).tolist() == [False, True, True]


def test_tables_that_were_skipped_say_so():
    with pytest.raises(nst.InputError, match="localize=True"):
        _ = run(noise(12), two_groups(6, 6), localize=False).edges


def planted(sizes=(14, 10), n_nodes=12, shift=1.5, seed=0):
    """The first group is higher among nodes 0 to 4, and lower among nodes 8 to 11."""
    edges, (low, high) = noise(sum(sizes), n_nodes, seed), edge_ends(n_nodes)
    truth = shift * ((high < 5) * 1.0 - (low >= 8))
    edges[: sizes[0]] += truth
    return edges, truth


def signed_z(a, b):
    t, p = stats.ttest_ind(a, b, nan_policy="omit")
    return np.sign(t) * stats.norm.isf(p / 2)


@pytest.mark.parametrize("groups", [2, 4])
@pytest.mark.parametrize("df", [5, 40, 3000])
def test_z_bins_are_the_z_of_t_or_f_on_each_edges_own_df(groups, df):
    rank, dfs = groups - 1, df + np.arange(400) % 4
    z = np.linspace(0.5, 3.5 if df == 5 else 9, 400)
    f = stats.f.isf(2 * stats.norm.sf(z), rank, dfs - rank) if df < 40 else z**2 / rank
    statistic = LinearModel(np.ones(400, bool), rank, 0, dfs, df)
    explained = rank * f / (rank * f + dfs - rank)
    squares = (dfs * explained).astype(np.float32)[None]
    found = -statistic.z_table(squares, -squares)[0] / BINS_PER_UNIT

    def exact(correlation):
        return stats.norm.isf(stats.beta.sf(correlation**2, rank / 2, (dfs - rank) / 2) / 2)

    # The table has 2^14 cells over the correlation, and a z_bin rounds down.
    assert (exact(explained**0.5 - 2**-14) - 2 / BINS_PER_UNIT < found).all()
    assert (found < exact(explained**0.5 + 2**-14) + 1 / BINS_PER_UNIT).all()


@pytest.mark.parametrize("alternative", ["two-sided", "less"])
def test_tfnbs_and_the_bound_equal_a_plain_enumeration(alternative):
    edges, _ = planted((4, 5), shift=3)
    result = run(edges, two_groups(4, 5), equal_var=True, alternative=alternative, alpha=0.1)
    splits = [np.isin(range(9), chosen) for chosen in itertools.combinations(range(9), 4)]
    z = np.array([signed_z(edges[first], edges[~first]) for first in splits])
    z = z if alternative == "two-sided" else np.minimum(z, 0)
    scores = np.array([tfnbs_scores(binned(row), complete(12)) for row in z])
    expected = (scores.max(axis=1)[:, None] >= scores[0]).mean(axis=0)
    table = in_edge_order(result)
    assert expected.min() < 0.1
    # The table's rounding can move an edge across a height, and so reorder a near tie.
    assert table["pvalue_tfnbs"].to_numpy() == pytest.approx(expected, abs=1.01 / len(splits))
    p, k = np.sort(2 * stats.norm.sf(np.abs(z)), axis=1), np.arange(1, 67)
    slope = np.sort((p / k).min(axis=1))[int(0.1 * len(splits))]
    assert result.at_least() == max((p[0] < slope * j).sum() - j + 1 for j in k) > 0


@pytest.fixture(scope="module")
def found():
    nodes = pd.DataFrame({"system": list("aaaaabbbcccc")}, index=list("mnopqrstuvwx"))
    edges, _ = planted()
    return run(edges, two_groups(14, 10), nodes, t_threshold=2.5)


def test_at_least_takes_rows_masks_and_labels_alike(found):
    edges = found.edges
    mask = edges["subnetwork"] == 0  # with blanks
    rows = edges[mask.fillna(False)]
    swapped = rows.rename(columns={"node1": "node2", "node2": "node1"})
    choices = [rows, mask, mask[::-1], mask.fillna(False).to_numpy(bool), rows.index]
    choices += [rows[::-1].reset_index(drop=True), pd.concat([rows, swapped]), [*rows.index] * 2]
    assert {found.at_least(choice) for choice in choices} == {found.subnetworks["at_least"][0]}
    assert 0 < found.at_least(rows) <= found.at_least() == found.at_least(edges)
    assert found.at_least(slice(3)) == found.at_least(edges[:3]) == 3
    assert found.at_least([]) == found.at_least(edges[:0]) == found.at_least(edges[-9:]) == 0


@pytest.mark.parametrize(
    ("choose", "message"),
    [
        (lambda r: r.nodes, "no node1 and node2"),
        (lambda r: r.edges["pvalue"][:5] < 1, "5 values, but .edges has 66"),
        (lambda r: r.edges["pvalue"], "Choose edges with"),
        (lambda r: [66], "0 to 65"),
        (lambda r: [-1], "0 to 65"),
        (lambda r: "m", "Choose edges with"),
        (lambda r: (r.edges["pvalue"] < 1).rename(str), "Choose edges with"),
        (lambda r: (r.edges["pvalue"] < 0.05).astype(int), "0s and 1s"),
        (lambda r: r.edges.assign(node1="z"), "no edge between 'z' and"),
    ],
)
def test_at_least_refuses_what_is_not_edges(found, choose, message):
    with pytest.raises(nst.InputError, match=message):
        found.at_least(choose(found))


@pytest.mark.parametrize("name", ["nodes", "subnetworks", "systems"])
def test_each_row_describes_its_own_edges(found, name):
    edges, table, system = found.edges, getattr(found, name), found.nodes["system"]
    weights = found.population.to_numpy()
    ends = [found.population.nodes.index.get_indexer(edges[end]) for end in ("node1", "node2")]
    pairs = [{system[a], system[b]} for a, b in zip(edges["node1"], edges["node2"], strict=True)]
    with pytest.warns(nst.NetspectestWarning, match="Do not test them again"):
        means = found.mean_weights(name)
    assert means.shape == (24, len(table))
    for position, (label, row) in enumerate(table.iterrows()):
        if name == "systems":
            inside = np.array([pair == {row["system1"], row["system2"]} for pair in pairs])
        elif name == "nodes":
            inside = ((edges["node1"] == label) | (edges["node2"] == label)).to_numpy()
        else:
            inside = edges["subnetwork"].eq(label).to_numpy(bool, na_value=False)
        t, own = edges["statistic"][inside], weights[:, *ends][:, inside].mean(axis=1)
        assert (row["n_higher"], row["n_lower"]) == ((t > 2.5).sum(), (t < -2.5).sum())
        assert row["at_least"] == found.at_least(inside)
        assert means.iloc[:, position].to_numpy() == pytest.approx(own)
        assert found.mean_weights(inside)["mean_weight"].to_numpy() == pytest.approx(own)
        d = stats.ttest_ind(own[:14], own[14:])[0] * np.sqrt(1 / 14 + 1 / 10)
        assert row["standardized"] == pytest.approx(d, **CLOSE)
        assert row["standardized_low"] < d < row["standardized_high"]
        assert row["mean_a"] - row["mean_b"] == pytest.approx(row["difference"], **CLOSE)
    assert table[["n_higher", "n_lower"]].any().all()


@pytest.mark.parametrize("equal_var", [False, True])
def test_a_small_noisy_group_misleads_the_tables_only_if_equal_variances_are_assumed(equal_var):
    repeats, errors = 60, []
    for seed in range(repeats):
        edges = noise(40, 12, seed)
        edges[:8] *= 2.5
        options = {"permutations": 59, "rng": seed, "focus": "local", "equal_var": equal_var}
        result = run(edges, two_groups(8, 32), **options)
        tables = result.edges, result.nodes, result.subnetworks, result.systems
        pvalues = [*(table["pvalue"] for table in tables), result.edges["pvalue_tfnbs"]]
        errors.append([*((column <= 0.05).any() for column in pvalues), result.at_least() > 0])
    assert ((np.mean(errors, axis=0) > binomial_band(repeats)[1]) == equal_var).all()


def test_the_fdr_of_systems_is_close_to_benjamini_hochberg():
    edges = np.random.default_rng(0).normal(size=(60, 190))
    edges[:30, :60] += 0.25
    nodes = pd.DataFrame({"system": np.arange(20) // 4})
    table = run(edges, two_groups(30, 30), nodes, permutations=9999).systems
    expected = stats.false_discovery_control(2 * stats.t.sf(table["statistic"].abs(), 58))
    assert table["fdr"].to_numpy() == pytest.approx(expected, rel=0.1, abs=0.002)


def test_modules_do_not_follow_the_labels_or_the_signs_under_test():
    edges, _ = planted(n_nodes=20)
    meta, signs = two_groups(14, 10), np.resize([1, -1], (24, 1))
    same = [
        [run(edges, meta), run(edges[::-1], meta)],
        [run(edges, meta, by=None), run(edges * signs, meta, by=None)],
    ]
    for first, second in same:
        assert first.nodes["system"].nunique() == 3
        assert first.nodes["system"].to_dict() == second.nodes["system"].to_dict()


def test_the_bound_holds_for_all_sets_under_a_partial_null_on_real_networks(data_dir):
    """Some set's bound is too high exactly when that of all the null edges is above 0."""
    cobre, repeats = load_cobre("aal", method="pearson", fisher_z=True), 150
    pool = to_edges(cobre[cobre.meta["group"] == "control"].to_numpy()[:, ::6, ::6])
    changed, bounds = edge_ends(20)[1] < 8, []
    for seed in range(repeats):
        edges = np.random.default_rng(seed).permutation(pool)[:40]
        edges[:15] += 1.5 * changed * pool.std(axis=0)
        result = run(edges, two_groups(15, 25), permutations=99, rng=seed, focus="local")
        bounds.append([result.at_least(result.edges["node2"] >= 8), result.at_least()])
    null, whole = np.transpose(bounds)
    assert np.mean(null > 0) <= binomial_band(repeats)[1]
    assert np.median(whole) > changed.sum() / 2
