"""Read users' files into populations. The names outside ``__all__`` serve the front ends."""

from netspectest.io._counts import from_counts
from netspectest.io._limits import MAX_FILES as MAX_FILES
from netspectest.io._limits import check_unpacked as check_unpacked
from netspectest.io._measurements.samples import open_samples as open_samples
from netspectest.io._names import natural_key as natural_key
from netspectest.io._networks import read_networks
from netspectest.io._tables.atlases import ATLASES as ATLASES
from netspectest.io._tables.meta import read_pairs as read_pairs
from netspectest.io._timeseries import from_timeseries

__all__ = ["from_counts", "from_timeseries", "read_networks"]
