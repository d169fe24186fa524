"""The file that `Population.save` writes."""

from netspectest._core.errors import InputError
from netspectest._core.remedies import Option
from netspectest.data.archive import read_archive
from netspectest.io._bytes import File
from netspectest.io._layouts.bundle import Bundle, name_index
from netspectest.io._reading import Reading


def read_saved(file: File, reading: Reading) -> list[Bundle]:
    """Read a saved population, with its tables and its description."""
    values, meta, nodes, about = read_archive(file.path)
    names = name_index(list(nodes.index), file.where)
    index = about.pop("index", None)
    if reading.directed and not (index and index.directed):
        raise InputError(
            f"{file.where} was saved undirected. Leave out " + Option("directed") + "."
        )
    kind = "saved populations"
    return [
        Bundle(file.where, kind, meta, values, names, nodes=nodes, about=about, own_index=index)
    ]
