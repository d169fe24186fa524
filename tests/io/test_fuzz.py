"""Damage good files at random: a reader may return or raise InputError, and nothing else."""

import os
import random
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
import pytest
import rdata
from scipy import sparse
from scipy.io import savemat

import netspectest as nst
from tests.io.samples import NAMES, frame, numbered, stack, write
from tests.io.test_edges import edges, long_table
from tests.io.test_measurements import OWNERS, SERIES, TABLES, biom_hdf5
from tests.io.test_rows import named
from tests.io.test_stacks import cell, save_v73
from tests.io.test_tools import netcc, shared

ROUNDS = int(os.environ.get("NETSPECTEST_FUZZ_ROUNDS", "25"))
FILES = Path(__file__).with_name("network_files")
S = stack().round(2)
PIECES = [
    *(bytes([byte]) for byte in b'\0\1\x0e\xff\n\n\r\t\t  ,,;"#.-_/019e'),
    *(word.encode() for word in ("NA", "inf", "1e308", "9" * 25, "²", "٣", "id", "source", "é")),
]
TEXTS = {
    "named": frame(S[0]).to_csv(),
    "bare": frame(S[0]).to_csv(header=False, index=False, sep=" "),
    "tiny": "0 1 2\n1 0 3\n2 3 0\n",
    "large": pd.DataFrame(stack(1, 33)[0].round(1)).to_csv(header=False, index=False),
    "edges": edges(S[0], range(6)).to_csv(header=False, index=False, sep="\t"),
    "long": long_table(subject="abc", age=[1, 2, 3]).round(1).to_csv(index=False),
    "rows": named("{}.{}", NAMES[:4]).round(1).assign(id=list("abcd")).to_csv(),
    "graphml": "".join(nx.generate_graphml(nx.from_numpy_array(S[0, :3, :3]))),
    "gexf": "".join(nx.generate_gexf(nx.from_numpy_array(S[0, :3, :3]))),
    "netcc": netcc(CC=S[0]),
    "pairs": (FILES / "long_table_pair_column/long.tsv").read_text(),
    "connectogram": (FILES / "dsi_connectogram/k1.connectogram.txt").read_text(),
    "nodes.lut": "0 ??? none 0 0 0 0\n" + "".join(f"{k} A{k} a{k} 9 9 9 255\n" for k in "1234"),
    "nodes.node": "".join(f"-1\t2.5\t{k}\t1\t2\tn{k}\n" for k in "1234"),
    "meta.design": "1 0 2.5\n0 1 3\n0 1 4\n",
    "mothur": shared(),
    "meta": "id,group,age,session\ns1,a,1.5,1\ns2,b,2,1\ns3,b,3,2\n",
    "nodes": "name,x,y,z\na,1,2,3\nb,1,2,3\nc,1,2,3\nd,1,2,3\n",
    "series": pd.DataFrame(SERIES[0, :6].round(1), columns=NAMES).to_csv(),
    "counts": TABLES["qiime"],
    "biom": TABLES["sparse json"],
}


def copy_of(name):
    return lambda path: path.write_bytes((FILES / name).read_bytes())


MATLAB = {"W": cell([S[0], sparse.csc_array(S[1])]), "about": {"labels": cell(NAMES)}}
WRITERS = {
    "a.npy": lambda path: np.save(path, S[:, :3, :3]),
    "a.npz": lambda path: np.savez(path, fc=S, ids=list("abc")),
    "a.mat": lambda path: savemat(path, MATLAB),
    "v73.mat": lambda path: save_v73(path, MATLAB),
    "a.biom": biom_hdf5,
    "a.rds": lambda path: rdata.write_rds(path, {"s1": S[0], "s2": S[1]}, compression=None),
    "a.xlsx": lambda path: frame(S[0]).to_excel(path),
    "a.pconn.nii": copy_of("cifti_pconn/pconn/sub-01.pconn.nii"),
    "a.nc": copy_of("mne_nc/sub-01_conn.nc"),
    "series.mat": copy_of("conn_roi_timeseries/ROI_Subject001_Condition000.mat"),
    "a.nst": lambda path: nst.Population(S, {"group": list("aab")}).save(path),
}


def damaged(data, rng):
    for _ in range(rng.choice([1, 1, 2, 5])):
        at, piece = rng.randrange(len(data) + 1), rng.choice(PIECES)
        lines = data.split(b"\n")
        data = rng.choice(
            [
                data[:at] + piece + data[at + len(piece) :],
                data[:at] + piece + data[at + len(piece) :],
                data[:at] + piece + data[at:],
                data[:at] + data[at + rng.randrange(12) :],
                data[:at],
                data.replace(rng.choice(PIECES), piece),
                b"\n".join(rng.choices(lines, k=rng.randrange(len(lines) + 1))),
            ]
        )
    return data


def read(kind, path, rng):
    if (option := kind.partition(".")[0]) in ("meta", "nodes"):
        return nst.read_networks(path.parent / "networks", **{option: path})
    if kind in ("counts", "biom", "a.biom", "mothur"):
        return nst.from_counts(path, OWNERS)
    if option == "series":
        return nst.from_timeseries(path)
    options = [{"edge_order": "nilearn"}, {"layout": "edges"}, {"layout": "matrix"}, {}, {}]
    options += [{"symmetrize": "mean"}, {"meta": {"id": list("abc")}}, {"nodes": NAMES}]
    options += [{"directed": True}, {"layers": "band"}]
    return nst.read_networks(path, **rng.choice(options))


@pytest.mark.parametrize("kind", [*TEXTS, *WRITERS])
def test_only_our_own_errors_come_out(tmp_path, kind):
    numbered(tmp_path / "networks", ["s1", "s2", "s3"])
    path, rng, refused = tmp_path / kind, random.Random(kind), 0
    WRITERS.get(kind, lambda path: path.write_bytes(TEXTS[kind].encode()))(path)
    good = path.read_bytes()
    for _ in range(ROUNDS):
        try:
            population = read(kind, write(tmp_path, kind, damaged(good, rng)), rng)
        except nst.InputError:
            refused += 1
        else:
            assert population.n_nodes == len(population.nodes) > 1
            assert not np.isinf(population.to_numpy()).any()
    assert refused
