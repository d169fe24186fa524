"""The table that names and describes the nodes: a user's own, or an atlas's lookup table."""

import re
from collections import Counter
from typing import Any

import numpy as np
import pandas as pd

from netspectest._core.edges import Array
from netspectest._core.errors import InputError, listing
from netspectest._core.files import as_path, is_path
from netspectest._core.tables import node_index, node_table
from netspectest.io._bytes import open_file
from netspectest.io._names import TAXON_IDS, as_text, plain
from netspectest.io._reading import Reading
from netspectest.io._tables.atlases import atlas_nodes, is_atlas
from netspectest.io._tables.meta import typed_frame
from netspectest.io._tables.numbers import as_names, is_number, is_text, whole_numbers
from netspectest.io._tables.table import TextTable, first_table, rectangle, text_table
from netspectest.io._tables.text import decode, is_comment

Nodes = tuple[pd.DataFrame | None, bool]  # the user's table, and whether its index holds names
_NAME_COLUMNS = (
    *("node", "name", "label", "region", "roi", "nodename", "regionname", "roiname"),
    *("nodes", "names", "labels", "regions", *TAXON_IDS, "taxon", "id"),
    *("labelname", "parcel", "parcelname"),
)
_CODE_COLUMNS = (
    *("code", "index", "roilabel", "labelid", "labelindex", "roiid", "roiindex", "regionid"),
    *("parcelid", "id", "label", "value", "intensity", "roi", "number", "no"),
)
_STANDARD = ("x", "y", "z", "system")
# RAS says which way each axis grows: to the right, the anterior and the superior, as MNI's do.
_COORDINATES = (
    ("r", "a", "s"),
    *(
        tuple(form.format(axis) for axis in "xyz")
        for form in ("{}", "mni{}", "{}mni", "{}mm", "coord{}", "{}coord", "{}cog", "centroid{}")
    ),
)
# ITK-SNAP: code, red, green, blue, opacity, two switches, and the name in quotes.
_ITK_SNAP = re.compile(r'(\d+)(?:\s+[\d.]+){6}\s+"(.*)"')


def read_nodes(nodes: Any, reading: Reading) -> Nodes:
    """Return the option `nodes`, which may be a path or an atlas, as a table."""
    if nodes is None:
        return None, False
    if is_atlas(nodes):
        return atlas_nodes(nodes, reading), True
    table, named = node_table(_read_file(nodes, reading) if is_path(nodes) else nodes)
    return _with_coordinates(table, reading), named


def node_codes(table: pd.DataFrame) -> pd.Index | None:
    """Return the number that stands for each node in its atlas, if the table has such a column."""
    columns = [name for usual in _CODE_COLUMNS for name in table if plain(name) == usual]
    for name in columns:
        codes = whole_numbers(map(as_text, table[name]))
        if codes and len(set(codes)) == len(codes):
            return pd.Index(codes)
    return None


def _read_file(source: Any, reading: Reading) -> Any:
    path = as_path(source)
    file = open_file(path, path.name)
    if file.kind != "text":
        return _node_frame(first_table(file, reading), reading)
    text = decode(file.data, file.where, reading)
    lines = [line.strip() for line in text.split("\n") if line.strip() and not is_comment(line)]
    if lines and all(snap := list(map(_ITK_SNAP.fullmatch, lines))):
        found = np.array([match.groups() for match in snap if match], object)
        return _lookup_table(found[:, 0], found[:, 1], file.where, reading)
    # Lookup tables and .node files line up their columns with any mixture of tabs and spaces.
    words = [line.partition(" #")[0].split() for line in lines]
    aligned = len(set(map(len, words))) == 1 and len(words[0]) > 4 and is_number(words[0][0])
    if aligned and sum(map(is_number, words[0])) > 3:
        return _node_frame(rectangle(list(enumerate(words, 1)), file.where), reading)
    first = set(lines[0].lower().split()) if lines else set()
    spaced = lines and (is_number(words[-1][0]) or "x" in first or {"r", "a", "s"} <= first)
    if lines and not spaced and not _is_delimited(lines):
        names = (line.rstrip(",;").strip('"') for line in lines[plain(lines[0]) in _NAME_COLUMNS :])
        return as_names(list(filter(None, names)))
    frame = _node_frame(text_table(text, file.where, reading), reading)
    codes = node_codes(frame)
    # The rows of a BIDS table may be in any order. Tools put a matrix's rows in that of the codes.
    return frame.iloc[codes.argsort()] if codes is not None and "dseg" in path.name else frame


def _is_delimited(lines: list[str]) -> bool:
    """Tell columns from names that hold commas, as 'MPFC (1,55,-3)' and 'Gyrus, anterior' do."""
    bare = [re.sub(r"\([^()\t]*\)", "", line) for line in lines]
    marked = [bool(re.search("[,;\t]", line)) for line in bare]
    filled = any(re.search("[,;\t][^,;\t]", line) for line in bare)  # not just trailing marks
    return marked[0] and 2 * sum(marked) > len(marked) and filled


