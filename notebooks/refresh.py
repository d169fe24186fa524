"""Execute notebooks and save them in place, with small figures and a picture of each widget.

    python notebooks/refresh.py          # all of them
    python notebooks/refresh.py 01 cobre # those whose names hold any of these

Each runs once, in an empty temporary folder. One with widgets runs in a real JupyterLab, which
needs Chromium, and a picture of each widget at rest takes its place. Running the cell replaces the
picture. Warnings are printed here instead of saved, since they hold this machine's paths. A
notebook that fails, or lacks its data, is left as it was, and the others are still refreshed.
"""

import base64
import io
import os
import re
import sys
import tempfile
import time
from contextlib import ExitStack
from functools import cache
from pathlib import Path
from typing import Any

import nbformat
from nbclient import NotebookClient
from PIL import Image

FOLDER = Path(__file__).resolve().parent
WIDGET = "application/vnd.jupyter.widget-view+json"
PICTURE = "A picture of the widget. Run this cell in Jupyter to use it."
MISSING = "Cannot get "  # how a loader starts to say which files to put where
METADATA = {
    "kernelspec": {"display_name": "Python 3", "language": "python", "name": "python3"},
    "language_info": {"name": "python", "pygments_lexer": "ipython3"},
}
_SECONDS = 1800
# An extra last cell, which waits for the widgets in view and raises any error that they show.
_FINISH = """
import gc, sys
if module := sys.modules.get("netspectest.widgets._panel"):
    for found in [x for x in gc.get_objects() if issubclass(type(x), module.Panel)]:
        if found._shown:
            found.wait()
print("at rest")
"""
_FRAMES = ".jp-OutputArea-output .nst:not(.nst .nst)"
_PICTURE_STYLE = f"""
    :root {{ --jp-ui-font-family: Arial, sans-serif !important }}
    .jp-cell-toolbar {{ display: none !important }}
    {_FRAMES} {{ padding: 0 10px 6px; border: 1px solid #ccc }}
    {_FRAMES}::before {{
        content: "{PICTURE}"; margin: 0 -10px 6px; padding: 5px 12px; background: #eee;
    }}
"""


def is_widget(output: nbformat.NotebookNode) -> bool:
    """Whether an output is one of the package's widgets, and not, say, a progress bar."""
    data = output.get("data", {})
    return WIDGET in data and "run this cell in Jupyter" in data.get("text/plain", "")


def execute(source: Path | nbformat.NotebookNode) -> nbformat.NotebookNode:
    """Run a notebook with no browser, and return it with its new outputs. A failure raises."""
    notebook = _prepared(source)
    client = NotebookClient(
        notebook,
        kernel_name="python3",
        timeout=_SECONDS,
        record_timing=False,
        store_widget_state=False,
    )
    env = {name: value for name, value in os.environ.items() if name != "MPLBACKEND"}
    with tempfile.TemporaryDirectory() as folder:
        client.execute(cwd=folder, env=env | _absolute_paths())
    notebook.cells.pop()
    return notebook


def photograph(path: Path, lab: Any, page: Any) -> nbformat.NotebookNode:
    """Run a notebook in JupyterLab, and return it with pictures in place of its widgets."""
    notebook = _prepared(path)
    lab.run(page, notebook, path.name)
    try:
        page.wait_for_function(
            """() => {
                const { model, sessionContext } = jupyterapp.shell.currentWidget.context;
                const cells = [...model.cells].filter((cell) => cell.type === "code");
                const failed = (cell) => cell.outputs.toJSON().some((output) => output.ename);
                const died = /dead|restarting/.test(sessionContext.session?.kernel?.status);
                return died || cells.at(-1).executionCount || cells.some(failed);
            }""",
            polling=500,
            timeout=1000 * _SECONDS,
        )
        ran = page.evaluate("jupyterapp.shell.currentWidget.model.toJSON()")["cells"]
        for cell, done in zip(notebook.cells, map(nbformat.from_dict, ran), strict=True):
            if cell.cell_type == "code":
                cell.outputs, cell.execution_count = done.outputs, done.execution_count
        for output in _outputs(notebook):
            if output.output_type == "error":
                raise RuntimeError(re.sub(r"\x1b\[[\d;]*m", "", "\n".join(output.traceback)))
        if not notebook.cells.pop().outputs:
            raise RuntimeError("The kernel died.")
        widgets = list(filter(is_widget, _outputs(notebook)))
        for output, shot in zip(widgets, _screenshots(page, len(widgets)), strict=True):
            output.data = {"image/png": base64.b64encode(shot).decode(), "text/plain": PICTURE}
            output.metadata = {}
    finally:
        lab.stop(page)
    return notebook


