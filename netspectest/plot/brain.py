"""nilearn's glass brain, as outlines that can be placed anywhere."""

import json
import pathlib
from collections import defaultdict
from functools import cache
from importlib.util import find_spec
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.path import Path
from matplotlib.transforms import Affine2D

from netspectest._core.edges import Array
from netspectest._core.errors import warn

# For each direction of view: the two MNI axes that it shows, and its box in millimetres.
VIEWS = {
    "x": ([1, 2], (-113, 83, -96, 96)),
    "y": ([0, 2], (-82, 82, -96, 96)),
    "z": ([0, 1], (-80, 80, -112, 80)),
}
# nilearn's drawing for each view, with the scale and shift that fit it to the MNI template.
_DRAWINGS = {
    "x": ("side", (0.38, 0.38), (-108, -70)),
    "y": ("back", (0.39, 0.39), (-73, -73)),
    "z": ("top", (0.36, 0.37), (-71, -107)),
}
_CURVES = {2: Path.LINETO, 3: Path.CURVE3, 4: Path.CURVE4}  # by the number of points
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
    name, scale, shift = _DRAWINGS[direction]
    to_millimetres = Affine2D().scale(*scale).translate(*shift)
    by_width = defaultdict(list)
    for stroke in _strokes(name):
        for piece in stroke["items"]:
            points = piece["pts"]
            codes = [Path.MOVETO] + [_CURVES[len(points)]] * (len(points) - 1)
            by_width[round(float(stroke["linewidth"]), 1)].append(Path(points, codes))
    return [
        (Path.make_compound_path(*paths).transformed(to_millimetres), width)
        for width, paths in sorted(by_width.items())
    ]


def _strokes(name: str) -> list[dict[str, Any]]:
    """Read one of the drawings that are installed with nilearn.

    Importing ``nilearn.plotting`` to draw them would take seconds and reset matplotlib's backend,
    which a widget's thread must not do.
    """
    package = find_spec("nilearn")  # finds it without importing it
    folder = pathlib.Path((package and package.origin) or "").parent
    file = folder / "plotting" / "glass_brain_files" / f"brain_schematics_{name}.json"
    try:
        return list(json.loads(file.read_bytes())["paths"])
    except (OSError, KeyError, ValueError):
        warn("This version of nilearn keeps its brain outlines elsewhere, so none is drawn.")
        return []
