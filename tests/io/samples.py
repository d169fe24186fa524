"""Small networks in which every edge has a different weight, so that no scrambling can hide."""

import numpy as np
import pandas as pd

NAMES = ["ACC", "Précuneus", "L.Amyg", "NA", "R_Ins", "V1"]
SIZE = len(NAMES)


def stack(count=3, size=SIZE, seed=0):
    half = np.triu(np.random.default_rng(seed).normal(size=(count, size, size)), 1)
    return half + half.transpose(0, 2, 1)


def frame(matrix, names=NAMES):
    return pd.DataFrame(matrix, names, names)


def write(folder, name, content):
    path = folder / name
    path.parent.mkdir(parents=True, exist_ok=True)
    if isinstance(content, np.ndarray):
        np.savetxt(path, content)
    else:
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return path


def numbered(folder, names):
    """Write one network per name, whose every edge is its position in `names`, from 1."""
    for k, name in enumerate(names, 1):
        write(folder, name, f"0,{k},{k},{k}\n{k},0,{k},{k}\n{k},{k},0,{k}\n{k},{k},{k},0\n")
    return folder


def by_number(population, column):
    """Return a column's value for each network of `numbered`."""
    return dict(
        zip(population.to_numpy()[:, 0, 1].astype(int), population.meta[column], strict=True)
    )


def in_order(population, names=NAMES):
    order = population.nodes.index.get_indexer(names)
    assert (order >= 0).all()
    return population.to_numpy()[:, order][:, :, order]
