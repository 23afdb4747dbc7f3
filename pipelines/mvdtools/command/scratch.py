"""Folders that last as long as the command."""

from contextlib import ExitStack
from pathlib import Path
from tempfile import TemporaryDirectory

# The launcher closes it, since a command may leave without Python's own clearing up.
FOLDERS = ExitStack()


def scratch_folder() -> Path:
    return Path(FOLDERS.enter_context(TemporaryDirectory(prefix="mvd-")))
