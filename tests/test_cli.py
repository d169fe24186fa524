import errno
import inspect
import json
import os
import re
import shlex
import subprocess
import sys
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import netspectest as nst
from netspectest._cli import flags
from netspectest.cli import main
from tests.io.samples import stack, write

NETWORKS = stack(12, 8)
META = pd.DataFrame(
    {
        "subject": [f"{k:02}" for k in range(12)],
        "group": ["=ill", "wéll"] * 6,
        "age": [*range(20, 31), np.nan],
        "site": list("aabbccaabbcc"),
    }
)
DATA = ["nets", "--meta", "meta.csv"]
QUICK = ["--permutations", "99", "--rng", "3", "--n-jobs", "1"]


@pytest.fixture(autouse=True)
def study(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for subject, matrix in zip(META["subject"], NETWORKS, strict=True):
        write(tmp_path, f"nets/sub-{subject}.txt", matrix)
    META[::-1].to_csv("meta.csv", index=False)


@pytest.fixture
def run(capsys):
    def call(*arguments):
        try:
            status = main(arguments)
        except SystemExit as stop:
            status = stop.code
        return status, *capsys.readouterr()

    return call


def keywords(function):
    return set(inspect.signature(function).parameters) - {"groups", "path", "progress"}


def names(group):
    return {settings.get("dest", flag.replace("-", "_")) for flag, settings in group.items()}


def test_every_option_has_its_flag():
    assert names(flags.COMPARE) - {"one_sample"} == keywords(nst.compare)
    assert names(flags.INPUT) == keywords(nst.read_networks)
    offered = names(flags.INPUT) | names(flags.MEASUREMENTS) | names(flags.SELECTION)
    assert keywords(nst.from_timeseries) - offered == {"series"}
    assert keywords(nst.from_counts) - offered == {"table", "by", "draws", "rng"}
    assert names(flags.CORRELATIONS) | names(flags.SAMPLES) == keywords(
        nst.compare_correlations
    ) - {"samples", "leave_out", "convert"}  # which the flags in ROWS give
    assert names(flags.SIMULATE) == keywords(nst.simulation_study)
    assert names(flags.SPECTRAL) == keywords(nst.spectral_test) - {"probabilities", "variances"}


def test_compare_gives_pythons_answer_as_pure_json(run):
    options = ["--where", "age", "--covariates", "age", "--strata", "site", "--alpha", "0.1"]
    status, out, _ = run("compare", *DATA, *QUICK, *options, "--json")
    population = nst.Population(NETWORKS, META)[:11]
    expected = nst.compare(population, covariates="age", strata="site", permutations=99, rng=3)
    summary = json.loads(out)
    assert (status, summary["pvalue"], summary["seed"]) == (0, expected.pvalue, 3)
    assert summary["options"]["alpha"] == 0.1
    assert summary["input"]["notes"][-1] == "Kept 11 networks of 12, where age."


def test_out_writes_tables_summary_and_report(run, tmp_path):
    status, out, err = run("compare", *DATA, *QUICK, "--out", "nets/results")
    folder = tmp_path / "nets/results"
    assert status == 0
    assert (
        out.split()[:3] == json.loads((folder / "summary.json").read_text())["verdict"].split()[:3]
    )
    assert len(pd.read_csv(folder / "nodes.csv")) == 8
    assert "<html" in (folder / "report.html").read_text(encoding="utf-8")
    assert "report.html" in err
    assert json.loads(run("inspect", *DATA, "--json")[1])["n_networks"] == 12


def test_spectral_on_thresholded_networks(run):
    options = ["--threshold", "0.5", "--estimator", "sbm", "--blocks", "2", "--json"]
    summary = json.loads(run("spectral", *DATA, *options)[1])
    population = nst.Population(NETWORKS, META).threshold(0.5)
    assert summary["pvalue"] == nst.spectral_test(population, estimator="sbm", blocks=2).pvalue


def test_inspect_shows_each_network_and_assumption_and_saves(run, tmp_path):
    write(tmp_path, "nets/sub-03.txt", np.triu(NETWORKS[3]))
    write(tmp_path, "nets/sub-99.txt", NETWORKS[3])
    status, out, err = run("inspect", *DATA, "--where", "site=a,b", "--save", "pop.nst")
    assert status == 0
    assert "sub-03.txt: mirrored the upper triangle" in out
    assert out.splitlines()[-1].split()[:2] == ["09", "wéll"]
    assert err == "warning: Left out 1 network with no row in meta: sub-99.txt.\n"
    kept = NETWORKS[META["site"] != "c"]
    np.testing.assert_array_equal(nst.read_networks("pop.nst").to_numpy(), kept)


def test_every_exclusion_is_recorded(run, tmp_path):
    drops = ["--where", "site=a,b,c", "--leave-out", "subject=00,03", "--leave-out-blank", "age"]
    run("compare", *DATA, *QUICK, *drops, "--where", "site=a,b", "--out", "results")
    summary = json.loads((tmp_path / "results/summary.json").read_text(encoding="utf-8"))
    reasons = {row["network"]: row["reason"] for row in summary["input"]["left_out"]}
    expected = {"00": "subject is 00", "03": "subject is 03"}
    expected |= dict.fromkeys(["04", "05", "10", "11"], "site is c")
    assert reasons == {f"sub-{k}.txt": reason for k, reason in expected.items()}
    assert "site is c" in (tmp_path / "results/report.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("values", "flag", "as_meant"),
    [
        ([-9999, *range(90, 101)], "--leave-out", [np.nan, *range(90, 101)]),
        ([np.nan, *range(90, 101)], "--leave-out-blank", [np.nan, *range(90, 101)]),
        ([1, 1, 3, 3, 2, 2] * 2, "--categorical", list("aaccbb") * 2),
        ([f"{k:02}/01/2020" for k in range(1, 13)], "--date", range(12)),
        ([20191226 + k + 8869 * (k > 5) for k in range(12)], "--date", range(12)),
        ([f"{k:03}" for k in range(12)], "--numeric", range(12)),
    ],
)
def test_a_remedy_works_as_it_is_printed(run, values, flag, as_meant):
    META.assign(**{"MRI site": values}).to_csv("meta.csv", index=False)
    command = ["compare", *DATA, *QUICK, "--covariates", "MRI site", "--json"]
    remedy = re.search(rf"{flag} '[^']*'", run(*command)[2])[0]
    status, out, err = run(*command, *shlex.split(remedy))
    population = nst.Population(NETWORKS, META.assign(x=as_meant))
    population = population[population.meta["x"].notna()]
    expected = nst.compare(population, covariates="x", permutations=99, rng=3)
    assert (status, json.loads(out)["pvalue"]) == (0, expected.pvalue)
    assert "MRI site" not in err


@pytest.mark.parametrize(
    ("arguments", "options"),
    [
        ("--one-sample --alternative less", {"by": None, "alternative": "less"}),
        ("--by arm --reference 2 --equal-var", {"by": "arm", "reference": 2, "equal_var": True}),
        (
            "--interaction late --reference wéll True --focus local",
            {"interaction": "late", "reference": ("wéll", True), "focus": "local"},
        ),
        ("--covariates arm --no-splines", {"covariates": ["arm"], "splines": False}),
        ("--design 'group + site' --contrast site", {"design": "group + site", "contrast": "site"}),
        ("--design design.txt --contrast -1 1", {"design": "design.txt", "contrast": [-1, 1]}),
    ],
)
def test_each_design_gives_pythons_tables(run, tmp_path, arguments, options):
    meta = META.assign(arm=[1, 1, 2, 2] * 3, late=[False] * 6 + [True] * 6)
    meta.to_csv("meta.csv", index=False)
    np.savetxt("design.txt", np.eye(2)[[0, 0, 1] * 4])
    status, _, err = run("compare", *DATA, *QUICK, *shlex.split(arguments), "--out", "results")
    assert status == 0, err
    expected = nst.compare(nst.Population(NETWORKS, meta), **options, permutations=99, rng=3)
    columns = ["difference", "pvalue"] if "difference" in expected.edges else ["pvalue"]
    np.testing.assert_allclose(pd.read_csv("results/edges.csv")[columns], expected.edges[columns])
    summary = json.loads((tmp_path / "results/summary.json").read_text(encoding="utf-8"))
    assert summary["pvalue"] == expected.pvalue
    given = options.keys() & {"equal_var", "splines", "focus", "alternative"}
    assert all(summary["options"][name] == options[name] for name in given)


def test_the_design_is_checked_before_the_files_are_parsed(run, tmp_path):
    write(tmp_path, "nets/sub-04.txt", "1 2 3\n4 5\n")
    for kind in ([], ["--timeseries"]):
        assert "--leave-out-blank age" in run("compare", *DATA, *kind, "--covariates", "age")[2]
        assert "--by dx is not" in run("spectral", *DATA, *kind, "--by", "dx")[2]
    (tmp_path / "nets/sub-11.txt").unlink()  # a blank in a row that has no scan does not matter
    assert "sub-04.txt" in run("compare", *DATA, "--covariates", "age")[2]


def test_an_atlas_by_name_and_a_column_of_pairs(run, tmp_path):
    np.save("aal.npy", stack(2, 90))
    assert (
        json.loads(run("inspect", "aal.npy", "--nodes", "aal90", "--json")[1])["nodes"][0]
        == "Precentral_L"
    )
    write(tmp_path, "long.csv", "link,r\nA_B,0.1\nA_C,0.2\nB_C,0.3\n")
    assert json.loads(run("inspect", "long.csv", "--pair-column", "link", "--json")[1])[
        "nodes"
    ] == list("ABC")


def test_a_column_that_the_reader_adds_can_be_used(run, tmp_path):
    for k, subject in enumerate(META["subject"]):
        write(
            tmp_path, f"scans/sub-{subject}.txt", np.random.default_rng(k).normal(size=(30 + k, 4))
        )
    scans = ["scans", "--timeseries", "--meta", "meta.csv"]
    assert run("compare", *scans, *QUICK, "--covariates", "n_samples")[0] == 0


def test_fisher_z_of_matrices_comes_before_the_threshold(run):
    np.save("r.npy", NETWORKS / 10)
    run(
        "inspect", "r.npy", "--fisher-z", "--threshold", "0.05", "--keep-weights", "--save", "z.nst"
    )
    z = np.arctanh(NETWORKS / 10)
    np.testing.assert_allclose(nst.read_networks("z.nst").to_numpy(), z * (abs(z) > 0.05))


def test_users_text_is_never_reworded(run):
    META.rename(columns={"age": "my alpha=1 pop[mask]"}).to_csv("meta.csv", index=False)
    assert "'my alpha=1 pop[mask]'" in run("compare", *DATA, "--by", "dx")[2]


def test_time_series_and_counts(run, tmp_path):
    values = np.random.default_rng(0).integers(1, 50, (12, 4))
    write(tmp_path, "series/s1.txt", values)
    summary = json.loads(
        run("inspect", "series", "--timeseries", "--method", "pearson", "--json")[1]
    )
    assert summary["networks"][0]["lowest"] == pytest.approx(np.corrcoef(values.T).min())
    pd.DataFrame(values, META["subject"], list("wxyz")).to_csv("counts.csv")
    out = run("inspect", "counts.csv", "--meta", "meta.csv", "--counts", "site", "--json")[1]
    assert [row["site"] for row in json.loads(out)["networks"]] == ["a", "b", "c"]


def test_correlations_of_the_selected_samples(run, tmp_path):
    ids = [f"s{k}" for k in range(40)]
    counts = pd.DataFrame(np.random.default_rng(0).poisson(30, (40, 6)), ids, list("uvwxyz"))
    meta = pd.DataFrame({"sample": ids, "arm": [1, 2] * 20, "site": np.arange(40) % 3 + 1})
    counts.T.to_csv("table.csv")
    meta[::-1].to_csv("samples.csv", index=False)
    command = shlex.split(
        "correlations table.csv --meta samples.csv --counts --max-taxa 5 --by arm --reference 1 "
        "--covariates site --leave-out sample=s3,s8 --out results"
    )
    status, _, err = run(*command, *QUICK, "--categorical", "site")
    assert status == 0, err
    meta = meta.drop(index=[3, 8]).astype({"site": "category"})
    options = {"max_taxa": 5, "reference": 1, "covariates": "site", "permutations": 99, "rng": 3}
    expected = nst.compare_correlations(counts, meta, "arm", counts=True, **options)
    summary = json.loads((tmp_path / "results/summary.json").read_text(encoding="utf-8"))
    assert summary["pvalue"] == expected.pvalue
    assert [row["network"] for row in summary["left_out"]] == ["s3", "s8"]
    found = pd.read_csv("results/edges.csv")
    np.testing.assert_allclose(found["difference"], expected.edges["difference"])


def test_demo_ends_with_a_report(run, tmp_path):
    status, out, err = run("demo")
    assert status == 0
    assert out.count("Simulated data: ") == 2
    assert err.split()[-1] == os.path.join("netspectest-demo", "report.html")  # noqa: PTH118
    assert json.loads((tmp_path / "netspectest-demo/summary.json").read_text())["pvalue"] < 0.05
    folder = tmp_path / "netspectest-demo"
    edges = np.count_nonzero(np.loadtxt(folder / "significant.edge")) / 2
    assert nx.read_graphml(folder / "significant.graphml").number_of_edges() == edges > 0
    (folder / "mine.csv").write_text("kept")
    run("compare", *DATA, *QUICK, "--no-localize", "--out", "netspectest-demo")
    run("compare", *DATA, *QUICK, "--no-localize", "--out", "fresh")
    assert contents(folder).keys() == contents(tmp_path / "fresh").keys() | {"mine.csv"}


def contents(folder):
    files = (path for path in folder.rglob("*") if path.is_file())
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in files}


