"""The public data sets of Chen et al., ABIDE, and a study of one sample per person.

A loader looks for its files in the folder ``NETSPECTEST_DATA``, then in the cache
(``NETSPECTEST_CACHE``, or the user's cache folder), and then downloads them, unless
``NETSPECTEST_OFFLINE=1``.
"""

from data_loaders._sources import MissingDataError
from data_loaders.abide import load_abide
from data_loaders.atlas1006 import load_atlas1006
from data_loaders.cobre import load_cobre
from data_loaders.microbiome import load_microbiome
from data_loaders.starplus import load_starplus

__all__ = [
    "MissingDataError",
    "load_abide",
    "load_atlas1006",
    "load_cobre",
    "load_microbiome",
    "load_starplus",
]
