import json
import re

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import netspectest as nst
from data_loaders import load_cobre
from netspectest._core.edges import edge_ends
from tests.permutation.helpers import noise, run

LOW, HIGH = edge_ends(12)
FRONT, BACK = HIGH < 6, LOW >= 6
SYSTEMS = pd.DataFrame({"system": ["front"] * 6 + ["back"] * 6}, index=[f"r{k}" for k in range(12)])
META = {
    "group": np.repeat(["ill", "well"], 20),
    "dose": np.repeat([3.0, 1.0], 20) + np.arange(40) % 3 / 4,
    "visit": np.resize(["one", "two"], 40),
    "arm": np.repeat(["drug", "diet", "rest"], [20, 10, 10]),
}


def study(shift, nodes=SYSTEMS, meta=None, seed=0, **options):
    """The first 20 of 40 networks are moved by `shift`."""
    edges = noise(40, 12, seed)
    edges[:20] += shift
    return run(edges, META | (meta or {}), nodes, **options)


@pytest.mark.parametrize(
    ("shift", "options", "opening"),
    [
        (-2 * FRONT, {}, "Edge weights were lower in ill than in well"),
        (-2 * FRONT, {"reference": "ill"}, "Edge weights were higher in well than in ill"),
        (
            3 * FRONT - 2 * BACK,
            {},
            "Edge weights were higher in ill than in well at some edges and lower at",
        ),
        (-2 * FRONT, {"by": "dose", "continuous": True}, "Edge weights fell with dose"),
        (2 * FRONT, {"by": "arm"}, "Edge weights differed among the 3 groups of arm"),
        (-4 * FRONT, {"by": None}, "On average, edge weights were negative"),
        (
            2 * FRONT,
            {"design": "~ dose", "contrast": "dose"},
            "Edge weights rose with dose",
        ),
        (2 * FRONT, {"localize": False}, "Edge weights differed between ill and well"),
        (
            2 * FRONT,
            {"covariates": "visit"},
            "Edge weights were higher in ill than in well, after adjusting for visit (",
        ),
        (
            3 * FRONT * np.resize([0, 1], (20, 1)),
            {"interaction": "visit"},
            "The effect of group on edge weights depended on visit",
        ),
    ],
)
def test_each_design_opens_with_what_was_planted(shift, options, opening):
    text = study(shift, **options).findings
    assert text.startswith(opening)
    assert ("within front" in text) == options.get("localize", True)


def test_the_numbers_are_the_tables():
    result = study(-2 * FRONT)
    text, top, edge = result.findings, result.systems.iloc[0], result.edges.iloc[0]
    assert f"At least {result.at_least()} of the 66 edges" in text
    assert (
        f"1 of 3 pairs: within front (d = {top['standardized']:.2f}, 95% CI "
        f"{top['standardized_low']:.2f} to {top['standardized_high']:.2f}; corrected p = 0.005)"
    ) in text
    assert f"{(result.edges['pvalue'] <= 0.05).sum()} edges were significant" in text
    assert f"between {edge['node1']} and {edge['node2']} (d = {edge['standardized']:.2f}" in text
    assert text.endswith("tend to be overestimated.")


def test_controls_come_last_and_the_number_says_which_way_it_points():
    result = study(2 * FRONT, meta={"group": np.repeat(["control", "patient"], 20)})
    assert result.findings.startswith("Edge weights were lower in patient than in control")
    d = result.systems["standardized"][0]
    assert d > 0
    assert f"(control minus patient: d = {d:.2f}" in result.findings
    assert "(all lower)" in result.findings
    assert "higher" not in result.findings


@pytest.mark.parametrize("reference", [None, "drug"])
def test_several_groups_say_which_differ(reference):
    text = study(2 * FRONT, by="arm", reference=reference).findings
    assert "2 of the 3 pairs of groups differed: diet from drug and drug from rest." in text
    sized = r"\((diet|rest) minus drug: d = -" if reference else r"\(drug minus (diet|rest): d = \d"
    assert len(re.findall(sized, text)) == 2


def test_a_one_sided_search_claims_nothing_on_the_other_side():
    assert "lower" not in study(3 * FRONT - 2 * BACK, alternative="greater").findings
    text = study(-2.0, alternative="greater").findings
    assert "asked only where edge weights were higher in ill than in well. No edge" in text


