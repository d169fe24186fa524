"""The file that `Population.save` writes."""

from netspectest.data.archive import read_archive
from netspectest.io._bytes import File
from netspectest.io._layouts.bundle import Bundle, name_index
from netspectest.io._reading import Reading


def read_saved(file: File, _: Reading) -> list[Bundle]:
    """Read a saved population, with its tables and its description."""
    values, meta, nodes, about = read_archive(file.path)
    names = name_index(list(nodes.index), file.where)
    return [Bundle(file.where, "saved populations", meta, values, names, nodes=nodes, about=about)]
