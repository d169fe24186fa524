"""Taxonomies, as the usual tools write them: their ranks, and names that a reader knows."""

import re
from collections import Counter
from collections.abc import Hashable, Iterable
from typing import Any

import pandas as pd

RANKS = ("kingdom", "phylum", "class", "order", "family", "genus", "species", "strain")
DISPLAY_NAME = "display_name"

_LINEAGE_COLUMNS = ("taxonomy", "taxon", "lineage", "consensuslineage", "cladename")
_RANK_COLUMNS = {
    **{rank: rank for rank in RANKS},
    **{f"rank{k + 1}": rank for k, rank in enumerate(RANKS)},  # phyloseq's import_biom
    "domain": "kingdom",
    "superkingdom": "kingdom",
}
_LETTERS = {"d": "kingdom", "sk": "kingdom", **dict(zip("kpcofgst", RANKS, strict=True))}
# Greengenes and MetaPhlAn write g__, SILVA 132 writes D_5__, and SINTAX writes g:.
# Kraken has written g_, which is a prefix only in a lineage, since s_1 may name a sample.
_KRAKEN = re.compile(r"[dk]_([A-Z][a-z]+$|[^_].*[;|])")
_PREFIX = re.compile(r"(?:(sk|[dkpcofgst])(?:__|:)|D_(\d+)__)")
_CONFIDENCE = re.compile(r"\([0-9.]+\)$")
_UNNAMED = re.compile(
    r"|na|nan|none|other|(.* )?(unclassified|unassigned|unknown|unidentified|uncultured)( .*)?"
    r"|.* noname|(.* )?metagenome|incertae sedis|ambiguous taxa|sp\.?",
    re.IGNORECASE,
)
_HASH = re.compile("[0-9a-f]{32,}")
_SEQUENCE = re.compile("[ACGTN]{20,}", re.IGNORECASE)
_CODE = re.compile(r"[A-Za-z._ -]{0,24}[0-9]+|[A-Z]{1,6}[0-9]+(\.[0-9]+)+")  # Otu001, an accession


def display_names(nodes: pd.DataFrame) -> list[str]:
    """Return what tables and figures call each node: its ``display_name``, or else its name."""
    shown = nodes.get(DISPLAY_NAME, nodes.index)
    return [str(a if pd.isna(b) is True else b) for a, b in zip(nodes.index, shown, strict=True)]


def is_lineage(name: Hashable) -> bool:
    """Tell a name such as 'k__Bacteria|p__Firmicutes' or 'Bacteria;Firmicutes'."""
    if not isinstance(name, str):
        return False
    return bool(_PREFIX.match(name) or _KRAKEN.match(name) or re.search(r"\D;|\D\|\D", name))


def lineage_parts(lineage: str) -> list[str]:
    """Cut a lineage into its ranks, as they are written."""
    if _KRAKEN.match(lineage):
        lineage = re.sub(r"(^|[;|]\s*)([dkpcofgst])_(?!_)", r"\1\2__", lineage)
    parts = re.split(r"[;|]|[.,](?=[pcofgst](?:__|:))", lineage.strip().rstrip(";"))
    return [part.strip() for part in parts]


def written_ranks(lineage: str) -> dict[str, str]:
    """Return a lineage's parts by rank: by their prefixes, or else by their positions."""
    parts = lineage_parts(lineage)
    found, position = {}, 0
    for part in parts[parts[0].lower() == "root" :]:
        if (prefix := _PREFIX.match(part)) is not None:
            position = RANKS.index(_LETTERS[prefix[1]]) if prefix[1] else int(prefix[2])
        if position < len(RANKS):
            found[RANKS[position]] = part
        position += 1
    return found


def is_taxonomy_column(name: Hashable) -> bool:
    """Tell the name of a column that holds lineages, or one rank."""
    return _plain(name) in (*_LINEAGE_COLUMNS, *_RANK_COLUMNS)


def rank_table(nodes: pd.DataFrame) -> pd.DataFrame:
    """Return a column for each rank that `nodes` gives, with None where a taxon is unnamed.

    The ranks come from columns of their own, a column of lineages, or names that are lineages.
    """
    columns = {_RANK_COLUMNS[_plain(c)]: c for c in nodes if _plain(c) in _RANK_COLUMNS}
    sources = [list(nodes[c]) for c in nodes if _plain(c) in _LINEAGE_COLUMNS]
    lineages = next((s for s in (*sources, list(nodes.index)) if any(map(is_lineage, s))), None)
    if lineages is not None and len(columns) < 2:
        rows = [written_ranks(text) if isinstance(text, str) else {} for text in lineages]
    else:
        cells = zip(*(nodes[column] for column in columns.values()), strict=True)
        rows = [dict(zip(columns, row, strict=True)) for row in cells]
    rows = [_named(row) for row in rows]
    ranks = [rank for rank in RANKS if any(rank in row for row in rows)]
    return pd.DataFrame(
        {rank: [row.get(rank) for row in rows] for rank in ranks}, nodes.index, dtype=object
    )


def _plain(name: Hashable) -> str:
    return re.sub("[^a-z0-9]", "", str(name).lower())


def _named(written: dict[str, Any]) -> dict[str, str]:
    """Clear one taxon's ranks of prefixes, confidences and words that stand for no name."""
    named = {}
    for rank, text in written.items():
        if isinstance(text, str):
            prefix = _PREFIX.match(text := text.strip())
            name = _CONFIDENCE.sub("", text[prefix.end() if prefix else 0 :])
            if not _UNNAMED.fullmatch(name := name.replace("_", " ").strip(' "')):
                named[rank] = name
    # Greengenes and DADA2 give a species by its second word alone.
    if named.get("species", "")[:1].islower() and "genus" in named:
        named["species"] = f"{named['genus']} {named['species']}"
    return named


def readable_names(ids: pd.Index, ranks: pd.DataFrame, positions: Iterable[int]) -> list[str]:
    """Name each taxon by its lowest named rank, unless its id is a name already.

    Taxa that would share a name are told apart by a short form of their ids. That of a sequence
    is ASV and its position in the table of counts, from 1.
    """
    lowest = [
        next((name for name in reversed(row) if isinstance(name, str)), None)
        for row in ranks.drop(columns="strain", errors="ignore").to_numpy().tolist()
    ]
    texts = list(map(str, ids))
    short = [_short_id(text, k) for k, text in zip(positions, texts, strict=True)]
    names = [
        (name or brief) if brief != text or _CODE.fullmatch(text) else text
        for name, text, brief in zip(lowest, texts, short, strict=True)
    ]
    for marks in (short, range(1, len(texts) + 1)):
        uses = Counter(names)
        names = [
            f"{n} ({mark})" if uses[n] > 1 else n for n, mark in zip(names, marks, strict=True)
        ]
    return names


def _short_id(text: str, position: int) -> str:
    if _HASH.fullmatch(text):
        return text[:6]
    if _SEQUENCE.fullmatch(text):
        return f"ASV{position + 1}"
    if is_lineage(text):
        last = lineage_parts(text)[-1]
        return _PREFIX.sub("", last, count=1).replace("_", " ").strip() or "unclassified"
    return text
