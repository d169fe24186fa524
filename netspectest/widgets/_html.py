"""The markup that widgets show. Every piece of text is escaped here."""

from base64 import b64encode
from collections.abc import Iterable, Sequence
from html import escape

from netspectest._core.display import facts_html
from netspectest._core.errors import InputError
from netspectest._core.result import Result


def hint(text: str) -> str:
    """A quiet line of guidance."""
    return f'<p class="nst-hint">{escape(text)}</p>' if text else ""


def heading(title: str, text: str = "", simulated: bool = False) -> str:
    """A title, with a line that says what the part is for."""
    badge = '<span class="nst-badge">Simulated data</span>' * simulated
    return f'<div class="nst-title">{escape(title)}{badge}</div>{hint(text)}'


def verdict(sentence: str, rows: Sequence[tuple[str, str]] = (), doubtful: bool = False) -> str:
    """The answer, with the facts behind it."""
    kind = "nst-verdict" + " nst-doubtful" * doubtful
    return f'<div class="{kind}"><p role="status">{escape(sentence)}</p>{facts(rows)}</div>'


def summary(result: Result) -> str:
    """A result's verdict and facts."""
    return verdict(result.verdict, result._facts())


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


def cautions(messages: Iterable[str]) -> str:
    """Warnings, each shown once."""
    return "".join(f'<p class="nst-warning">{escape(m)}</p>' for m in dict.fromkeys(messages))


def failure(error: Exception) -> str:
    """An error as a sentence."""
    if isinstance(error, InputError):
        text = str(error)
    elif isinstance(error, MemoryError):
        text = "There was not enough memory. Close other notebooks, or use fewer nodes."
    else:
        cause = f"{type(error).__name__}: {error}".rstrip(".: ")
        text = f"This could not be done ({cause}). The widget's wait() shows where it failed."
    return f'<p class="nst-error" role="alert">{escape(text)}</p>'


def code(text: str) -> str:
    """The Python that repeats a result."""
    label = "<span>The same in Python</span>"
    return f'<div class="nst-code">{label}<pre>{escape(text)}</pre></div>' if text else ""


def data_address(content: bytes, kind: str) -> str:
    """An address that holds its own content, so that nothing has to be served."""
    return f"data:{kind};base64,{b64encode(content).decode()}"


def download(name: str, content: bytes, kind: str) -> str:
    """A link that saves `content` as a file."""
    name, address = escape(name), data_address(content, kind)
    return f'<a class="nst-download" download="{name}" href="{address}">{name}</a>'
