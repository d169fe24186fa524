"""Labellings, and the scan of any columns under them. Nothing here knows of labels or text."""
