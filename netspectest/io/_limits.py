"""Limits on size. Each lies far above real use, and is checked before anything is allocated."""

from netspectest._core.errors import InputError
from netspectest._core.memory import require_memory

MAX_FILES = 1_000_000
MAX_NODES = 100_000
MAX_NODE_NUMBER = 1_000_000_000
MAX_BYTES = 64 * 10**9  # of one file, once unpacked
MAX_PACKING = 500  # the ratio of unpacked to packed size, once that is above 1 GB
MAX_DEPTH = 20  # of lists, cells and structs inside one another


def check_bytes(size: float, where: str, copies: float = 2) -> None:
    """Refuse content that is past the limit, or whose working `copies` cannot fit in memory."""
    if size > MAX_BYTES:
        raise InputError(
            f"{where} would unpack to {size / 1e9:,.0f} GB, past the limit of "
            f"{MAX_BYTES / 1e9:.0f} GB for one file. Check that it is whole, or split it."
        )
    require_memory(size * copies, f"Reading {where}", "Split it, or use a larger machine.")


def check_unpacked(size: int, packed: int, where: str) -> None:
    """Refuse a little data that claims to unpack to a vast amount."""
    check_bytes(size, where)
    if size > max(10**9, MAX_PACKING * packed):
        raise InputError(
            f"{where} unpacks to over 1 GB and over {MAX_PACKING} times its size, which is past "
            "the limit. If that is right, save it without compression, or as sparse matrices."
        )


def check_nodes(n_nodes: int, where: str) -> None:
    """Refuse a network with too many nodes."""
    if n_nodes > MAX_NODES:
        raise InputError(
            f"There are {n_nodes:,} nodes in {where}, past the limit of {MAX_NODES:,}. Check "
            "that it holds networks, or use a coarser set of nodes."
        )
