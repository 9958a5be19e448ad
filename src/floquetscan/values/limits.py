"""The sizes past which an input is refused, before anything is allocated for it."""

from functools import cache

from floquetscan.errors import Declined, InputError

MAX_SAMPLES = 50_000_000
MAX_INDICES = 10_000_000
MAX_SETUP_BYTES = 1_000_000


def require_samples(count: int) -> None:
    """Refuse a scan with too many samples."""
    if count > MAX_SAMPLES:
        raise InputError(f"{count:,} samples are past the limit of {MAX_SAMPLES:,}")


@cache
def memory_budget() -> float:
    """Return the bytes that one method may hold: half of this machine's memory."""
    import psutil

    return psutil.virtual_memory().total / 2


def require_memory(entries: float, what: str) -> None:
    """Decline unless that many complex numbers fit in half of this machine's memory."""
    if 16 * entries > memory_budget():
        raise Declined(
            f"{what} needs {16 * entries / 1e9:,.1f} GB, past the limit of "
            f"{memory_budget() / 1e9:.1f} GB (half of this machine's memory)"
        )
