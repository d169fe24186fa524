"""Read users' files into populations."""

from netspectest.io._counts import from_counts
from netspectest.io._networks import read_networks
from netspectest.io._timeseries import from_timeseries

__all__ = ["from_counts", "from_timeseries", "read_networks"]
