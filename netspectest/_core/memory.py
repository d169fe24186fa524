"""Refuse a job that cannot fit in memory, before it starts."""

from pathlib import Path

from netspectest._core.errors import InputError

_ALWAYS_FITS = 2**26
_CGROUP_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


def available_bytes() -> int:
    """Return the free memory, within the container's limit where there is one (Binder)."""
    import psutil

    free = int(psutil.virtual_memory().available)
    for name in _CGROUP_LIMITS:
        try:
            limit = int(Path(name).read_text())
        except (OSError, ValueError):
            continue
        free = min(free, max(0, limit - int(psutil.Process().memory_info().rss)))
    return free


def require_memory(needed: float, job: str, remedy: str) -> None:
    """Raise, with the estimate, if `job` needs more bytes than are free."""
    if needed > _ALWAYS_FITS and needed > (free := available_bytes()):
        raise InputError(
            f"{job} needs about {needed / 1e9:,.1f} GB of memory, and {free / 1e9:,.1f} GB is "
            f"free. {remedy}"
        )