@pytest.mark.parametrize(
    ("target", "failure", "status"),
    [
        ("netspectest.report._report._render", KeyboardInterrupt(), 130),
        ("netspectest.report._report._render", OSError(errno.ENOSPC, "No space left"), 1),
        ("pathlib.Path.replace", OSError(errno.EIO, "The disk failed"), 1),
    ],
)
def test_a_failed_run_leaves_the_one_before_whole(
    run, tmp_path, monkeypatch, target, failure, status
):
    run("spectral", *DATA, "--out", "out")
    before, replace = contents(tmp_path / "out"), Path.replace

    def fail(path, *rest):
        """Of the moves, only that of the new summary fails. It is the very last."""
        if isinstance(path, Path) and path.parts[-2:] != ("new", "summary.json"):
            return replace(path, *rest)
        raise failure

    monkeypatch.setattr(target, fail)
    assert run("spectral", *DATA, "--estimator", "avg", "--out", "out")[0] == status
    assert contents(tmp_path / "out") == before


@pytest.mark.parametrize(
    ("flags", "change", "options"),
    [
        ("--family site", None, {"family": "site"}),
        ("--measures", None, {"measures": True}),
        (
            "--measures efficiency,degree --densities 0.2 0.4 --weighted-measures",
            None,
            {"measures": ["efficiency", "degree"], "densities": [0.2, 0.4], "binary": False},
        ),
        ("--select 0 2,5", lambda pop: pop.select([0, 2, 5]), {}),
        ("--between 3", lambda pop: pop.select(between=(3, None)), {}),
        ("--between 0,1 4,5", lambda pop: pop.select(between=([0, 1], [4, 5])), {}),
        ("--edges pairs.csv", lambda pop: pop.select(edges=[(0, 1), (2, 6)]), {}),
        ("--abs --log-weights", lambda pop: abs(pop).log(), {}),
        ("--rank-weights", lambda pop: pop.rank(), {}),
    ],
)
def test_flags_give_pythons_tables(run, tmp_path, flags, change, options):
    write(tmp_path, "pairs.csv", "Node1,Node 2\n0,1\n6,2\n")
    status, out, _ = run("compare", *DATA, *QUICK, "--json", *flags.split())
    population = nst.Population(NETWORKS, META)
    expected = nst.compare(
        change(population) if change else population, permutations=99, rng=3, **options
    )
    found, wanted = json.loads(out), json.loads(expected.to_json())
    assert status == 0
    for key in ("pvalue", "findings", "options"):
        assert found[key] == wanted[key]


