"""The words of the findings, the cautions and the Methods, written from plain records."""
