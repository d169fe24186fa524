"""The kernel's half of the matrix: what a selection means, and what is said of it."""

import numpy as np
import pytest

import netspectest as nst
from netspectest.widgets import ComparisonWidget
from tests.widgets.looking import PATIENCE, change, run_shown_code, text

pytestmark = pytest.mark.usefixtures("no_figures")


@pytest.fixture
def widget(make, pop):
    """The systems are interleaved, so that the matrix's order is not the population's."""
    order = [4, 0, 5, 1, 6, 2, 7, 3, 8, 9]
    mixed = pop.to_numpy()[:, order][:, :, order]
    made = make(ComparisonWidget, nst.Population(mixed, pop.meta, pop.nodes.iloc[order]))
    change(made, permutations=199)
    made.wait(PATIENCE)
    return made


def select(widget, *parts, origin="matrix"):
    board = widget._findings.board
    board.selection = {"parts": list(parts), "from": origin}
    return board


def between(edges, a, b):
    pairs = {frozenset((one, other)) for one in a for other in b}
    return edges[[frozenset(ends) in pairs for ends in edges[["node1", "node2"]].to_numpy()]]


def test_any_blocks_give_the_bound_of_their_edges_and_code_that_repeats_it(widget):
    result, rng, bounds = widget.result, np.random.default_rng(0), set()
    names = widget._findings.board.scene["names"]
    for _ in range(15):
        parts = np.sort(rng.integers(0, 10, (2, 2, 2))).reshape(2, 4).tolist()
        board = select(widget, *parts)
        blocks = [between(result.edges, names[a : b + 1], names[c : d + 1]) for a, b, c, d in parts]
        rows = blocks[0].index.union(blocks[1].index)
        bounds.add(bound := result.at_least(rows))
        start = f"At least {bound} of" if bound else "None of"
        assert board.reading["headline"].startswith(f"{start} these {len(rows)} edges")
        assert board.page["count"].endswith(f"of {len(rows)} selected")
        repeated = run_shown_code(widget, 1, result=result)
        assert (repeated["at_least"], list(rows)) == (
            bound,
            list(np.flatnonzero(repeated["chosen"])),
        )
    assert len(bounds) > 2


@pytest.mark.parametrize("table", ["systems", "nodes", "subnetworks"])
def test_a_row_selects_its_own_edges(widget, table):
    board, rows = widget._findings.board, getattr(widget.result, table)
    board.table = table
    for shown, (_, row) in zip(board.page["rows"], rows.iterrows(), strict=False):
        select(widget, shown["part"], origin="table")
        start = f"At least {row['at_least']:.0f} of" if row["at_least"] else "None of"
        assert board.reading["headline"].startswith(start)
        assert (
            f"{shown['cells'][0]}: Cohen's d = {row['standardized']:.2f}" in board.reading["detail"]
        )
        first = [y for x, y, *_ in board.reading["values"]["points"] if x == 0]
        assert np.mean(first) == pytest.approx(row["mean_a"], abs=1e-5)


def test_a_click_gives_an_edges_values_by_group_and_turns_to_its_row(widget, pop):
    names = widget._findings.board.scene["names"]
    row, column = names.index("n2"), names.index("n7")
    board = select(widget, [row, row, column, column])
    assert set(board.reading["headline"].split(" \N{EN DASH} ")) == {"n2", "n7"}
    assert "not significant" in board.reading["detail"]
    assert board.reading["edges"] == [[row, column, pytest.approx(0.5, abs=0.5), 0]]  # dashed
    assert board.reading["headline"] in [shown["cells"][0] for shown in board.page["rows"]]
    values = board.reading["values"]
    assert values["strips"] == [["a"], ["b"]]
    assert [p[0] for p in values["points"]] == [0] * 12 + [1] * 12
    np.testing.assert_allclose([p[1] for p in values["points"]], pop.to_numpy()[:, 2, 7], 1e-6)


def test_a_null_result_opens_with_nothing_drawn_or_marked(widget):
    change(widget, by="site")
    result, board = widget.wait(PATIENCE), widget._findings.board
    assert result.pvalue > 0.05
    assert (board.selection, board.reading["edges"]) == ({}, [])
    assert not any(row["strong"] for row in board.page["rows"])
    assert board.scene["limit"] > 1.3 * result.edges["standardized"].abs().max()  # so it is pale


@pytest.mark.parametrize("by", ["group", "arm", "age", "(one sample)"])
def test_every_column_has_a_heading_and_an_explanation(make, pop, by):
    pop.meta["arm"] = ["placebo", "low", "high"] * 8
    widget = make(ComparisonWidget, pop, by=by, covariates="site", permutations=19)
    widget.wait(PATIENCE)
    board = widget._findings.board
    for name, *_ in board.page["tables"]:
        board.table = name
        for heading, about, _ in board.page["columns"]:
            assert "_" not in heading
            assert not about.startswith("The column")


def test_taxa_are_listed_and_found_by_name(make, pop):
    pop.nodes["display_name"] = [f"Taxon ({k})" for k in range(10)]
    widget = make(ComparisonWidget, pop, permutations=19)
    widget.wait(PATIENCE)
    board = widget._findings.board
    board.table, board.query = "edges", "taxon (3"
    board.page_number = 1
    assert board.page["count"] == "7 to 9 of 9"
    assert all("Taxon (3)" in row["cells"][0] for row in board.page["rows"])
    assert board.scene["names"][0] == "Taxon (0)"


def test_an_outlier_is_marked_and_can_be_left_out_and_put_back(make, pop):
    networks = pop.to_numpy()
    networks[5] *= -1
    odd = nst.Population(networks, pop.meta.assign(subject=[f"s{k}" for k in range(24)]))
    dashboard = make(nst.explore, odd, n_jobs=1)
    dashboard.tabs.selected_index = 5
    change(dashboard.comparison, permutations=19)
    dashboard.wait(PATIENCE)
    board = dashboard.networks.board
    assert "far from the rest: s5." in text(dashboard)
    assert board.page["rows"][0]["cells"][:3] == ["s5", "outlier", "a"]
    np.testing.assert_allclose(
        np.frombuffer(board.cells, "<f4"), networks[5][np.triu_indices(10, 1)], 1e-6
    )
    for size in (11, 12):
        board._handle_custom_msg({"kind": "action"}, [])
        distances = dashboard.wait(PATIENCE)["distance"].sort_index().dropna()
        edges = odd.to_edges()[distances.index]
        expected = np.sqrt((((edges - edges.mean(axis=0)) / edges.std(axis=0)) ** 2).mean(axis=1))
        assert len(distances) == size + 12
        np.testing.assert_allclose(distances, expected, 1e-5)
        result = dashboard.comparison.wait(PATIENCE)
        assert result.groups == {"a": size, "b": 12}
        assert list(result.population.left_out["network"]) == ["s5"] * (12 - size)
        assert run_shown_code(dashboard.comparison, pop=odd)["result"].to_json() == result.to_json()