def test_layers_of_directed_networks(run, tmp_path):
    bands = dict(
        zip(("alpha", "beta"), np.random.default_rng(0).random((2, 12, 5, 5)), strict=True)
    )
    for band, networks in bands.items():
        for subject, matrix in zip(META["subject"], networks, strict=True):
            write(tmp_path, f"eeg/sub-{subject}_{band}.txt", matrix * (1 - np.eye(5)))
    arguments = ["layers", "eeg", "--meta", "meta.csv", "--directed", "columns", *QUICK]
    assert "--layers band" in run(*arguments)[2]
    status, out, _ = run(*arguments, "--layers", "band", "--json", "--out", "out")
    layers = {
        band: nst.Population(own * (1 - np.eye(5)), META, directed="columns")
        for band, own in bands.items()
    }
    expected = nst.compare_layers(layers, permutations=99, rng=3)
    assert (status, json.loads(out)["pvalue"]) == (0, expected.pvalue)
    written = pd.read_csv("out/edges.csv").query("layer == 'beta'")[["node1", "node2"]]
    assert (
        written.to_numpy().tolist()
        == expected["beta"].edges[["node1", "node2"]].to_numpy().tolist()
    )
    assert "Layer beta" in (tmp_path / "out/report.html").read_text(encoding="utf-8")


