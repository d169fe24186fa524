"""Choosing the samples and the variables of `compare_correlations`."""

import json
import shlex

import numpy as np
import pandas as pd
import pytest

import netspectest as nst
from netspectest import cli
from netspectest.correlation._options import SampleOptions
from netspectest.io._measurements.samples import load_samples

RUN = {"permutations": 19, "rng": 0, "progress": False, "n_jobs": 1}
NAMES = ["lh_a", "lh_b", "rh_a", "[x]"]


@pytest.fixture
def wide():
    table = pd.DataFrame(np.random.default_rng(0).normal(size=(60, 4)).round(4), columns=NAMES)
    table.insert(0, "subject_id", [f"s{k}" for k in range(60)])
    return table.assign(group=["a", "b", "é "] * 20, wave=[1.0, 2, 3, 1, np.nan] * 12)


def reasons(result):
    return dict(result.population.left_out.to_numpy().tolist())


@pytest.mark.parametrize("key", ["id", "subject_id"])
def test_leave_out_uses_the_table_as_it_was_read(wide, tmp_path, key):
    wide.to_csv(tmp_path / "t.csv", index=False, encoding="cp1252")
    unwanted = {"group": "é", "wave": None, key: ["s0", "s1"]}
    result = nst.compare_correlations(
        tmp_path / "t.csv", leave_out=unwanted, encoding="cp1252", **RUN
    )
    kept = wide[2:].dropna().query("group != 'é '")
    expected = nst.compare_correlations(kept[NAMES], kept[["group"]], **RUN)
    pd.testing.assert_frame_equal(result.edges, expected.edges)
    found = reasons(result)
    assert len(found) == len(wide) - len(kept)
    assert [found[name] for name in ("s0", "s2", "s4")] == [
        "chosen by the user",
        "group is é",
        "wave is blank",
    ]
    assert json.loads(result.to_json())["options"]["leave_out"]["wave"] == [None]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"leave_out": {"group": "c"}}, "asks for 'c', but column 'group' has 'a', 'b', 'é'"),
        ({"leave_out": ["s99"]}, "asks for 's99'"),
        ({"leave_out": {"arm": 1}}, "'arm'"),
        ({"leave_out": {"group": ["a", "b", "é"]}}, "Nothing is left"),
        ({"leave_out": [True, False] * 30}, "not a mask"),
        ({"variables": ["lh_*", "cc_*"]}, r"asks for 'cc_\*'"),
        ({"blanks": "mean"}, "blanks must be"),
        ({"counts": True, "taxa_by": "variance"}, "needs max_taxa="),
    ],
)
def test_a_choice_that_matches_nothing_is_refused(wide, options, message):
    with pytest.raises(nst.InputError, match=message):
        nst.compare_correlations(wide.drop(columns="wave"), **options, **RUN)


def test_variables_by_name_and_pattern(wide):
    result = nst.compare_correlations(wide, variables=["lh_*", "[x]"], **RUN)
    assert list(result.population.nodes.index) == ["lh_a", "lh_b", "[x]"]


def test_samples_with_a_blank_go_by_name(wide):
    wide = wide.drop(columns="wave")
    wide.loc[[3, 7], "rh_a"] = np.nan
    with pytest.raises(nst.InputError, match=r"'s3', 's7'.*'rh_a'.*blanks='leave_out'"):
        nst.compare_correlations(wide, **RUN)
    with pytest.warns(nst.NetspectestWarning, match="'s3', 's7'"):
        result = nst.compare_correlations(wide, blanks="leave_out", **RUN)
    assert reasons(result) == dict.fromkeys(["s3", "s7"], "no value for 'rh_a'")
    assert result.edges.equals(nst.compare_correlations(wide.dropna(), **RUN).edges)
    assert not reasons(nst.compare_correlations(wide, variables="lh*", **RUN))


def test_the_shell_selects_as_python_does(wide, tmp_path, capsys):
    wide.to_csv(tmp_path / "t.csv", index=False)
    flags = (
        "--where group=a,b --leave-out subject_id=s0 --leave-out-blank wave --variables '?h_*' "
        "--permutations 19 --rng 0 --json"
    )
    assert cli.main(["correlations", str(tmp_path / "t.csv"), *shlex.split(flags)]) == 0
    summary = json.loads(capsys.readouterr().out)
    unwanted = {"id": "s0", "group": "é", "wave": None}
    expected = nst.compare_correlations(wide, leave_out=unwanted, variables="?h_*", **RUN)
    assert summary["verdict"] == expected.verdict
    assert {row["network"]: row["reason"] for row in summary["left_out"]} == reasons(expected)


def test_the_most_variable_taxa():
    rng = np.random.default_rng(0)
    counts = pd.DataFrame(rng.poisson(100, (40, 6)), columns=list("uvwxyz"))
    counts[list("vxz")] *= rng.integers(0, 3, (40, 3))
    meta = {"subject": np.arange(40) % 2}
    for rule, expected in (("prevalence", "uwy"), ("variance", "vxz")):
        pop = nst.from_counts(counts, meta, max_taxa=3, taxa_by=rule, progress=False)
        assert "".join(pop.nodes.index) == expected


def test_columns_are_converted_before_blanks_are_left_out(wide, tmp_path):
    wide["wave"] = [1, 2, 3, 1, "unknown"] * 12
    wide.assign(day=["01/02/2020", "13/02/2020"] * 30).to_csv(tmp_path / "t.csv", index=False)

    def load(convert):
        options = SampleOptions(leave_out={"wave": None}, convert=convert)
        return load_samples(tmp_path / "t.csv", None, ["group", "wave", "day"], options)

    table = load({"wave": ["number", "category"], "day": "%d/%m/%Y"})
    assert [reason for _, reason in table.left_out] == ["wave is blank"] * 12
    assert list(table.meta["wave"].cat.categories) == [1, 2, 3]
    assert set(table.meta["day"].dt.month) == {2}
    with pytest.raises(nst.InputError, match=r"use leave_out=\{'day': \['13/02/2020'\]\}"):
        load({"day": "%m/%d/%Y"})
    with pytest.raises(nst.InputError, match="convert must give columns 'category'"):
        load({"wave": int})
