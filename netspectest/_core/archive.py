"""The former home of `read_archive`, until its callers import it from `netspectest.data`."""

from netspectest.data.archive import MANIFEST, read_archive

__all__ = ["MANIFEST", "read_archive"]