def test_one_sample_is_not_ignored_beside_a_design(run):
    status, _, err = run("compare", *DATA, "--design", "group", "--one-sample")
    assert status == 2
    assert "leave out --one-sample" in err


def test_simulate(run, tmp_path):
    grid = ["--scenarios", "sbm", "--n-nodes", "30", "--n-networks", "10", "--tests", "avg"]
    more = ["--repeats", "4", "--rng", "1", "--n-jobs", "1", "--json", "--out", "study"]
    status, out, _ = run("simulate", "study.db", *grid, *more)
    assert (status, json.loads(out)["seed"]) == (0, 1)
    assert (tmp_path / "study.db").exists()
    assert (tmp_path / "study/report.html").exists()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["absent"], "no file or folder"),
        ([*DATA, "--by", "dx"], "--by dx is not a column"),
        ([*DATA, "--covariates", "age"], "--leave-out-blank age"),
        ([*DATA, "--permutations", "0"], "--permutations must be"),
        ([*DATA, "--permutations", "many"], "--permutations: invalid int"),
        ([*DATA, "--edge-order", "up"], "--edge-order must be one of"),
        ([*DATA, "--time-axis", "0"], "--time-axis does not apply"),
        ([*DATA, "--leave-out", "age"], "use --leave-out-blank age"),
        ([*DATA, "--leave-out", "site=a,b,c"], "Nothing is left"),
        ([*DATA, "--categorical", "sites"], "--categorical names 'sites'"),
        ([*DATA, "--date", "site=%d/%m/%Y"], "has 'a', 'b', 'c', which --date"),
        ([*DATA, "--date", "site=%Q"], "--date site=%Q"),
        ([*DATA, "--one-sample", "--by", "site"], "--by cannot be combined"),
        ([*DATA, "--reference", "nobody"], "--reference nobody"),
        ([*DATA, "--design", "group + site"], "with --contrast"),
        ([*DATA, "--keep-weights"], "needs --threshold"),
        ([*DATA, "--where", "site=z"], "column 'site' has 'a', 'b', 'c'"),
        ([*DATA, "--out", "meta.csv/results"], "Give --out a folder"),
        (["nets", "--meta", "nets/sub-00.txt"], "--join order"),
        (["nets", "--meta", "nets"], "Cannot open"),
    ],
)
def test_bad_input_gets_one_line_that_names_flags(run, arguments, message):
    status, out, err = run("compare", *arguments, "--json")
    assert (status, out, err.count("\n")) == (2, "", 1)
    assert err.startswith("netspectest: error: ")
    assert message in err


def test_an_interrupt_is_clean(run, monkeypatch):
    def interrupt(*_, **__):
        raise KeyboardInterrupt

    monkeypatch.setattr(nst, "compare", interrupt)
    assert run("compare", *DATA) == (130, "", "netspectest: interrupted\n")


def test_version_and_help(run):
    assert run("--version")[:2] == (0, f"netspectest {nst.__version__}\n")
    for command in flags.COMMANDS:
        assert f"usage: netspectest {command}" in run(command, "--help")[1]
    assert run()[0] == 2


@pytest.mark.skipif(os.name == "nt", reason="Windows has no broken-pipe status")
def test_a_closed_pipe_and_an_ascii_terminal_are_clean():
    reader, writer = os.pipe()
    os.close(reader)
    command = [sys.executable, "-m", "netspectest", "inspect", *DATA]
    env = os.environ | {"PYTHONIOENCODING": "ascii"}
    done = subprocess.run(command, stdout=writer, stderr=subprocess.PIPE, env=env)
    os.close(writer)
    assert (done.returncode, done.stderr) == (141, b"")
