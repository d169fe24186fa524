"""A small simulated connectome study, for trying the package without any download."""

import numpy as np
import pandas as pd

from netspectest._core.edges import Array, to_edges
from netspectest._core.options import Rng, resolve_seed
from netspectest.data.population import from_edges
from netspectest.population import Population

# Rough MNI positions in the right hemisphere. The left hemisphere mirrors them.
_REGIONS = {
    "visual": {
        "calcarine": (12, -84, 6),
        "lingual": (18, -66, -6),
        "cuneus": (14, -80, 30),
        "lateral occipital": (38, -80, 4),
    },
    "somatomotor": {
        "precentral": (38, -16, 56),
        "postcentral": (52, -20, 38),
        "supplementary motor": (8, -6, 60),
        "superior temporal": (56, -18, 6),
    },
    "attention": {
        "frontal eye field": (28, 2, 54),
        "intraparietal": (34, -48, 48),
        "superior parietal": (20, -64, 54),
        "middle temporal": (50, -62, 2),
    },
    "salience": {
        "insula": (36, 18, 2),
        "anterior cingulate": (8, 24, 32),
        "supramarginal": (56, -38, 30),
        "thalamus": (12, -18, 8),
    },
    "frontoparietal": {
        "dorsolateral prefrontal": (42, 28, 32),
        "frontal pole": (32, 52, 8),
        "inferior parietal": (48, -50, 44),
        "inferior temporal": (56, -46, -14),
    },
    "default": {
        "medial prefrontal": (8, 52, 6),
        "posterior cingulate": (8, -52, 26),
        "angular": (46, -66, 30),
        "hippocampus": (26, -22, -16),
    },
}
_PLANTED = (
    "L insula",
    "R insula",
    "L thalamus",
    "R thalamus",
    "L dorsolateral prefrontal",
    "R dorsolateral prefrontal",
    "L hippocampus",
)
_PER_GROUP = 36
_TIME_POINTS = 150
_COUPLING = {"control": 0.24, "patient": 0.06}

_DESCRIPTION = (
    "A simulated connectome study: correlations among 48 regions over 150 time points, for 36 "
    "controls and 36 patients. Planted: the 21 connections among 7 regions (both insulae, both "
    "thalami, both dorsolateral prefrontal cortices and the left hippocampus; see "
    "nodes['planted']) are weaker in patients, by 0.18 on average. The default system also "
    "loosens a little with age, and site B has a little more global signal. Sex has no effect."
)


def example_cohort(rng: Rng = 0) -> Population:
    """Simulate a small study of brain networks in which the truth is known.

    Each subject has their own global signal and their own coherence within each brain system,
    so edges are dependent, as they are in real correlation networks. Patients have weaker
    connections among seven regions, and differ from controls in nothing else.

    Parameters
    ----------
    rng : int, numpy.random.Generator or None
        The seed. The default gives the same cohort every time.

    Returns
    -------
    Population
        72 simulated correlation networks on 48 nodes. ``meta`` has ``subject``, ``group``
        (control, patient), ``age``, ``sex`` and ``site``. ``nodes`` has ``x``, ``y``, ``z``,
        ``system``, and ``planted``, which marks the seven regions.

    Examples
    --------
    >>> import netspectest as nst
    >>> pop = nst.example_cohort()
    >>> len(pop), pop.n_nodes, int(pop.nodes["planted"].sum())
    (72, 48, 7)
    """
    generator = np.random.default_rng(resolve_seed(rng))
    nodes, meta = _nodes(), _subjects(generator)
    truth = _true_correlations(nodes, meta, generator)
    series = np.linalg.cholesky(truth) @ generator.standard_normal((*truth.shape[:2], _TIME_POINTS))
    edges = to_edges(np.array([np.corrcoef(subject) for subject in series]))
    return from_edges(edges, meta, nodes, description=_DESCRIPTION, simulated=True)


def _nodes() -> pd.DataFrame:
    rows = [
        (f"{side} {region}", float(sign * x), float(y), float(z), system)
        for system, regions in _REGIONS.items()
        for region, (x, y, z) in regions.items()
        for side, sign in (("L", -1), ("R", 1))
    ]
    nodes = pd.DataFrame(rows, columns=["node", "x", "y", "z", "system"]).set_index("node")
    return nodes.assign(planted=nodes.index.isin(_PLANTED))


def _subjects(rng: np.random.Generator) -> pd.DataFrame:
    total = 2 * _PER_GROUP

    def balanced(labels: list[str]) -> Array:
        return np.concatenate([rng.permutation(np.resize(labels, _PER_GROUP)) for _ in range(2)])

    return pd.DataFrame(
        {
            "subject": [f"sub-{k + 1:02d}" for k in range(total)],
            "group": np.repeat(list(_COUPLING), _PER_GROUP),
            "age": rng.integers(20, 66, total),
            "sex": balanced(["F", "M"]),
            "site": balanced(["A", "B"]),
        }
    )


def _true_correlations(nodes: pd.DataFrame, meta: pd.DataFrame, rng: np.random.Generator) -> Array:
    """Return each subject's correlations, from the share of variance that each source explains.

    A node's shares sum to less than 1, and its own noise takes up the rest. So the planted
    source changes the correlations among its own nodes, and no others.
    """
    systems = pd.get_dummies(nodes["system"])[list(_REGIONS)].to_numpy(float)
    mirrored = np.repeat(np.eye(len(nodes) // 2), 2, axis=0)
    everywhere, planted = np.ones((len(nodes), 1)), nodes[["planted"]].to_numpy(float)

    def spread(half_width: float, sources: int = 1) -> Array:
        return half_width * rng.triangular(-1, 0, 1, (len(meta), sources))

    coherence = 0.23 + spread(0.12, len(_REGIONS))
    coherence[:, list(_REGIONS).index("default")] -= 0.002 * (meta["age"].to_numpy() - 42)
    shares = [
        0.1 + 0.03 * (meta[["site"]].to_numpy() == "B") + spread(0.1),
        coherence,
        0.05 + spread(0.02, mirrored.shape[1]),
        meta["group"].map(_COUPLING).to_numpy(float)[:, None] + spread(0.06),
    ]
    members = np.hstack([everywhere, systems, mirrored, planted])
    loadings = members * np.sqrt(np.hstack(shares))[:, None, :]
    # Regions follow the global signal and their system more closely in some people than others.
    common = 1 + len(_REGIONS)
    loadings[..., :common] *= rng.uniform(0.7, 1, (len(meta), len(nodes), common))
    truth = loadings @ loadings.transpose(0, 2, 1)
    truth[:, np.arange(len(nodes)), np.arange(len(nodes))] = 1
    return np.asarray(truth)
