"""GraphML, GEXF and networkx's own edge lists, read through networkx."""

import io
import re
import unicodedata
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from netspectest._core.errors import InputError, listing
from netspectest._core.remedies import Option
from netspectest._core.tables import check_node_names, node_index
from netspectest.io._bytes import File
from netspectest.io._layouts.bundle import Bundle, Links, no_info
from netspectest.io._layouts.edgelists import KIND
from netspectest.io._names import is_edge_id
from netspectest.io._reading import Reading, parsing
from netspectest.io._tables.numbers import is_number
from netspectest.io._tables.text import decode

_ATTRIBUTE_LIST = re.compile(rb"^\S+ \S+ \{.*\}\r?$", re.MULTILINE)
# networkx knows few of the namespaces in use. Nodes and edges are written alike in all of them.
_GEXF_VERSION = re.compile(rb"https?://(www\.)?(gexf\.net|gephi\.org/gexf)/1\.\d(draft)?")
_GEXF_READ = b"http://www.gexf.net/1.2draft"


def is_graph_file(file: File) -> bool:
    """Tell XML, or lines such as ``a b {'weight': 0.5}``."""
    return file.kind == "xml" or (
        file.kind == "text" and _ATTRIBUTE_LIST.search(file.data, 0, 2000) is not None
    )


def read_graph(file: File, reading: Reading) -> list[Bundle]:
    """Read one graph, with its nodes' attributes."""
    where = file.where
    with parsing(where, "a graph"):
        graph = _parse(file, reading)
        if reading.directed and not graph.is_directed():
            raise InputError(
                f"{where} declares its edges undirected. Leave out " + Option("directed") + "."
            )
        names = _node_names(graph, where, reading)
        check_node_names(node_index([name or None for name in names.values()]), where)
        defaults = graph.graph.get("edge_default", {})
        edges = [(u, v, defaults | data) for u, v, data in graph.edges(data=True)]
        weights = _weights([data for *_, data in edges], file, reading)
    place = {node: k for k, node in enumerate(names)}
    ends = np.array([[place[u], place[v]] for u, v, _ in edges], int).reshape(-1, 2)
    declared = None
    if file.kind == "xml":
        records = [
            {key: value for key, value in data.items() if np.isscalar(value)}
            for data in graph.nodes.values()
        ]
        declared = pd.DataFrame(records, index=list(names.values()))
        declared = declared.drop(columns=["name", "label"], errors="ignore")
    links = Links(
        where, np.array([*names.values()], object), ends[:, 0], ends[:, 1], weights, declared
    )
    return [Bundle(where, KIND, no_info(), links=[links])]


def _parse(file: File, reading: Reading) -> Any:
    import networkx as nx

    if file.kind == "text":
        text = re.sub(r"np\.\w+\(([^()]*)\)", r"\1", decode(file.data, file.where, reading))
        return nx.parse_edgelist(text.split("\n"), create_using=nx.MultiDiGraph)
    letters = file.data.replace(b"\0", b"")  # in UTF-16 too
    if b"<!ENTITY" in letters:
        raise InputError(f"{file.where} defines XML entities, which are not read. Export it again.")
    if len(re.findall(rb"<graph[\s>]", letters)) > 1:
        raise InputError(f"{file.where} holds several graphs. Save each to its own file.")
    if b"<gexf" in letters:
        return nx.read_gexf(io.BytesIO(_GEXF_VERSION.sub(_GEXF_READ, file.data)))
    if b"<graphml" in letters:
        return nx.read_graphml(io.BytesIO(_with_true_types(file.data)))
    raise InputError(
        f"{file.where} is XML, but neither GraphML nor GEXF. Export it as one of them."
    )


def _with_true_types(data: bytes) -> bytes:
    """Declare as real the attributes that GraphML calls whole numbers, but that hold fractions."""

    def declared(key: re.Match[bytes]) -> bytes:
        name = re.search(rb"""\sid=(["'].*?["'])""", key[0])
        values = re.findall(rb"key=%s\s*>([^<]*)" % re.escape(name[1]), data) if name else []
        if all(value.strip().lstrip(b"+-").isdigit() for value in values):
            return key[0]
        return re.sub(rb"""(attr\.type=["'])(int|integer|long)\b""", rb"\1double", key[0])

    return re.sub(rb"""<key\s[^>]*attr\.type=["'](?:int|long)[^>]*>""", declared, data)


def _node_names(graph: Any, where: str, reading: Reading) -> dict[Any, str]:
    """Prefer the nodes' names to their ids, which igraph and Gephi number afresh in each file."""
    for attribute in ("name", "label", "Label"):
        names = {node: data.get(attribute) for node, data in graph.nodes.items()}
        if None in names.values() or list(names) == list(names.values()):
            continue
        if len(set(names.values())) == len(names):
            reading.note(f"named the nodes by their attribute {attribute!r}.", where)
            return {node: _clean(name) for node, name in names.items()}
        reading.caution(f"matched the nodes by id, since their {attribute!r} repeats.", where)
    return {node: _clean(node) for node in graph}


def _clean(name: Any) -> str:
    return unicodedata.normalize("NFC", str(name)).strip()


def _weights(edges: list[dict[str, Any]], file: File, reading: Reading) -> Any:
    where, name = file.where, reading.weight
    # A flag, such as Cytoscape's "selected", is taken for the weight only if it is named as that.
    found = {
        key
        for data in edges
        for key, value in data.items()
        if _is_numeric(value) and (key == name or not isinstance(value, bool))
    }
    numeric = sorted(key for key in found if not is_edge_id(key))
    if name == "weight" and name not in numeric:
        usual = [key for key in numeric if key.lower() == "weight"] or numeric
        if len(usual) > 1:
            raise InputError(
                f"The edges of {where} have {listing(numeric)}. Name their weight with "
                + Option("weight")
                + ", or use "
                + Option("weight", None)
                + " for binary networks."
            )
        name = usual[0] if usual else None
        if name:
            reading.note(f"took the weights from the attribute {name!r}.", where)
    if name is None:
        if edges:
            reading.note("gave every listed edge a weight of 1.", where)
        return np.ones(len(edges))
    # GEXF leaves out a weight of 1.
    default = 1.0 if name == "weight" and b"<gexf" in file.data[:2000] else None
    values = [data.get(name, default) for data in edges]
    if not all(map(_is_numeric, values)):
        raise InputError(
            f"Some edges of {where} have no number {name!r}. Fill them in, or give "
            + Option("weight")
            + f" another attribute (the edges have {listing(numeric) or 'none'})."
        )
    return np.array(values, float)


def _is_numeric(value: Any) -> bool:
    return isinstance(value, Real) or (isinstance(value, str) and is_number(value))
