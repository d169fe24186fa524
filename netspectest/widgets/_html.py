"""The markup that widgets show. Every piece of text is escaped here."""

from base64 import b64encode
from collections.abc import Iterable, Sequence
from html import escape

from netspectest._core.display import facts_html
from netspectest._core.errors import InputError

_TWO_LINES = 200  # characters


def hint(text: str) -> str:
    """A quiet line of guidance."""
    return f'<p class="nst-hint">{escape(text)}</p>' if text else ""


def heading(title: str, text: str = "", simulated: bool = False) -> str:
    """A title, with a line that says what the part is for."""
    badge = '<span class="nst-badge">Simulated data</span>' if simulated else ""
    return f'<div class="nst-title">{escape(title)}{badge}</div>{hint(text)}'


def verdict(
    sentence: str, rows: Sequence[tuple[str, str]] = (), doubtful: bool = False, text: str = ""
) -> str:
    """The answer, with the facts behind it. A long `text` shows its start, until it is clicked."""
    kind = "nst-verdict nst-doubtful" if doubtful else "nst-verdict"
    more = f"<div>{escape(text)}</div>" if text else ""
    if len(text) > _TWO_LINES:
        more = f"<details><summary>{escape(text)}</summary></details>"
    return f'<div class="{kind}"><p role="status">{escape(sentence)}</p>{more}{facts(rows)}</div>'


def facts(rows: Sequence[tuple[str, str]]) -> str:
    """Labelled lines of text."""
    return f'<div class="nst-facts">{facts_html(list(rows))}</div>' if rows else ""


def tiles(items: Iterable[tuple[str, str]]) -> str:
    """A row of large numbers, each under its label."""
    cells = (
        f"<div><span>{escape(label)}</span><b>{escape(text)}</b></div>" for label, text in items
    )
    return f'<div class="nst-tiles">{"".join(cells)}</div>'


def columns(*parts: str) -> str:
    """Pieces of markup side by side, or stacked where the window is narrow."""
    return f'<div class="nst-columns">{"".join(f"<div>{part}</div>" for part in parts)}</div>'


def caution(text: str) -> str:
    """A warning, which takes one line until it is clicked."""
    return f'<details class="nst-warning"><summary>{escape(text)}</summary></details>'


def failure(error: Exception, text: str) -> str:
    """An error as a sentence. `text` is its message in the widget's own words."""
    if isinstance(error, MemoryError):
        text = "There was not enough memory. Close other notebooks, or use fewer nodes."
    elif not isinstance(error, InputError):
        cause = f"{type(error).__name__}: {error}".rstrip(".: ")
        text = f"This could not be done ({cause}). The widget's wait() shows where it failed."
    return f'<p class="nst-error" role="alert">{escape(text)}</p>'


def code(text: str, title: str = "The same in Python") -> str:
    """The Python that repeats a result."""
    label = f"<span>{escape(title)}</span>"
    return f'<div class="nst-code">{label}<pre>{escape(text)}</pre></div>' if text else ""


def data_address(content: bytes, kind: str) -> str:
    """An address that holds its own content, so that nothing has to be served."""
    return f"data:{kind};base64,{b64encode(content).decode()}"


def download(name: str, content: bytes, kind: str) -> str:
    """A link that saves `content` as a file."""
    name, address = escape(name), data_address(content, kind)
    return f'<a class="nst-download" download="{name}" href="{address}">{name}</a>'
