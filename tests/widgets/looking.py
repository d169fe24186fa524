"""What a user would see of a widget, and what its code gives."""

import base64
import html
import re

import ipywidgets as w

from netspectest.widgets._tabs import Tabs

PATIENCE = 300  # seconds; only a failure waits this long


def parts(widget):
    """Yield the widgets that are not hidden."""
    if widget.layout.display != "none":
        yield widget
        tabbed = isinstance(widget, Tabs)
        for number, child in enumerate(getattr(widget, "children", ())):
            if not tabbed or number == widget.selected_index:
                yield from parts(child)


def markup(widget):
    return "".join(part.value for part in parts(widget) if isinstance(part, w.HTML))


def text(widget):
    return html.unescape(re.sub("<[^>]*>", " ", markup(widget)))


def figures(widget):
    """Return the description of each figure."""
    return list(map(html.unescape, re.findall('<img alt="([^"]*)"', markup(widget))))


def downloads(widget):
    """Return the content of each file that is offered."""
    links = re.findall('download="(.*?)" href="data:.*?;base64,(.*?)"', markup(widget))
    return {name: base64.b64decode(content) for name, content in links}


def press(widget, label):
    buttons = (part for part in parts(widget) if isinstance(part, w.Button))
    next(b for b in buttons if label in (b.description, b.tooltip) and not b.disabled).click()


def change(widget, **values):
    for name, value in values.items():
        widget.controls[name].value = value


def run_shown_code(widget, block=0, **variables):
    """Run the code as it is displayed, and return its variables."""
    exec(html.unescape(re.findall("<pre>(.*?)</pre>", markup(widget), re.S)[block]), variables)
    return variables
