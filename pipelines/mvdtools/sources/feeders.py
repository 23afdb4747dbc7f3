"""ffmpeg, as a program that fills a pipe with what GStreamer cannot read from the file itself."""

import os
import subprocess
import tempfile
from fractions import Fraction
from pathlib import Path
from typing import IO

from ..command.errors import Failure
from ..command.guards import local_path
from ..lines.description import Words, chain, element
from .media import Media, local_file
from .wish import Wish

# For --print: each descriptor that the line reads, and the program that fills it.
PRINTED_FEEDERS: list[tuple[int, list[str]]] = []
_running: list[tuple["subprocess.Popen[bytes]", IO[bytes]]] = []  # Each with its messages.


def ffmpeg_on(name: str, wish: Wish, *reading: str) -> list[str]:
    """The start of its command line."""
    path = str(local_file(name))
    # Standard input, if it is the file, has a name that will last.
    return ["ffmpeg", "-nostdin", "-v", "fatal", *["-stream_loop", "-1"] * wish.loops, *reading,
            "-i", f"file:{os.path.realpath(path) if wish.is_printed else path}"]


def descriptor_fed_by(words: list[str], wish: Wish) -> int:
    if wish.is_printed:
        PRINTED_FEEDERS.append((3 + len(PRINTED_FEEDERS), [*words, "-"]))
        return PRINTED_FEEDERS[-1][0]
    reader, writer = os.pipe()
    # It ends when the pipe's reader does, and Ctrl-C is not for it.
    log = tempfile.TemporaryFile()
    _running.append((subprocess.Popen([*words, "-"], stdout=writer, stderr=log,
                                      start_new_session=True), log))
    os.close(writer)
    return reader


def check_feeders() -> None:
    """To the pipe's reader, one that fails is like one that has ended."""
    for feeder, log in _running:
        if feeder.poll():
            log.seek(0)
            cause = log.read().decode(errors="replace").strip() or f"status {feeder.returncode}"
            raise Failure(f"ffmpeg stopped before the end of the file that it read for us: {cause}")


def looped_sound(name: str, wish: Wish) -> str:
    """Its URI."""
    words = [*ffmpeg_on(name, wish), *"-map 0:a:0 -c:a pcm_s16le -f matroska".split()]
    return f"fd://{descriptor_fed_by(words, wish)}"


def lossless_copy(name: str, media: Media, wish: Wish) -> str:
    """Its URI. With a count of frames it is a file with no name, which can be read again; without,
    a pipe.
    """
    track = media.tracks[0]
    coding = "ffv1" if track.bits > 8 else "libx264 -qp 0 -preset ultrafast"
    eyes = "".join(f"[0:v:{eye}]" for eye in track.layers)
    video = f"-filter_complex {eyes}hstack[pair] -map [pair]".split() if eyes else ["-map", "0:V"]
    words = [*ffmpeg_on(name, wish), *video,
             *f"-map 0:a:0? -c:v {coding} -c:a pcm_s16le -f matroska".split()]
    if wish.is_printed or wish.frames is None or wish.loops:
        return f"fd://{descriptor_fed_by(words, wish)}"
    with tempfile.TemporaryFile() as file:
        copy = Path(f"/proc/{os.getpid()}/fd/{os.dup(file.fileno())}")
    done = subprocess.run([*words, "-frames:v", str(wish.frames), "-y", copy], capture_output=True,
                          text=True, check=False)
    if done.returncode != 0:
        raise Failure(f"ffmpeg cannot read '{name}': {done.stderr.strip()}")
    return copy.as_uri()


def is_raw(name: str) -> bool:
    path = local_path(name)
    return path is not None and path.suffix.lower() == ".yuv"


def frame_bytes(name: str, wish: Wish) -> dict[str, int]:
    """Of a .yuv file, by ffmpeg's name for its samples."""
    if wish.size is None:
        raise Failure(f"'{name}' does not say its size; give that of its whole picture with --size")
    width, height = wish.size
    return {"yuv420p": width * height + 2 * ((width + 1) // 2) * ((height + 1) // 2),
            "gray": width * height}


def raw_reader(name: str, samples: str, wish: Wish) -> list[str]:
    width, height = wish.size or (0, 0)
    return ffmpeg_on(name, wish, *f"-f rawvideo -pix_fmt {samples} -s {width}x{height} "
                     f"-r {wish.rate or 30}".split())


def raw_video(name: str, path: Path, wish: Wish) -> str:
    """The URI of a .yuv file's frames, which are I420."""
    frame, (width, height) = frame_bytes(name, wish)["yuv420p"], wish.size or (0, 0)
    if path.stat().st_size % frame:
        raise Failure(f"'{name}' has {path.stat().st_size} bytes, which is no whole number of "
                      f"{width}x{height} frames of {frame} bytes in I420; check --size")
    words = [*raw_reader(name, "yuv420p", wish), "-f", "yuv4mpegpipe"]
    return f"fd://{descriptor_fed_by(words, wish)}"


def raw_maps(name: str, path: Path, frames: int | None, wish: Wish) -> Words:
    """Ends in the luma of a .yuv file. It may have no chroma, which its view's `frames` tell."""
    size, sizes = path.stat().st_size, frame_bytes(name, wish)
    counts = {samples: size // each for samples, each in sizes.items() if size % each == 0}
    samples = next((each for each in counts if counts[each] == frames), next(iter(counts), None))
    width, height = wish.size or (0, 0)
    if samples is None or size == 0:
        raise Failure(f"'{name}' has {size} bytes, which is no whole number of {width}x{height} "
                      "maps of 8 bits, with or without chroma; a map must be of its view's size")
    needed = min(filter(None, [frames, wish.frames]), default=0)
    if counts[samples] < needed or (wish.loops and frames and counts[samples] != frames):
        raise Failure(f"'{name}' has {counts[samples]} maps, but its view has {frames or needed} "
                      "pictures; give --frames, or files of one length")
    words = [*raw_reader(name, samples, wish), *"-vf extractplanes=y -f rawvideo".split()]
    rate = wish.rate or Fraction(30)
    return chain(element("fdsrc", fd=descriptor_fed_by(words, wish), blocksize=width * height),
                 element("rawvideoparse", format="gray8", width=width, height=height,
                         framerate=f"{rate.numerator}/{rate.denominator}",
                         plane_strides=f"<{width}>", frame_size=width * height))
