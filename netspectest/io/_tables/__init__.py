"""Delimited text and workbooks, as tables of cells and then of numbers or records."""
