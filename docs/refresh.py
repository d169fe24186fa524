"""Run the manual's examples, and write what they print and draw back into its pages.

Run ``python docs/refresh.py docs/first-result.md``, or name no page to refresh them all. A page's
Python blocks run in order, in an empty folder, unless ``<!-- not run -->`` stands before one.
Directly after a block,

- a block in the language ``output`` receives what it printed, and
- a picture named ``images/<page>-<anything>.png`` receives the last figure that it drew.

Pages that read ``cohorts/`` find it in ``$NETSPECTEST_DATA``. tests/test_docs.py fails when a
page's output is no longer what its examples print.
"""

import contextlib
import io
import os
import re
import sys
import tempfile
import textwrap
from pathlib import Path

import matplotlib.pyplot as plt
import pandas as pd
from PIL import Image

FOLDER = Path(__file__).resolve().parent
WIDTH = 100
EXAMPLE = re.compile(
    r"(?P<skipped><!-- not run -->\s*)?^```python\n(?P<code>.*?)^```\n"
    r"(?:\s*^```output\n(?P<output>.*?)^```\n)?"
    r"(?:\s*^!\[[^\]]*\]\((?P<picture>images/[\w-]+\.png)\))?",
    re.MULTILINE | re.DOTALL,
)


def examples(page):
    """Return a match of `EXAMPLE` for each Python block of a page."""
    return list(EXAMPLE.finditer(page.read_text(encoding="utf-8")))


def run(page):
    """Yield each example, what it printed, and its figure if the page shows one."""
    namespace = {}
    for example in examples(page):
        code = compile(example["code"], str(page), "exec")
        if example["skipped"]:
            continue
        if "cohorts/" in example["code"] and not Path("cohorts").exists():
            Path("cohorts").symlink_to(Path(os.environ["NETSPECTEST_DATA"], "cohorts"))
        with (
            contextlib.redirect_stdout(io.StringIO()) as printed,
            pd.option_context("display.width", WIDTH, "display.max_columns", 20),
        ):
            exec(code, namespace)
        pictured = (example["picture"] or "").startswith(f"images/{page.stem}-")
        if pictured and not plt.get_fignums():
            raise RuntimeError(f"The block before {example['picture']} draws no figure.")
        yield example, _wrapped(printed.getvalue()), plt.gcf() if pictured else None
        plt.close("all")


def _wrapped(text):
    lines = [
        textwrap.fill(line, WIDTH, break_long_words=False, break_on_hyphens=False)
        for line in text.rstrip().splitlines()
    ]
    return "\n".join(lines) + "\n"


def save_small(figure, path, dpi=100):
    """Save a figure with a palette, which makes the file a third of the size."""
    figure.savefig(drawn := io.BytesIO(), dpi=dpi)
    colours = Image.open(drawn).convert("RGB")
    small = colours.quantize(256, Image.Quantize.MAXCOVERAGE, dither=Image.Dither.NONE)
    small.save(path, optimize=True)


def refresh(page):
    """Rewrite a page's output and its pictures."""
    text, outputs = page.read_text(encoding="utf-8"), []
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        for example, printed, figure in run(page):
            if example["output"] is not None:
                outputs.append((example.span("output"), printed))
            if figure is not None:
                save_small(figure, page.parent / example["picture"])
    for (start, end), printed in reversed(outputs):
        text = text[:start] + printed + text[end:]
    page.write_text(text, encoding="utf-8", newline="\n")


def shows_results(page):
    """Tell whether a page has anything to refresh."""
    text = page.read_text(encoding="utf-8")
    return "```output" in text or f"](images/{page.stem}-" in text


if __name__ == "__main__":
    if "NETSPECTEST_DATA" in os.environ:  # the examples run in another folder
        os.environ["NETSPECTEST_DATA"] = str(Path(os.environ["NETSPECTEST_DATA"]).resolve())
    named = [Path(name).resolve() for name in sys.argv[1:]]
    for path in named or filter(shows_results, sorted(FOLDER.glob("*.md"))):
        print(path.name, flush=True)
        refresh(path)
