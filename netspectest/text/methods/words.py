"""Phrases that the paragraphs share."""

from collections.abc import Iterator, Mapping
from typing import Any

from netspectest._core.errors import and_, counted

Sentences = Iterator[str]


def groups(sizes: Mapping[Any, int], noun: str = "network") -> str:
    """Return 'a (3 networks) and b (4 networks)'."""
    return and_(f"{label} ({counted(size, noun)})" for label, size in sizes.items())
