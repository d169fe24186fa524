"""A figure as the files that a journal takes."""

import threading
from io import BytesIO
from typing import Any

from matplotlib import rcParams
from matplotlib.figure import Figure

MEDIA = {"svg": "image/svg+xml", "pdf": "application/pdf"}
# Text stays text, which an illustrator can edit. Many journals refuse the default Type 3 fonts.
_EDITABLE: dict[Any, Any] = {"svg.fonttype": "none", "pdf.fonttype": 42}
_saving = threading.Lock()  # matplotlib takes those two settings only from its global rcParams


def figure_files(figure: Figure) -> dict[str, bytes]:
    """Return a figure's SVG and PDF files, under the keys of `MEDIA`."""
    files = {}
    with _saving:
        before = {name: rcParams[name] for name in _EDITABLE}
        rcParams.update(_EDITABLE)
        try:
            for kind in MEDIA:
                figure.savefig(content := BytesIO(), format=kind, dpi=300, facecolor="white")
                files[kind] = content.getvalue()
        finally:
            rcParams.update(before)
    return files
