"""R's .rds and .RData files, as a dict of arrays, lists, dicts and data frames."""

from typing import Any

from netspectest._core.errors import InputError, listing
from netspectest.io._arrays.rtree import make_null, pairs_of, r_objects
from netspectest.io._bytes import File
from netspectest.io._reading import parsing, shorten

_DATA = ("LGL", "INT", "REAL", "CPLX", "STR", "VEC", "LIST", "S4", "NILVALUE")


def read_r(file: File, unread: dict[str, str] | None = None) -> dict[str, Any]:
    """Return a workspace's variables, or an .rds file's one object under the name ''.

    Functions, environments and the like become None. If a variable of a workspace cannot be
    converted, `unread` gets the reason, and the others are still read.
    """
    import rdata

    with parsing(file.where, "an R file"):
        parsed, variables = r_objects(file), {}
        sparse = dict.fromkeys(("dgCMatrix", "dsCMatrix", "dtCMatrix"), _sparse_matrix)
        classes = _Constructors({**rdata.conversion.DEFAULT_CLASS_MAP, **sparse})
        for name, item in parsed.objects.items():
            _prune(item, file.where)
            try:
                variables[name] = rdata.conversion.convert(
                    item, classes, default_encoding=parsed.encoding
                )
            except Exception as error:  # rdata raises whatever NumPy and pandas do
                if unread is None or len(parsed.objects) == 1:
                    raise
                unread[name] = f"it is of a kind that is not read ({shorten(str(error), 80)})"
        return variables


class _Constructors(dict[Any, Any]):
    """rdata's converters by class, without its warning for a class such as a tibble's."""

    def get(self, name: Any, default: Any = None) -> Any:
        return super().get(name, self._inherited)

    def _inherited(self, value: Any, attributes: Any) -> Any:
        known = [name for name in attributes["class"] if name in self]
        return self[known[0]](value, attributes) if known else value


def _prune(item: Any, where: str) -> None:
    """Blank out, in place, the parts of a parse tree that hold no data."""
    kind = item.info.type.name
    if kind not in _DATA:
        make_null(item)
        return
    attributes = pairs_of(item.attributes)
    for child in (*attributes.values(), *(item.value if kind in ("VEC", "LIST") else ())):
        _prune(child, where)
    if kind == "VEC" and "names" in attributes and any(map(_holds_table, item.value)):
        names = [(name.value or b"").decode(errors="replace") for name in attributes["names"].value]
        if len(set(names)) < len(names):  # a dict would keep only the last
            raise InputError(
                f"A list in {where} gives the same name to several elements "
                f"({listing(names)}). Name each differently, or remove the names with unname()."
            )


def _holds_table(item: Any) -> bool:
    if {"dim", "Dim", "row.names"} & set(pairs_of(item.attributes)):
        return True
    return item.info.type.name == "VEC" and any(map(_holds_table, item.value))


def _sparse_matrix(matrix: Any, _: Any) -> Any:
    """Convert a matrix of the Matrix package; one with names becomes a data frame."""
    import pandas as pd
    from scipy import sparse

    values = sparse.csc_array((matrix.x, matrix.i, matrix.p), shape=tuple(matrix.Dim))
    values.check_format(full_check=True)
    margins = matrix.Dimnames
    rows, columns = margins.values() if isinstance(margins, dict) else margins
    if rows is None and columns is None:
        return values
    return pd.DataFrame(values.toarray(), rows, columns)