@pytest.mark.parametrize(
    ("nodes", "meta", "words"),
    [
        (
            SYSTEMS.assign(x=0.0, y=0.0, z=0.0),
            {"n_samples": [150] * 40},
            ["Connectivity was", "regions"],
        ),
        (
            pd.DataFrame(
                {"Phylum": ["Firmicutes"] * 6 + ["Bacteroidota"] * 6},
                [f"Otu{k}" for k in range(12)],
            ).assign(display_name=[f"Genus {k}" for k in range(12)]),
            {},
            ["Associations between taxa were", "2 phyla", "within Firmicutes", "between Genus"],
        ),
        (
            None,
            {"n_samples": [9] * 40, "depth": [900] * 40},
            ["Associations", "taxon", "2 modules"],
        ),
        (None, {"n_samples": [150] * 40}, ["Edge weights", "between node"]),
    ],
)
def test_each_field_gets_its_own_words(nodes, meta, words):
    result = study(2 * FRONT, nodes, meta)
    assert [word for word in words if word not in result.findings] == []
    assert "Otu" not in repr(result)


def test_labels_are_text_and_bare_ones_get_their_column():
    assert "in {0} than in {x" in study(
        2 * FRONT, meta={"group": np.repeat(["{0}", "{x"], 20)}
    ).findings.replace("group ", "")
    assert (
        "in case 0 than in case 1"
        in study(2 * FRONT, meta={"case": np.repeat([0, 1], 20)}, by="case").findings
    )


def test_a_null_result_says_what_it_allows():
    result = study(0.0, alpha=0.01)
    assert result.findings.startswith("There was no evidence that edge weights differed")
    share, *limits = map(float, re.findall(r"(\d+\.\d+)(?:% of| in a)", result.findings))
    assert 0 <= share / 100 - result.effect_interval[1] <= 0.001
    for limit, table in zip(limits, (result.systems, result.edges), strict=True):
        assert limit == round(
            max(table["standardized_high"].max(), -table["standardized_low"].min()), 2
        )
    assert "With 99% confidence" in result.findings


@settings(max_examples=40, deadline=None, derandomize=True)
@given(
    st.sampled_from([0, 0.5, 1, 50]),
    st.sampled_from(["weighted", "binary", "gaps", "constant"]),
    st.sampled_from(
        [{}, {"by": "arm"}, {"by": None}, {"interaction": "visit"}, {"alternative": "less"}]
    ),
    st.sampled_from([2, 3, 12]),
    st.integers(0, 99),
)
def test_no_place_is_named_without_a_corrected_test(shift, kind, options, n_nodes, seed):
    edges = noise(40, n_nodes, seed)
    edges[:20, :10] += shift
    if kind == "gaps" and n_nodes > 2:
        edges[:20, -1] = edges[::3, 0] = np.nan
    edges = {"binary": edges > 0, "constant": edges * 0 + 1}.get(kind, edges)
    result = run(edges, META, permutations=99, **options)
    text = result.findings
    assert not re.search(r"\bnan\b|\binf\b|  |\.\.|[{}]", text)
    assert ("no evidence" in text) == (result.pvalue > 0.05)
    assert ("At least" in text) == (result.at_least() > 0)
    claims = {"edges": "that between", "nodes": "effect involved", "systems": "he mean weight"}
    for name, phrase in claims.items():
        assert (phrase in text) == (getattr(result, name)["pvalue"] <= 0.05).any()
    assert all(float(p) <= 0.05 for p in re.findall(r"corrected p . ([\d.]+\d)", text))


def test_the_findings_are_printed_first_and_the_components_last():
    result = study(2 * FRONT)
    marks = ["Edge weights were", "Systems", "Nodes", "Edges", "Subnetworks", "Components"]
    for shown in (repr(result), result._repr_html_()):
        places = [shown.index(mark) for mark in marks]
        assert places == sorted(places)
    summary = json.loads(result.to_json())
    assert (summary["findings"], summary["at_least"]) == (result.findings, result.at_least())
    assert summary["significant_fdr"]["systems"] == (result.systems["fdr"] <= 0.05).sum()


def test_simulated_findings_say_so():
    result = nst.compare(nst.example_cohort(), permutations=19, rng=0, progress=False)
    assert result.findings.startswith("Simulated data: ")


def test_cobre_is_lower_in_schizophrenia(data_dir):
    cobre = load_cobre("aal", method="pearson", fisher_z=True)
    text = nst.compare(cobre, permutations=299, rng=0, progress=False).findings
    assert re.match("Connectivity was (mainly )?lower in schizophrenia than in control", text)
    assert int(re.search(r"At least ([\d,]+) of the 6,670", text)[1].replace(",", "")) > 300
