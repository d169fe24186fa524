"""The real cohorts that the benchmarks use, as populations with their metadata.

The files are under `cohorts/` and `counts/` in the folder that NETSPECTEST_DATA names, where
`python -m benchmarks.build_cohorts FOLDER` puts them.
Each population's `citation` gives the credit. `every=k` keeps each k-th
region, and `complete=True` leaves out the networks that have a missing edge on those regions.
"""

import os
from functools import cache
from pathlib import Path

import h5py
import numpy as np
import pandas as pd
from scipy import sparse

import netspectest as nst
from data_loaders import load_cobre
from netspectest._core.edges import edge_ends, node_count, to_matrices


def _path(name):
    return Path(os.environ.get("NETSPECTEST_DATA", "data")) / name


def _population(edges, meta, citation, every=1, complete=False, nodes=None):
    low, high = edge_ends(node_count(edges.shape[1]))
    edges = edges[:, (low % every == 0) & (high % every == 0)].astype(np.float32)
    if complete:
        kept = ~np.isnan(edges).any(axis=1)
        edges, meta = edges[kept], meta[kept].reset_index(drop=True)
    nodes = None if nodes is None else nodes[::every]
    return nst.Population(to_matrices(edges), meta, nodes, citation=citation)


def fisher_z(series):
    """The edges of one volumes x regions array. A region with no signal has NaN edges."""
    with np.errstate(invalid="ignore", divide="ignore"):
        correlations = np.corrcoef(series.astype(float), rowvar=False)
    return np.arctanh(correlations[edge_ends(len(correlations))])


@cache
def abide(every=1, complete=True):
    """ABIDE I: 539 people at 9 sites, 200 regions, Fisher z.

    Columns: subject, site, group (autism, control), age, sex, iq, motion, volumes, eyes. One
    person's motion and several IQs are missing.
    """
    meta = pd.read_csv(_path("cohorts/abide.csv"), na_values={"iq": [-9999]})
    edges = np.load(_path("cohorts/abide.npz"))["edges"]
    return _population(edges, meta, "Di Martino et al. 2014", every, complete)


@cache
def epilepsy_series():
    """The children's volumes x 112 regions arrays, and their table."""
    meta = pd.read_csv(_path("cohorts/epilepsy.csv"))
    with np.load(_path("cohorts/epilepsy.npz")) as arrays:
        series = [arrays[subject] for subject in meta["subject"]]
    return series, meta.assign(volumes=[len(one) for one in series])


@cache
def epilepsy(every=1, complete=True, volumes=120):
    """206 children, 112 regions, Fisher z of each one's first `volumes` (None: of them all).

    Columns: subject, group (Control, TLE, FLE, PQE), age, sex, volumes. Patients were scanned
    for longer than controls. Children with fewer than `volumes` are left out.
    """
    series, meta = epilepsy_series()
    kept = meta[meta["volumes"] >= (volumes or 0)]
    edges = np.array([fisher_z(series[k][:volumes]) for k in kept.index])
    meta = kept.assign(volumes=volumes or kept["volumes"]).reset_index(drop=True)
    return _population(edges, meta, "Feng et al.", every, complete)


@cache
def mice(every=1):
    """32 mice, 332 regions, streamline counts. Columns: subject, genotype, sex."""
    meta = pd.read_csv(_path("cohorts/mice.csv"))
    return _population(np.load(_path("cohorts/mice.npz"))["edges"], meta, "Wang et al. 2020", every)


@cache
def training():
    """79 people before and after training, with 19 edges; all other pairs of regions are NaN.

    Columns: subject, session (ses-pre, ses-post), group (p for patient, c for control), condition.
    """
    table = pd.read_csv(_path("cohorts/training.tsv"), sep="\t")
    visits = table.groupby(["subject", "session", "group", "condition"])
    ends = table["regions"].str.split("_", expand=True)
    nodes = pd.Index(np.unique(ends))
    first, second = (nodes.get_indexer(ends[side]) for side in ends)
    networks = np.full((visits.ngroups, len(nodes), len(nodes)), np.nan)
    visit = visits.ngroup().to_numpy()
    networks[visit, first, second] = networks[visit, second, first] = table["connectivity"]
    meta = visits.size().index.to_frame(index=False)
    return nst.Population(networks, meta, list(nodes), citation="Nettekoven et al. 2024")


