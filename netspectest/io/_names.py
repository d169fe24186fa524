"""What the names of files, columns and subjects say."""

import re
import unicodedata
from collections.abc import Collection, Hashable, Iterable
from fnmatch import fnmatchcase
from itertools import pairwise
from typing import Any

import pandas as pd

TAXON_IDS = ("featureid", "otuid")

_SUBJECT = "sub|subj|subject|participant|patient|person|individual|animal|mouse|rat|case|host"
_ID = re.compile(
    rf"({_SUBJECT}|sample|scan|file|network|graph|matrix)s?(ids?|name|label|code|number|no|nr|path)?"
    r"|ids?|eid|pid|sid|rid|name|path|srcsubjectid|hostsubjectid|subjectkey"
)
_SESSION = re.compile(
    r"(ses|session|visit|timepoint|time|wave|run|task|acq|condition)(id|label|name|number|no)?"
)
_ID_PREFIXES = ("sub", "subj", "subject", "participant")
_SUBJECT_NAME = re.compile(rf"(^|\b({_SUBJECT}|control|ctrl|ctl|con|hc|pat|id|arr|sheet|[spc]) )\d")
# Words that say what was measured, or on which atlas, and so do not tell one visit from another.
_ATLAS = "schaefer|aal|cc|craddock|power|gordon|glasser|yeo|basc|difumo|shen|lausanne|brainnetome"
_MEASURE_NUMBER = re.compile(
    rf"(?<![a-z])({_ATLAS}|atlas|scale|band|freq|frequency|thr|thresh|threshold|density|sparsity|lag|sift"
    r"|win|window|state|layer|weight|measure|metric)-?\d+(\.\d+)?",
    re.IGNORECASE,
)
_MEASURE = re.compile(
    rf"\b({_ATLAS}|corr?|correlation|cov|covariance|p?corr|partial|precision|tangent|pearson"
    r"|spearman|fisherz?|pvals?|pvalues?|counts?|ncount|length|lengths|meanlength|fa|gfa|qa|sift"
    r"|delta|theta|alpha|beta|gamma|coh|coherence|plv|w?pli|desikan|destrieux|timeseries)\b"
)
_BIDS_KIND = re.compile(
    r"_(atlas|seg|parc|scale|meas|measure|stat|feature|model|space|res"
    r"|desc(?!-(?i:pre(?!proc|cision)|post|base|follow|before|after|ses|visit|t?\d)))-[^\W_]+"
)
_WITH_UNIT = re.compile(
    r"[\d.]+([-_][\d.]+)?_?(hz|mm|k|parcels|rois|networks)(?![a-z])", re.IGNORECASE
)
# Words that say when, or in what state, a subject was scanned.
_VISIT = re.compile(
    r"\d+|[a-d]|(pre|post)(?!proc|cision|dict|erior).*|base(line)?|bl|follow(up)?|fu|before|after"
    r"|(re)?(test|scan)|repeat|first|second|third|early|late|(day|week|month|year)s?|morning|evening"
    r"|lr|rl|ap|pa|rest(ing)?|on|off|(eyes)?(open|closed)|eo|ec|placebo|drug|sham|awake|sleep"
)
_TOKEN = re.compile(r"[0-9]+|[^\W0-9_]+")


def tokens(text: str) -> tuple[str, ...]:
    """Cut a name into its runs of letters and of digits, ignoring case and punctuation."""
    return tuple(_TOKEN.findall(unicodedata.normalize("NFKC", text).casefold()))


def plain(name: Hashable) -> str:
    """Return a column's name without case, spaces or punctuation."""
    return "".join(tokens(str(name)))


def spelling(label: str) -> str:
    """Return what the usual slips in typing one label have in common."""
    return "".join(unicodedata.normalize("NFKC", label).split()).casefold().removesuffix(".")


def pattern(name: str) -> str:
    """Return what names such as sub-01 and sub-12 have in common."""
    return re.sub(r"[0-9]+", "0", name)


def is_numbered(names: Iterable[str]) -> bool:
    """Tell names that each hold a number, as subjects' ids do and names such as 'r', 'p' don't."""
    return all(re.search("[0-9]", name) for name in names)


def are_subjects(names: list[str]) -> bool:
    """Tell names such as sub01, sub02 from names such as r, p or band1, band2."""
    alike = is_numbered(names) and len(set(map(pattern, names))) <= max(1, len(names) // 2)
    # A number that follows a word such as band or schaefer does not count subjects.
    counted = {_MEASURE_NUMBER.sub("", name) for name in names}
    return alike and len(counted) == len(names)


def is_subject_name(name: str) -> bool:
    """Tell sub01, patient3, s12 or a bare number, which name nothing but a subject."""
    return _SUBJECT_NAME.search(" ".join(tokens(name))) is not None


def id_key(text: str) -> tuple[str, ...]:
    """Return what sub-01, Subject01 and 01 have in common."""
    parts = tokens(text)
    return parts[1:] if len(parts) > 1 and parts[0] in _ID_PREFIXES else parts


def without_measure(name: str) -> tuple[str, ...]:
    """Return what is left of a file's name without the measure or atlas that it mentions."""
    text = " ".join(tokens(_MEASURE_NUMBER.sub("", _BIDS_KIND.sub("", name))))
    return tuple(_MEASURE.sub("", text).split())


def visit_of(name: str) -> tuple[str, ...]:
    """Return the numbers and words of a file's name that may tell one scan from another."""
    for measure in (_BIDS_KIND, _MEASURE_NUMBER, _WITH_UNIT):
        name = measure.sub("", name)
    return tuple(
        word
        for before, word in pairwise(("", *tokens(name)))
        if _VISIT.fullmatch(word) or is_session(word) or is_session(before) or before == "dir"
    )


def natural_key(text: str) -> tuple[list[tuple[int, str]], str]:
    """Sort sub2 before sub10."""
    parts = re.split(r"([0-9]+)", text.casefold())
    digits = [part.lstrip("0") for part in parts]
    return [(len(digits[k]), digits[k]) if k % 2 else (0, p) for k, p in enumerate(parts)], text


def is_id(name: Hashable) -> bool:
    """Tell the name of a column that identifies subjects, samples or files."""
    return _ID.fullmatch(plain(name)) is not None


def is_edge_id(name: Hashable) -> bool:
    """Tell what Gephi, Cytoscape and networkx call an edge's own number, which is no weight."""
    return plain(name) in ("id", "label", "edgeid", "edgelabel", "suid", "networkxkey")


def is_session(name: Hashable) -> bool:
    """Tell the name of a column that tells one subject's networks apart."""
    return _SESSION.fullmatch(plain(name)) is not None


def as_text(value: Any) -> str:
    """Return an id as text: '' if it is missing, and 12 for the 12.0 of a column with gaps."""
    if pd.api.types.is_scalar(value) and pd.isna(value):
        return ""
    if isinstance(value, pd.Timestamp):
        return str(value).removesuffix(" 00:00:00")
    return re.sub(r"^([0-9]+)\.0$", r"\1", str(value).strip())


def matching(wanted: str, names: Collection[str]) -> list[str]:
    """Return the name `wanted`, or else the names that fit it as a pattern such as 'sub*'."""
    if wanted in names:
        return [wanted]
    return [name for name in names if name and fnmatchcase(name, wanted)]
