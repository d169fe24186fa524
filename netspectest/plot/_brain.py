"""nilearn's glass brain, as outlines that can be placed anywhere."""

import importlib.util
import runpy
from functools import cache
from pathlib import Path as FilePath
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.path import Path

from netspectest._core.edges import Array

# For each direction of view: the two MNI axes that it shows, and its box in millimetres.
VIEWS = {
    "x": ([1, 2], (-113, 83, -96, 96)),
    "y": ([0, 2], (-82, 82, -96, 96)),
    "z": ([0, 1], (-80, 80, -112, 80)),
}
_REACH = (95, 125, 100)  # no point of a head lies further from MNI's origin


def mni_coordinates(nodes: pd.DataFrame) -> Array | None:
    """Return every node's x, y and z, if they can be MNI millimetres."""
    if not {"x", "y", "z"} <= set(nodes.columns):
        return None
    points = nodes[["x", "y", "z"]].apply(pd.to_numeric, errors="coerce").to_numpy(float)
    # Voxel indices are never negative, and metres or unit-free layouts span too little.
    plausible = (np.abs(points) <= _REACH).all() and points.min() < 0 < np.ptp(points) - 15
    return np.asarray(points) if plausible else None


@cache
def outline(direction: str) -> list[tuple[Path, float]]:
    """Return a view's paths in millimetres, joined by line width."""
    ax = Figure().add_subplot(facecolor="white")
    patches: list[Patch] = []
    vars(ax)["add_patch"] = patches.append  # spares working out the extent of every curve
    _schematics()(ax, direction)
    to_millimetres = patches[0].get_transform() - ax.transData
    widths = np.round([patch.get_linewidth() for patch in patches], 1)
    joined = []
    for width in np.unique(widths):
        paths = [patches[k].get_path() for k in np.flatnonzero(widths == width)]
        joined.append((Path.make_compound_path(*paths).transformed(to_millimetres), float(width)))
    return joined


@cache
def _schematics() -> Any:
    """Load nilearn's one drawing module.

    Importing ``nilearn.plotting`` would take seconds and reset matplotlib's backend, which a
    widget's thread must not do.
    """
    package = importlib.util.find_spec("nilearn")
    assert package is not None
    source = FilePath(str(package.origin)).parent / "plotting" / "glass_brain.py"
    if source.is_file():
        return runpy.run_path(str(source))["plot_brain_schematics"]
    return importlib.import_module("nilearn.plotting.glass_brain").plot_brain_schematics
