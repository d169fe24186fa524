import numpy as np
import pytest
from scipy import stats

import netspectest as nst
from netspectest._core.edges import edge_ends


def edge_t(pop):
    control = (pop.meta["group"] == "control").to_numpy()
    return stats.ttest_ind(pop._edges()[control], pop._edges()[~control]).statistic


def planted_edges(pop):
    low, high = edge_ends(pop.n_nodes)
    planted = pop.nodes["planted"].to_numpy()
    return planted[low] & planted[high]


def test_cohort_is_labelled_and_repeatable():
    pop = nst.example_cohort()
    assert pop.simulated
    assert "Planted" in pop.description
    assert list(pop.meta) == ["subject", "group", "age", "sex", "site"]
    assert pop.meta["group"].value_counts().to_dict() == {"control": 36, "patient": 36}
    assert np.array_equal(pop.to_numpy(), nst.example_cohort(rng=0).to_numpy())
    assert not np.array_equal(pop.to_numpy(), nst.example_cohort(rng=1).to_numpy())


def test_networks_are_correlation_matrices():
    matrices = nst.example_cohort().to_numpy() + np.eye(48)
    assert np.linalg.eigvalsh(matrices).min() > 0


@pytest.mark.parametrize("seed", range(10))
def test_every_planted_edge_passes_the_usual_threshold(seed):
    pop = nst.example_cohort(seed)
    assert edge_t(pop)[planted_edges(pop)].min() > 3


def test_the_description_holds_on_average():
    cohorts = [nst.example_cohort(seed) for seed in range(20)]
    planted = planted_edges(cohorts[0])
    gaps = np.array([pop._edges()[:36].mean(0) - pop._edges()[36:].mean(0) for pop in cohorts])
    assert stats.ttest_1samp(gaps[:, planted].mean(1), 0.18).pvalue > 0.001
    assert stats.ttest_1samp(gaps[:, ~planted].mean(1), 0).pvalue > 0.001

    default = np.flatnonzero(cohorts[0].nodes["system"] == "default")
    ages, sites = [], []
    for pop in cohorts:
        coherence = pop.to_numpy()[:, default][:, :, default].mean((1, 2))
        ages.append(np.corrcoef(pop.meta["age"], coherence)[0, 1])
        sites.append(np.corrcoef(pop.meta["site"] == "B", pop._edges().mean(1))[0, 1])
    assert stats.ttest_1samp(ages, 0, alternative="less").pvalue < 0.001
    assert stats.ttest_1samp(sites, 0, alternative="greater").pvalue < 0.001


def test_edges_are_dependent():
    controls = nst.example_cohort()._edges()[:36]
    if_independent = controls.var(axis=0).sum()
    assert controls.sum(axis=1).var() > 20 * if_independent


def test_nodes_lie_inside_the_brain():
    from nilearn import datasets, image

    mask = datasets.load_mni152_brain_mask(resolution=1)
    x, y, z = nst.example_cohort().nodes[["x", "y", "z"]].to_numpy().T
    voxels = np.rint(image.coord_transform(x, y, z, np.linalg.inv(mask.affine))).astype(int)
    assert np.asarray(mask.dataobj)[tuple(voxels)].all()
