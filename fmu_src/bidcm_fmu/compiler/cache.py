"""Compiled code on disk, keyed on everything that went into it.

The cache lives outside the install, which may be read-only. Entries are written whole and carry a
checksum, so concurrent first runs and damaged files cost only time.
"""

import contextlib
import hashlib
import os
from collections.abc import Callable
from pathlib import Path

import platformdirs

from bidcm_fmu.files import write_atomically

_CHECKSUM_SIZE = hashlib.sha256().digest_size


def cache_directory() -> Path:
    return Path(os.environ.get("BIDCM_CACHE") or platformdirs.user_cache_path("bidcm"))


def cached(label: str, key: object, make: Callable[[], bytes]) -> bytes:
    """What `make` returned when it last ran for this `label` and `repr(key)`."""
    path = cache_directory() / f"{label}-{hashlib.sha256(repr(key).encode()).hexdigest()[:32]}"
    with contextlib.suppress(OSError):
        stored = path.read_bytes()
        checksum, content = stored[:_CHECKSUM_SIZE], stored[_CHECKSUM_SIZE:]
        if hashlib.sha256(content).digest() == checksum:
            return content
    content = make()
    with contextlib.suppress(OSError):  # with nowhere to write, every run compiles, but still works
        write_atomically(path, hashlib.sha256(content).digest() + content)
    return content
