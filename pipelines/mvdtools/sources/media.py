"""What a video file says of itself. GStreamer passes over some of it, so ffprobe is asked."""

import json
import os
import re
import subprocess
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import cache
from pathlib import Path
from typing import Any

from ..command.guards import STANDARD_STREAM, local_path

PROBE_SECONDS = 10
MOST_INDEX_BYTES = 64 << 20
WEB_FILE = re.compile(r"https?://[^?]*\.(mkv|mk3d|webm|mp4|m4v|mov)(\?.*)?", re.IGNORECASE)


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
    projection: str = ""  # "vr180", or another kind as ffprobe names it.
    # Of spatial video: how ffmpeg names the left eye and the right. Its `size` is then of both.
    layers: tuple[str, ...] = ()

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


def projection_of(side: dict[str, Any], width: int, height: int) -> str:
    kind = str(side.get("projection", ""))
    across, down = (sum(side.get(f"bound_{edge}", 0) for edge in edges)
                    for edges in (("left", "right"), ("top", "bottom")))
    # The bounds are the pixels that a whole sphere would have beyond the picture's.
    is_half = abs(across - width) + down <= (width + height) / 20
    if (kind == "tiled equirectangular" and is_half) or kind == "half equirectangular":
        return "vr180"
    return "" if kind == "rectilinear" else kind


def layers_of(stream: dict[str, Any], stereo: dict[str, Any]) -> tuple[str, ...]:
    """ffmpeg knows of them from version 7.1 on."""
    if len(str(stream.get("view_ids_available", "")).split(",")) != 2:
        return ()
    if sorted(str(stream.get("view_pos_available", "")).split(",")) == ["1", "2"]:
        return "vpos:left", "vpos:right"
    return ("vidx:1", "vidx:0") if stereo.get("primary_eye") == "right" else ("vidx:0", "vidx:1")


def track_of(stream: dict[str, Any]) -> Track:
    sides = {side.get("side_data_type"): side for side in stream.get("side_data_list", [])}
    stereo = sides.get("Stereo 3D", {})
    tags = {name.lower(): value for name, value in stream.get("tags", {}).items()}
    aspect = stream.get("sample_aspect_ratio", "")
    title = f"{tags.get('title', '')} {tags.get('handler_name', '')}"
    rate = stream.get("r_frame_rate", "")
    width, height = stream.get("width", 0), stream.get("height", 0)
    if layers := layers_of(stream, stereo):
        stereo = {"type": "side by side"}
    return Track(
        size=(width * max(len(layers), 1), height),
        layers=layers,
        projection=projection_of(sides.get("Spherical Mapping", {}), width, height),
        samples=stream.get("pix_fmt", ""),
        is_full_range=stream.get("color_range") == "pc",
        is_turned="Display Matrix" in sides,
        pixel_aspect=aspect.replace(":", "/") if re.fullmatch(r"[1-9]\d*:[1-9]\d*", aspect) else "",
        stereo="" if stereo.get("type") in ("2D", "unspecified") else stereo.get("type", ""),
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


def sample_entries(path: Path) -> bytes:
    """The boxes that describe the tracks of an MP4 or QuickTime file. ffprobe passes over some."""
    with path.open("rb") as file:
        while len(head := file.read(16)) == 16:
            size = int.from_bytes(head[8:] if head[:4] == b"\0\0\0\1" else head[:4], "big")
            if head[4:8] == b"moov":
                index = file.read(min(size, MOST_INDEX_BYTES))
                return b"".join(index[found.end():][:int.from_bytes(found[1], "big")]
                                for found in re.finditer(rb"(?s)(\0\0..)stsd", index))
            if not 8 <= size <= path.stat().st_size:
                break
            file.seek(size - 16, os.SEEK_CUR)
    return b""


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
    container = found.get("format", {}).get("format_name", "")
    entries = sample_entries(path) if path and "mp4" in container else b""
    tracks = [track_of(stream) for stream in streams if stream.get("codec_type") == "video"
              and not stream.get("disposition", {}).get("attached_pic")]
    if b"mshp" in entries:
        tracks = [replace(track, projection="mesh") for track in tracks]
    has_layers = any(track.layers for track in tracks)
    return Media(container, tracks, any(stream.get("codec_type") == "audio" for stream in streams),
                 path is not None and (has_layers or defeats_gstreamer(found)))


def has_second_layer(name: str) -> bool:
    """Whether or not ffmpeg can decode it, or even describe it."""
    media, path = describe(name), local_file(name)
    if media and any(track.layers for track in media.tracks):
        return True
    return path is not None and os.access(path, os.R_OK) and b"lhvC" in sample_entries(path)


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