@cache
def cobre(every=1, method="pearson"):
    """COBRE: 152 people, 116 regions; Fisher z if `method` is "pearson".

    Columns: subject, group (control, schizophrenia), age, sex.
    """
    whole = load_cobre("aal", method=method, fisher_z=method == "pearson")
    return _population(whole.to_edges(), whole.meta, whole.citation, every, nodes=whole.nodes)


@cache
def puberty(every=1, complete=True):
    """137 scans of 89 children, 264 regions, Fisher z.

    Columns: subject, session, age, sex, coil, motion, passed_qc, puberty.
    """
    meta, nodes = (pd.read_csv(_path(f"cohorts/puberty{part}.csv")) for part in ("", "_nodes"))
    nodes = nodes.set_index("ROI").rename(columns=str.lower).rename(columns={"network": "system"})
    edges = np.load(_path("cohorts/puberty.npz"))["edges"]
    return _population(edges, meta, "BrainMapINB/Pubertal_Connectome", every, complete, nodes)


@cache
def eeg():
    """121 children, 19 channels: a dict of five bands' coherence, and directed Granger networks."""
    meta, arrays = pd.read_csv(_path("cohorts/eeg.csv")), np.load(_path("cohorts/eeg.npz"))
    coherence = arrays["coherence"].swapaxes(0, 1)
    bands = {
        str(b): nst.Population(own, meta) for b, own in zip(arrays["bands"], coherence, strict=True)
    }
    return bands, nst.Population(arrays["granger"], meta, directed=True)


@cache
def twins():
    """The thickness of 68 regions in the twins and siblings with no blank, and their table."""
    table = pd.read_csv(_path("cohorts/twins_thickness.tsv"), sep="\t").dropna(ignore_index=True)
    return table.filter(like="_thickavg").to_numpy(), table[["family_id", "sex", "age"]]


def _taxa_networks(abundances, meta, citation, samples, taxa=40):
    """Correlate the centred log-ratios of the commonest taxa over each subject's first samples."""
    common = (abundances > 0).mean().nlargest(taxa).index
    shares = abundances[common].div(abundances.sum(axis=1), axis=0)
    logs = np.log(shares + 1e-4)  # a floor near the limit of detection
    ratios = logs.sub(logs.mean(axis=1), axis=0)
    subjects = [rows[:samples] for _, rows in meta.groupby("subject") if len(rows) >= samples]
    networks = [np.corrcoef(ratios.loc[rows.index], rowvar=False) for rows in subjects]
    table = pd.concat([rows[:1] for rows in subjects], ignore_index=True)
    return nst.Population(networks, table, list(common), citation=citation)


@cache
def hmp2():
    """Gut networks of 40 species, from 8 samples a person. Columns: subject, diagnosis, age."""
    shares = pd.read_csv(_path("counts/HMP2_taxonomy.tsv"), sep="\t", index_col=0)
    meta = pd.read_csv(_path("counts/HMP2_metadata.tsv"), sep="\t", index_col=0)
    meta = meta.loc[shares.index].sort_values("collection", kind="stable")
    return _taxa_networks(
        shares, meta[["subject", "diagnosis", "age"]], "Lloyd-Price et al. 2019", 8
    )


@cache
def ecam():
    """Infants' gut networks of 40 taxa, from 10 samples each. Columns: subject, delivery."""
    with h5py.File(_path("counts/ecam.biom")) as file:
        parts = tuple(file[f"sample/matrix/{part}"][:] for part in ("data", "indices", "indptr"))
        counts = pd.DataFrame(sparse.csr_array(parts).toarray(), file["sample/ids"].asstr()[:])
    meta = pd.read_csv(_path("counts/ecam.metadata.tsv"), sep="\t", index_col=0)
    meta = meta[(meta["mom_child"] == "C") & meta.index.isin(counts.index)]
    meta = meta.sort_values("day_of_life", kind="stable").rename(
        columns={"host_subject_id": "subject"}
    )
    return _taxa_networks(
        counts.loc[meta.index], meta[["subject", "delivery"]], "Bokulich et al. 2016", 10
    )
