"""Messages that name Python's options, reworded to name flags."""

import re

from netspectest._cli.flags import COMMANDS

_KEYWORDS = "|".join(
    sorted(
        {f.replace("-", "_") for _, groups in COMMANDS.values() for g in groups.values() for f in g}
    )
)
_REWORDINGS = {
    r"compare\(pop, (by=.*?), continuous=True\)": r"\1 --continuous",
    r"pop\[pop\.meta\['(.*?)'\]\.notna\(\)\]": r"--where \1",
    r"pop\[mask\]": "--where",
    r"pop\.threshold\(.*?\)": "--threshold",
    r"\bweight=None": "--unweighted",
    r"\buse from_(timeseries|counts)": r"add --\1",
    r"pass meta= when you build the population": "give --meta",
}


def in_flags(message: str) -> str:
    """Reword a message that was written for Python, so that it names flags."""
    for python, shell in _REWORDINGS.items():
        message = re.sub(python, shell, message)

    def flag(match: re.Match[str]) -> str:
        value = match["value"] if match["value"] not in (None, "True") else ""
        value = re.sub(r"^'([\w+-]+)'$", r"\1", value)
        return f"--{(match['name'] or match['first']).replace('_', '-')} {value}".rstrip()

    keyword = rf"(?<![\w'/-])(?P<name>{_KEYWORDS})=(?P<value>'[^']*'|\w+(?:\.\d+)?)?"
    return re.sub(rf"{keyword}|^(?P<first>{_KEYWORDS})(?= must )", flag, message)
