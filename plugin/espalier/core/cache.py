"""The folder for what Espalier can make again: compiled kernels, tables and the OpenROAD that it provides."""

import functools
import os
import tempfile
from pathlib import Path

import platformdirs


@functools.cache
def cache_dir() -> Path:
    """`ESPALIER_CACHE`, or the user's cache, or a private temporary folder where that cannot be written."""
    try:
        folder = Path(os.environ.get("ESPALIER_CACHE") or platformdirs.user_cache_dir("espalier")).absolute()
        folder.mkdir(parents=True, exist_ok=True)
        if os.access(folder, os.W_OK):
            return folder
    except (OSError, RuntimeError):  # a container's user may have no home at all
        pass
    fallback = Path(tempfile.gettempdir()) / f"espalier-{os.getuid()}"
    fallback.mkdir(mode=0o700, exist_ok=True)
    # The cache holds code, so a folder that someone else made under our name will not do.
    return fallback if fallback.lstat().st_uid == os.getuid() else Path(tempfile.mkdtemp(prefix="espalier-"))
