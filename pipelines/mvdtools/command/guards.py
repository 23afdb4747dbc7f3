"""What may be written over."""

import os
import stat
import time
from collections.abc import Iterable, Iterator
from pathlib import Path
from urllib.parse import unquote, urlsplit

from .errors import Failure
from .numbered import files_of

STANDARD_STREAM = "-"
# Of the SEI message that every keyframe has; see docs/stream-format.md.
SIDE_DATA_UUID = bytes.fromhex("6d76649ae7414c5bb32f8d17c460a93e")
SEARCHED_BYTES = 32 << 20
TS_PACKET, TS_HEADER = 188, 4


def local_path(name: str) -> Path | None:
    if name.lower().startswith("file://"):
        return Path(unquote(urlsplit(name).path))
    return None if "://" in name or name == STANDARD_STREAM else Path(name)


def identity(name: str, descriptor: int) -> tuple[int, int] | None:
    """Of a plain file that is there. `descriptor` is the standard stream that `-` stands for."""
    path = descriptor if name == STANDARD_STREAM else local_path(name)
    try:
        found = None if path is None else os.stat(path)
    except (OSError, ValueError):
        return None
    return (found.st_dev, found.st_ino) if found and stat.S_ISREG(found.st_mode) else None


def calibration_files(location: str) -> Iterator[str]:
    yield from filter(None, [location])
    if os.path.isdir(location):
        yield from map(str, Path(location).iterdir())
    for at in (at for at, letter in enumerate(location) if letter == ","):
        yield from (location[:at], location[at + 1:], location[at + 1:].strip())


def each_file(names: Iterable[str | Path]) -> Iterator[str]:
    """The names, and the files for which patterns and folders among them stand."""
    for name in map(str, names):
        yield name
        yield from (str(path) for path in files_of(name) if path != Path(name))


def dated(name: str) -> str:
    """As mvdsink would name the file now, if the name has codes of strftime's."""
    try:
        return time.strftime(name)
    except ValueError:
        return name


def keep_inputs(inputs: Iterable[str], outputs: Iterable[str | Path]) -> None:
    read = {identity(name, 0) for name in each_file(inputs)} - {None}
    written: set[object] = set()
    for name in each_file(outputs):
        if identity(name, 1) in read or identity(dated(name), 1) in read:
            raise Failure(f"'{name}' is the source, or another input; give the output another name")
        path = local_path(name)
        place = identity(name, 1) or (path and os.path.realpath(path))
        if (place or name == STANDARD_STREAM) and place in written:
            raise Failure(f"'{name}' is named twice")
        if place or name == STANDARD_STREAM:
            written.add(place)


def is_our_stream(start: bytes) -> bool:
    # An MP4 file whose writer was killed in its first fragment has nothing to lose.
    if start[4:8] == b"ftyp" and b"mvex" in start and b"mdat" not in start and len(start) < 8192:
        return True
    packets = range(0, len(start), TS_PACKET)
    return SIDE_DATA_UUID in start or SIDE_DATA_UUID in b"".join(
        start[at + TS_HEADER:at + TS_PACKET] for at in packets)


def is_our_sdp(start: bytes) -> bool:
    return start.startswith(b"v=0") and b"s=mvd" in start.splitlines()


def check_replaceable(path: Path, is_sdp: bool = False) -> None:
    if not path.is_file():
        return
    with path.open("rb") as file:
        start = file.read(SEARCHED_BYTES)
    if start and not (is_our_sdp(start) if is_sdp else is_our_stream(start)):
        hint = "" if is_sdp else ", or --right if it is the right view"
        raise Failure(f"'{path}' is there already, and mvd did not write it; "
                      f"give --overwrite to replace it{hint}")
