"""Refuses a job that cannot fit in memory, before the operating system has to kill it."""

from contextlib import suppress
from pathlib import Path

from dsgegen.support.errors import InputError

_NEGLIGIBLE = 200e6
_CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


def require_memory(size: float, job: str, advice: str) -> None:
    """Raises `InputError` if `size` bytes exceed the memory that this process can have.

    `size` should be a low estimate, so that no job that fits is refused. The message starts with
    `job` and ends with `advice`.
    """
    if size > _NEGLIGIBLE and size > (most := _capacity()):
        raise InputError(
            f"{job} needs at least {size / 1e9:,.1f} GB of memory, and there are"
            f" {most / 1e9:,.1f}. {advice}"
        )


def _capacity() -> float:
    """Returns the least of the physical memory, the address-space limit and a container's limit."""
    import psutil

    limits = [psutil.virtual_memory().total]
    if hasattr(psutil, "RLIMIT_AS"):
        limits.append(psutil.Process().rlimit(psutil.RLIMIT_AS)[0])
    for file in _CONTAINER_LIMITS:
        with suppress(OSError, ValueError):
            limits.append(int(Path(file).read_bytes()))
    return float(min(limit for limit in limits if limit > 0))
