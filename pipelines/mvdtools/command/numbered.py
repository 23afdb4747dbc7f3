"""Names that stand for many files: a pattern such as depth/%04d.png, or a folder of pictures."""

import os
import re
from dataclasses import dataclass
from decimal import Decimal
from pathlib import Path

from .errors import Failure

NUMBER = re.compile(r"%(0\d+)?d")
TIME_CODE = re.compile(r"%[YFHMSTR]|%[ymjs](?![A-Za-z])")
PICTURE_SUFFIXES = (".png", ".jpg", ".jpeg")
# Seconds with a fraction, or a whole number that is too long for a count.
STAMP = re.compile(r"(|.*?[^0-9.])([0-9]+\.[0-9]+|[1-9][0-9]{8,18})([^0-9]*)", re.DOTALL)
# By the digits of a whole number: those that are under a second, in a time since 1970.
FRACTION_DIGITS = {13: 3, 16: 6, 19: 9}


@dataclass(frozen=True)
class Pattern:
    """Only the last %d or %0Nd of the file's own name is special. In a date, %d is the day."""

    folder: Path
    before: str
    digits: int
    after: str

    def path(self, number: int) -> Path:
        return self.folder / f"{self.before}{number:0{self.digits}}{self.after}"

    def for_printf(self) -> str:
        start = os.path.join(self.folder.absolute(), self.before)
        number = f"%0{self.digits}d" if self.digits > 1 else "%d"
        return start.replace("%", "%%") + number + self.after.replace("%", "%%")

    def existing(self) -> list[tuple[int, Path]]:
        """By rising number."""
        form = re.compile(rf"{re.escape(self.before)}([0-9]{{{self.digits},}})"
                          rf"(?i:{re.escape(self.after)})")
        paths = self.folder.iterdir() if self.folder.is_dir() else ()
        return sorted((int(found[1]), path) for path in paths
                      if (found := form.fullmatch(path.name)))


def pattern_of(name: str) -> Pattern | None:
    path = Path(name)
    marks = [] if "://" in name else list(NUMBER.finditer(path.name))
    if TIME_CODE.search(path.name):
        marks = [mark for mark in marks if mark[1]]
    if not marks:
        return None
    mark = marks[-1]
    return Pattern(path.parent, path.name[:mark.start()], int(mark[1] or 1), path.name[mark.end():])


def pattern_behind(path: Path) -> tuple[Pattern, int] | None:
    """A pattern that gives this file, and the file's number."""
    found = re.fullmatch(r"(.*?)([0-9]{1,9})([^0-9]*)", path.name)
    if found is None:
        return None
    return Pattern(path.parent, found[1], len(found[2]), found[3]), int(found[2])


def natural_key(path: Path) -> list[str | int]:
    parts = re.split(r"([0-9]+)", path.name.lower())
    return [int(part) if index % 2 else part for index, part in enumerate(parts)]


def times_of(paths: list[Path]) -> list[Decimal]:
    """Empty unless all are named by their times. Those are in seconds, where that can be told."""
    stamps = [found for path in paths if (found := STAMP.fullmatch(path.stem))]
    if len(stamps) < len(paths) or len({(found[1], found[3]) for found in stamps}) != 1:
        return []
    digits = max(0 if "." in found[2] else len(found[2]) for found in stamps)
    return [Decimal(found[2]).scaleb(-FRACTION_DIGITS.get(digits, 0)) for found in stamps]


def is_numbered(name: str) -> bool:
    return os.path.isdir(name) or (pattern_of(name) is not None and not os.path.exists(name))


def files_of(name: str) -> list[Path]:
    """In their order. There are none unless the name stands for many."""
    if os.path.isdir(name):
        paths = sorted((path for path in Path(name).iterdir() if not path.name.startswith(".")
                        and path.suffix.lower() in PICTURE_SUFFIXES), key=natural_key)
        return [path for _, path in sorted(zip(times_of(paths), paths))] or paths
    pattern = pattern_of(name)
    return [path for _, path in pattern.existing()] if pattern else []


def unbroken_files_of(name: str) -> list[Path]:
    """A gap in a pattern would give each later picture another's map."""
    pattern = None if os.path.isdir(name) else pattern_of(name)
    found = pattern.existing() if pattern else []
    for (number, path), (following, other) in zip(found, found[1:]):
        if following == number:
            raise Failure(f"'{path}' and '{other}' have the same number; remove one")
        if pattern and following != number + 1:
            raise Failure(f"'{pattern.path(number + 1)}' is missing, between '{path.name}' and "
                          f"'{other.name}'; name the folder to take the pictures that are there")
    if files := files_of(name):
        return files
    raise Failure(f"no file matches '{name}'" if pattern
                  else f"'{name}' is a folder with no PNG or JPEG pictures")
