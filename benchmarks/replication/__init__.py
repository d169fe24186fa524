"""Sections 5.2 and 5.3 of the paper, run again: ``python -m benchmarks.replication``."""
