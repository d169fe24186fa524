"""Execute notebooks and save them in place, with small static figures and nothing else.

    python notebooks/refresh.py          # all of them
    python notebooks/refresh.py 01 cobre # those whose names hold any of these

Each runs in an empty temporary folder. Widgets and progress bars are dropped, since they need a
kernel. Warnings are printed here instead of saved, since they hold this machine's paths.
"""

import base64
import io
import os
import sys
import tempfile
import time
from pathlib import Path

import nbformat
from nbclient import NotebookClient
from PIL import Image

FOLDER = Path(__file__).parent
WIDGET = "application/vnd.jupyter.widget-view+json"
METADATA = {
    "kernelspec": {"display_name": "Python 3", "language": "python", "name": "python3"},
    "language_info": {"name": "python", "pygments_lexer": "ipython3"},
}


def execute(path: Path) -> nbformat.NotebookNode:
    """Run a notebook, and return it with its new outputs. A failing cell raises."""
    notebook = nbformat.read(path, as_version=4)
    env = {name: value for name, value in os.environ.items() if name != "MPLBACKEND"}
    if env.get("NETSPECTEST_DATA"):
        env["NETSPECTEST_DATA"] = str(Path(env["NETSPECTEST_DATA"]).resolve())
    client = NotebookClient(
        notebook,
        kernel_name="python3",
        timeout=900,
        record_timing=False,
        store_widget_state=False,
        coalesce_streams=True,
    )
    with tempfile.TemporaryDirectory() as folder:
        return client.execute(cwd=folder, env=env)


def clean(notebook: nbformat.NotebookNode) -> list[str]:
    """Keep only what reads well without a kernel, and return the warnings that were removed."""
    notebook.metadata = nbformat.from_dict(METADATA)
    removed = []
    for cell in (cell for cell in notebook.cells if cell.cell_type == "code"):
        removed += [output.text for output in cell.outputs if output.get("name") == "stderr"]
        cell.outputs = [output for output in cell.outputs if _is_static(output)]
        for data in (output.get("data", {}) for output in cell.outputs):
            if "image/png" in data:
                data["image/png"] = _shrink(data["image/png"])
    return removed


def _is_static(output: nbformat.NotebookNode) -> bool:
    data = output.get("data", {})
    axes = data.get("text/plain", "").startswith("<Axes")
    return not (axes or WIDGET in data or output.get("name") == "stderr")


def _shrink(encoded: str) -> str:
    """Reduce a PNG to 256 colours, which takes about a third of the space."""
    image = Image.open(io.BytesIO(base64.b64decode(encoded))).convert("RGBA")
    flat = Image.alpha_composite(Image.new("RGBA", image.size, "white"), image).convert("RGB")
    saved = io.BytesIO()
    flat.quantize(256, Image.Quantize.MAXCOVERAGE, kmeans=1).save(saved, "png", optimize=True)
    return base64.b64encode(saved.getvalue()).decode()


def main(names: list[str]) -> None:
    """Refresh the notebooks whose names hold any of `names`, or all of them."""
    wanted = [Path(name).name for name in names] or [""]
    paths = [p for p in sorted(FOLDER.glob("*.ipynb")) if any(name in p.name for name in wanted)]
    if not paths:
        sys.exit(f"No notebook in {FOLDER} has any of {names} in its name.")
    for path in paths:
        start = time.perf_counter()
        notebook = execute(path)
        print("".join(clean(notebook)), end="", file=sys.stderr)
        nbformat.write(notebook, path)
        print(f"{path.name}: {time.perf_counter() - start:.0f} s, {path.stat().st_size >> 10} KB")


if __name__ == "__main__":
    main(sys.argv[1:])
