"""nilearn's 3D view of some edges, as a page that needs no network."""

import base64
import gzip
import re

import numpy as np
import pandas as pd
from matplotlib.colors import LinearSegmentedColormap

from netspectest._core.edges import Array
from netspectest.permutation import CompareResult
from netspectest.plot import style
from netspectest.plot.labels import directions, edge_positions

# The page holds plotly and a mesh of the brain, and takes half the room when it is compressed.
_UNPACKING = """<!doctype html><script>
const bytes = Uint8Array.from(atob("PAGE"), (letter) => letter.charCodeAt(0));
const stream = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("gzip"));
new Response(stream).text().then((page) => {
  document.open();
  document.write(page);
  document.close();
});
</script>"""


def connectome(result: CompareResult, rows: pd.DataFrame, coordinates: Array) -> str:
    """Return the page. It has scripts, so none of the user's text goes into it."""
    from nilearn.plotting import view_connectome  # takes seconds to import

    low, high = edge_positions(result.population, rows).T
    signed = bool(directions(result).down)
    matrix = np.zeros((len(coordinates),) * 2)
    matrix[low, high] = np.where(signed & (rows["difference"] < 0), -1, 1)
    linked = np.isin(np.arange(len(matrix)), [low, high])
    colors = [style.LOWER, style.HIGHER] if signed else [style.UNSIGNED] * 2
    view = view_connectome(
        matrix,
        coordinates,
        edge_cmap=LinearSegmentedColormap.from_list("directions", colors),
        linewidth=4,
        node_color=np.where(linked, style.INK, style.FAINT).tolist(),
        node_size=np.where(linked, 4, 2.5),
        colorbar=False,
    )
    page = re.sub(r'<link\s+rel="icon"[^>]*>', "", view.get_standalone())  # it is on GitHub
    return _UNPACKING.replace(
        "PAGE", base64.b64encode(gzip.compress(page.encode(), mtime=0)).decode()
    )
