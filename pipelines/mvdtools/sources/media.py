"""What a video file says of itself. GStreamer passes over some of it, so ffprobe is asked."""

import json
import os
import re
import subprocess
import tempfile
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cache
from pathlib import Path
from typing import Any

from ..command.errors import Failure
from ..command.guards import STANDARD_STREAM, local_path

PROBE_SECONDS = 10
WEB_FILE = re.compile(r"https?://[^?]*\.(mkv|mk3d|webm|mp4|m4v|mov)(\?.*)?", re.IGNORECASE)
# For --print: each descriptor that the line reads, and the program that fills it.
PRINTED_FEEDERS: list[tuple[int, list[str]]] = []


@dataclass(frozen=True)
class Track:
    size: tuple[int, int] = (0, 0)
    samples: str = ""  # As ffmpeg names them.
    is_full_range: bool = False
    is_turned: bool = False
    pixel_aspect: str = ""
    stereo: str = ""  # Such as "side by side".
    right_first: bool = False
    words: tuple[str, ...] = ()  # Of its title.
    codec: str = ""
    rate: Fraction | None = None
    start_seconds: float = 0

    @property
    def bits(self) -> int:
        found = re.search(r"(?:p|gray)(\d+)[lb]e$", self.samples)
        return int(found[1]) if found else 16 if re.search(r"(48|64)[lb]e$", self.samples) else 8

    @property
    def in_words(self) -> str:
        return f"{self.bits}-bit grey" if "gray" in self.samples else "colour"


@dataclass(frozen=True)
class Media:
    container: str = ""
    tracks: list[Track] = field(default_factory=list)
    has_sound: bool = False
    needs_ffmpeg: bool = False  # GStreamer would fail on it, or lose a part.


def track_of(stream: dict[str, Any]) -> Track:
    sides = {side.get("side_data_type"): side for side in stream.get("side_data_list", [])}
    stereo = sides.get("Stereo 3D", {})
    tags = {name.lower(): value for name, value in stream.get("tags", {}).items()}
    aspect = stream.get("sample_aspect_ratio", "")
    title = f"{tags.get('title', '')} {tags.get('handler_name', '')}"
    rate = stream.get("r_frame_rate", "")
    return Track(
        size=(stream.get("width", 0), stream.get("height", 0)),
        samples=stream.get("pix_fmt", ""),
        is_full_range=stream.get("color_range") == "pc",
        is_turned="Display Matrix" in sides,
        pixel_aspect=aspect.replace(":", "/") if re.fullmatch(r"[1-9]\d*:[1-9]\d*", aspect) else "",
        stereo="" if stereo.get("type") == "2D" else stereo.get("type", ""),
        right_first=bool(stereo.get("inverted")),
        words=tuple(re.findall("[a-z]+", title.lower())),
        codec=stream.get("codec_name", ""),
        rate=Fraction(rate) if re.fullmatch(r"[1-9]\d*/[1-9]\d*", rate) else None,
        start_seconds=float(stream.get("start_time", 0)),
    )


def defeats_gstreamer(found: dict[str, Any]) -> bool:
    whole, streams = found.get("format", {}), found.get("streams", [])
    if whole.get("format_name") == "yuv4mpegpipe":
        # y4mdec knows neither grey nor more than 8 bits.
        return not all(stream.get("pix_fmt", "").endswith("p") for stream in streams)
    if "mp4" not in whole.get("format_name", ""):
        return bool(whole.get("format_name") == "nut")
    # qtdemux stops early in a file that was cut between keyframes, and passes over a brief track.
    is_cut = any(packet.get("codec_type") == "video" and "D" in packet.get("flags", "")
                 for packet in found.get("packets", []))
    return is_cut or any(
        stream.get("codec_type") == "audio"
        and float(stream.get("duration", "inf")) < float(whole.get("duration", 0)) / 5
        for stream in streams)


def local_file(name: str) -> Path | None:
    """None unless it is a plain file, as standard input may be."""
    path = Path(f"/proc/{os.getpid()}/fd/0") if name == STANDARD_STREAM else local_path(name)
    return path.absolute() if path is not None and path.is_file() else None


@cache
def describe(name: str) -> Media | None:
    """None for what cannot be read twice, or at all. GStreamer will then name any fault."""
    if path := local_file(name):
        place = ["file", f"file:{path}"]
    elif WEB_FILE.fullmatch(name):
        place = ["http,https,tcp,tls", name]
    else:
        return None
    words = ["ffprobe", "-v", "error", "-of", "json", "-show_streams", "-show_format",
             "-show_packets", "-read_intervals", "%+#8",
             "-protocol_whitelist", *place]
    try:
        found = json.loads(subprocess.run(words, capture_output=True, stdin=subprocess.DEVNULL,
                                          timeout=PROBE_SECONDS, check=True).stdout.decode(
                                              errors="replace"))
    except (OSError, ValueError, subprocess.SubprocessError):
        return None
    streams = found.get("streams", [])
    return Media(
        found.get("format", {}).get("format_name", ""),
        [track_of(stream) for stream in streams if stream.get("codec_type") == "video"
         and not stream.get("disposition", {}).get("attached_pic")],
        any(stream.get("codec_type") == "audio" for stream in streams),
        place[0] == "file" and defeats_gstreamer(found),
    )


@cache
def count_frames(name: str) -> int | None:
    """None unless it is a plain file, and short enough to be read through in a moment."""
    if (path := local_file(name)) is None:
        return None
    # Packets may be for frames that an edit list leaves out, which are marked D.
    words = ["ffprobe", *"-v error -select_streams V:0 -show_entries packet=flags -of json".split(),
             f"file:{path}"]
    try:
        done = subprocess.run(words, capture_output=True, stdin=subprocess.DEVNULL,
                              timeout=PROBE_SECONDS, check=True)
    except subprocess.SubprocessError:
        return None
    return sum("D" not in packet["flags"] for packet in json.loads(done.stdout).get("packets", []))


def by_ffmpeg(name: str, media: Media, frames: int | None, is_printed: bool) -> str:
    """The URI of a lossless copy. With a count of frames it is a file with no name, which can be
    read again; without, a pipe.
    """
    coding = "ffv1" if media.tracks[0].bits > 8 else "libx264 -qp 0 -preset ultrafast"
    words = ["ffmpeg", "-nostdin", "-v", "fatal", "-i", f"file:{local_file(name)}",
             *f"-map 0:V -map 0:a:0? -c:v {coding} -c:a pcm_s16le -f matroska".split()]
    if is_printed:
        # Standard input, if it is the file, has a name that will last.
        words[words.index("-i") + 1] = f"file:{os.path.realpath(str(local_file(name)))}"
        PRINTED_FEEDERS.append((3 + len(PRINTED_FEEDERS), [*words, "-"]))
        return f"fd://{PRINTED_FEEDERS[-1][0]}"
    if frames is None:
        reader, writer = os.pipe()
        # It ends when the pipe's reader does, and Ctrl-C is not for it.
        subprocess.Popen([*words, "-"], stdout=writer, stderr=subprocess.DEVNULL,
                         start_new_session=True)
        os.close(writer)
        return f"fd://{reader}"
    with tempfile.TemporaryFile() as file:
        copy = Path(f"/proc/{os.getpid()}/fd/{os.dup(file.fileno())}")
    done = subprocess.run([*words, "-frames:v", str(frames), "-y", copy], capture_output=True,
                          text=True, check=False)
    if done.returncode != 0:
        raise Failure(f"ffmpeg cannot read '{name}': {done.stderr.strip()}")
    return copy.as_uri()
