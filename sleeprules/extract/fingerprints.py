"""Cheap ways to tell that a file, or this program, is no longer the same."""

import hashlib
import json
import os
from functools import cache
from pathlib import Path

from sleeprules.version import __version__

_PACKAGE = Path(__file__).parent.parent
_SAMPLE = 32_768


def digest(*parts: object) -> str:
    text = json.dumps(parts, default=str, sort_keys=True)
    return hashlib.sha256(text.encode()).hexdigest()[:32]


def file_state(path: Path) -> str | None:
    """Changes when a file is written to or replaced, without reading all of it. None if it cannot be read.

    The time of the last change of status shows an edit whose modification time was set back.
    """
    try:
        with open(path, "rb") as file:
            status = os.fstat(file.fileno())
            content = hashlib.sha256()
            for at in (0, status.st_size // 2, max(0, status.st_size - _SAMPLE)):
                file.seek(at)
                content.update(file.read(_SAMPLE))
    except OSError:
        return None
    times = status.st_mtime_ns, status.st_ctime_ns
    return digest(os.path.realpath(path), status.st_size, *times, content.hexdigest())


@cache
def code_version() -> str:
    """The version number alone would miss an edited detector."""
    content = hashlib.sha256(__version__.encode())
    for folder, folders, names in os.walk(_PACKAGE):
        folders[:] = sorted(name for name in folders if name != "__pycache__")
        for name in sorted(names):
            if name.endswith((".py", ".lark")):
                with open(os.path.join(folder, name), "rb") as file:
                    content.update(file.read())
    return content.hexdigest()[:32]