def _screenshots(page: Any, count: int) -> list[bytes]:
    from playwright.sync_api import expect

    page.add_style_tag(content=_PICTURE_STYLE)
    expect(page.locator(_FRAMES)).to_have_count(count)
    # The kernel is at rest, but the browser may still be catching up with it.
    expect(page.locator(".nst-running:visible, .nst-stale:visible")).to_have_count(0)
    if errors := page.locator(".nst-error:visible").all_inner_texts():
        raise RuntimeError(f"A widget shows an error: {errors}")
    shots = []
    for frame in page.locator(_FRAMES).all():
        frame.scroll_into_view_if_needed()
        shots.append(frame.screenshot(animations="disabled"))
    return shots


def _prepared(source: Path | nbformat.NotebookNode) -> nbformat.NotebookNode:
    notebook = nbformat.read(source, as_version=4) if isinstance(source, Path) else source
    notebook.cells.append(nbformat.v4.new_code_cell(_FINISH))
    for cell in notebook.cells:
        if cell.cell_type == "code":
            cell.outputs, cell.execution_count = [], None
    return notebook


def _absolute_paths() -> dict[str, str]:
    """Return the settings that name folders, in a form that holds in another working folder."""
    names = ("NETSPECTEST_DATA", "NETSPECTEST_CACHE")
    return {name: str(Path(os.environ[name]).resolve()) for name in names if os.environ.get(name)}


def _outputs(notebook: nbformat.NotebookNode) -> list[nbformat.NotebookNode]:
    return [output for cell in notebook.cells for output in cell.get("outputs", [])]


def clean(notebook: nbformat.NotebookNode) -> list[str]:
    """Keep only what reads well without a kernel, and return the warnings that were removed."""
    notebook.metadata = nbformat.from_dict(METADATA)
    removed = [output.text for output in _outputs(notebook) if output.get("name") == "stderr"]
    for cell in (cell for cell in notebook.cells if cell.cell_type == "code"):
        kept: list[nbformat.NotebookNode] = []
        for output in filter(_is_static, cell.outputs):
            if kept and output.output_type == kept[-1].output_type == "stream":
                kept[-1].text += output.text
            else:
                kept.append(output)
            if "image/png" in output.get("data", {}):
                output.data["image/png"] = _shrink(output.data["image/png"])
        cell.outputs = kept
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


def has_widgets(path: Path) -> bool:
    """Whether a notebook's code opens a widget."""
    cells = nbformat.read(path, as_version=4).cells
    code = "\n".join(cell.source for cell in cells if cell.cell_type == "code")
    return bool(re.search(r"nst\.(explore|widgets)\b", code))


def main(names: list[str]) -> None:
    """Refresh the notebooks whose names hold any of `names`, or all of them."""
    wanted = [Path(name).name for name in names] or [""]
    paths = [p for p in sorted(FOLDER.glob("*.ipynb")) if any(name in p.name for name in wanted)]
    if not paths:
        sys.exit(f"No notebook in {FOLDER} has any of {names} in its name.")
    os.environ.update(_absolute_paths())
    failed = []
    with ExitStack() as stack:

        @cache
        def browser() -> tuple[Any, Any]:
            sys.path.insert(0, str(FOLDER.parent))
            from tests.widgets.lab import chromium_page, find_chromium, jupyter_lab

            if not find_chromium():
                raise RuntimeError("The widgets' pictures need Chromium on the PATH.")
            home = Path(stack.enter_context(tempfile.TemporaryDirectory()))
            page = chromium_page(height=2900)  # so that the tallest widget fits
            return stack.enter_context(jupyter_lab(home)), stack.enter_context(page)

        for path in paths:
            start = time.perf_counter()
            try:
                notebook = photograph(path, *browser()) if has_widgets(path) else execute(path)
                if any(MISSING in output.get("text", "") for output in _outputs(notebook)):
                    raise RuntimeError("Its data are missing. Set NETSPECTEST_DATA.")
                print("".join(clean(notebook)), end="", file=sys.stderr)
                nbformat.validate(notebook)
            except Exception as error:
                failed.append(path.name)
                print(f"{path.name} failed:\n{error}", file=sys.stderr, flush=True)
                continue
            nbformat.write(notebook, path)
            seconds, size = time.perf_counter() - start, path.stat().st_size >> 10
            print(f"{path.name}: {seconds:.0f} s, {size} KB", flush=True)
    if failed:
        sys.exit(f"Left as they were: {', '.join(failed)}")


if __name__ == "__main__":
    main(sys.argv[1:])
