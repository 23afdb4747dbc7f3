"""All that the commands tell the user passes through here, and loses its secrets."""

import sys

from .secrecy import without_secrets

_said: set[str] = set()


def say(text: str) -> None:
    # On a terminal, the status line may be in the way.
    start = "\033[K" if sys.stderr.isatty() else ""
    try:
        sys.stderr.write(f"{start}{without_secrets(text)}\n")
        sys.stderr.flush()
    except OSError:
        pass  # The terminal has gone, and recordings are still to be finished.


def warn(text: str) -> None:
    """Each is given once."""
    if text not in _said:
        _said.add(text)
        say(f"warning: {text}")
