"""Take the README's picture of the dashboard, in a real JupyterLab. It needs Chromium.

python -m benchmarks.widgets_screenshot
"""

import io
import tempfile
from pathlib import Path

from PIL import Image

from tests.widgets.lab import chromium_page, jupyter_lab

TARGET = Path(__file__).parents[1] / "docs" / "images" / "explore.png"
CELL = """import netspectest as nst
nst.explore(covariates=["age", "sex"], strata="site", rng=0)"""
SCALE, MARGIN = 1.5, 14

with (
    tempfile.TemporaryDirectory() as home,
    jupyter_lab(Path(home)) as lab,
    chromium_page(scale=SCALE) as page,
):
    lab.open(page, CELL)
    page.add_style_tag(content=":root { --jp-ui-font-family: Arial, sans-serif !important }")
    page.get_by_alt_text("Subnetwork 0").wait_for()
    page.locator(".nst-stale:visible").first.wait_for(state="detached")
    page.locator(".nst").first.evaluate(f"frame => frame.style.padding = '{MARGIN}px'")
    shot = page.locator(".nst").first.screenshot(animations="disabled")

TARGET.parent.mkdir(exist_ok=True)
Image.open(io.BytesIO(shot)).convert("RGB").quantize(256).save(TARGET, optimize=True)
print(f"{TARGET.name}: {TARGET.stat().st_size / 1000:.0f} kB")