def _node_frame(table: TextTable, reading: Reading) -> pd.DataFrame:
    header = [plain(name) for name in table.header]
    has_axes = any(set(axes) <= set(header) for axes in _COORDINATES)
    worded = 2 * sum(map(is_number, table.header)) <= len(header)
    if worded and (has_axes or any(name in (*_NAME_COLUMNS, *_STANDARD) for name in header)):
        return _headed(table, reading)
    cells, where = table.cells, table.where
    words = [k for k, column in enumerate(cells.T) if any(map(is_text, column))]
    if len(header) == 3 and not words:
        reading.note("read the columns as x, y and z.", where)
        return pd.DataFrame(table.numbers(reading), columns=["x", "y", "z"])
    if (len(header), words) in ((6, [5]), (6, []), (5, [])):
        return _brainnet(table, reading)
    numbers = [k for k in range(len(header)) if k not in words]
    whole = [k for k in numbers if whole_numbers(cells[:, k]) is not None]
    if len(numbers) == 3 and len(words) == 1 and numbers[-1] - numbers[0] == 2:
        reading.note("read the three columns of numbers as x, y and z.", where)
        axes = pd.DataFrame(table.take(columns=numbers).numbers(reading), columns=["x", "y", "z"])
        return axes.set_axis(_index(cells[:, words[0]]))
    # FreeSurfer: code, name, RGBA. MRtrix: code, short name, name, RGBA. AAL: short name, name,
    # code; or a row's number, name, code.
    if words in ([1], [1, 2], [0], [0, 1]) and whole == numbers and len(numbers) in (1, 2, 4, 5):
        code = numbers[0] if len(numbers) > 2 else numbers[-1]
        rising = bool((np.diff(whole_numbers(cells[:, code]) or []) > 0).all())
        if (code == 0 and len(numbers) > 2) or (rising and len(numbers) < 3):
            return _lookup_table(cells[:, code], cells[:, words[-1]], where, reading)
        if words == [1] and len(numbers) == 1 and len(set(cells[:, 0])) == len(cells):
            return pd.DataFrame({"code": whole_numbers(cells[:, 0])}, _index(cells[:, 1]))
    if len(words) > 1 or (not words and len(header) > 1):
        raise InputError(
            f"{where} does not show which column names the nodes. Give it a header with a "
            "column 'node', and any of 'x', 'y', 'z' and 'system'."
        )
    if len(header) > 1:
        reading.note("took only the names, since no header says what the numbers are.", where)
    return pd.DataFrame(index=_index(cells[:, words[0] if words else 0]))


def _index(names: Any) -> pd.Index:
    return node_index(as_names(names)).rename("node")


def _headed(table: TextTable, reading: Reading) -> pd.DataFrame:
    header = [plain(name) for name in table.header]
    frame = typed_frame(table, reading)
    frame = frame.rename(columns=lambda name: plain(name) if plain(name) in _STANDARD else name)
    columns = [name for usual in _NAME_COLUMNS for name in frame if plain(name) == usual]
    # Words make better names than numbers, but a table of counts knows its taxa by their ids.
    columns.sort(
        key=lambda name: not (plain(name) in TAXON_IDS or any(map(is_text, map(str, frame[name]))))
    )
    if not columns:
        return frame
    names = table.cells[1:, header.index(plain(columns[0])) if plain(columns[0]) in header else 0]
    frame = frame.drop(columns=columns[0])
    if (codes := node_codes(frame)) is not None:
        names = _told_apart(names, codes, table.where, reading)
    return frame.set_axis(_index(names))


def _lookup_table(codes: Array, names: Array, where: str, reading: Reading) -> pd.DataFrame:
    """Return a node for each code, by rising code. MRtrix lists a code again to give an alias."""
    numbers, first = np.unique([int(float(code)) for code in codes], return_index=True)
    if len(first) < len(codes):
        reading.note("named each code that is listed twice by its first line.", where)
    return pd.DataFrame(
        {"code": numbers}, _index(_told_apart(names[first], numbers, where, reading))
    )


def _told_apart(names: Array, codes: Any, where: str, reading: Reading) -> Array:
    """Add its code to each name that several regions share, as those of two hemispheres may."""
    counts = Counter(names)
    if shared := [name for name, count in counts.items() if count > 1]:
        reading.note(f"added the codes to the names that repeat: {listing(shared, 3)}.", where)
    pairs = zip(names, codes, strict=True)
    return np.array(
        [name if counts[name] == 1 else f"{name} ({k})".strip() for name, k in pairs], object
    )


def _brainnet(table: TextTable, reading: Reading) -> pd.DataFrame:
    """Read BrainNet Viewer's .node: x, y, z, colour, size and label, which is '-' for none."""
    values = table.take(columns=slice(5)).numbers(reading)
    frame, colour = pd.DataFrame(values[:, :3], columns=["x", "y", "z"]), values[:, 3]
    reading.note("read as BrainNet Viewer's x, y, z, colour, size and label.", table.where)
    # The colour is a module's number, unless it is a measurement or the same for every node.
    if (colour % 1 == 0).all() and 1 < len(set(colour)) < len(colour):
        frame["system"] = colour.astype(int)
        reading.note("took the colours as the nodes' systems.", table.where)
    labels = table.cells[:, 5] if len(table.header) == 6 else np.array(["-"])
    if len(set(labels)) == len(frame):
        return frame.set_axis(_index(labels))
    return frame.assign(brainnet_label=labels) if set(labels) != {"-"} else frame


def _with_coordinates(table: pd.DataFrame, reading: Reading) -> pd.DataFrame:
    """Copy coordinates that go by other names to x, y and z, where the figures look for them."""
    spelled = {plain(name): name for name in table if table[name].dtype.kind in "iuf"}
    for axes in _COORDINATES if not {"x", "y", "z"} & set(table) else ():
        if set(axes) <= set(spelled):
            columns = [spelled[axis] for axis in axes]
            reading.note(f"Took the nodes' columns {listing(columns)} as x, y and z.")
            return table.assign(**dict(zip("xyz", (table[name] for name in columns), strict=True)))
    return table
