"""How far pipelines/compare has come."""

import sys
from dataclasses import dataclass


@dataclass
class ProgressBar:
    """A bar on a terminal; elsewhere, a line for each run."""

    total: int
    done: int = 0

    def begin(self, what: str) -> None:
        line = f"[{'#' * (24 * self.done // self.total):24}] {self.done + 1}/{self.total} {what}"
        self.done += 1
        sys.stderr.write(f"\r\033[K{line[:79]}" if sys.stderr.isatty() else f"{line}\n")
        sys.stderr.flush()

    def close(self) -> None:
        if sys.stderr.isatty():
            sys.stderr.write("\r\033[K")
