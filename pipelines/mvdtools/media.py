"""What a video file says of itself. GStreamer passes over some of it, so ffprobe is asked."""

import json
import os
import re
import subprocess
import tempfile
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from .errors import Failure

PROBE_SECONDS = 10


@dataclass(frozen=True)
class Track:
    size: tuple[int, int] = (0, 0)
    samples: str = ""  # As ffmpeg names them.
    is_full_range: bool = False
    is_turned: bool = False
    pixel_aspect: str = ""
    stereo: str = ""  # Such as "side by side".
    right_first: bool = False
    label: str = ""

    @property
    def bits(self) -> int:
        found = re.search(r"(?:p|gray)(\d+)[lb]e$", self.samples)
        return int(found[1]) if found else 16 if re.search(r"(48|64)[lb]e$", self.samples) else 8


@dataclass(frozen=True)
class Media:
    container: str = ""
    tracks: list[Track] = field(default_factory=list)
    has_sound: bool = False


def track_of(stream: dict[str, Any]) -> Track:
    sides = {side.get("side_data_type"): side for side in stream.get("side_data_list", [])}
    stereo = sides.get("Stereo 3D", {})
    tags = {name.lower(): value for name, value in stream.get("tags", {}).items()}
    aspect = stream.get("sample_aspect_ratio", "")
    return Track(
        size=(stream.get("width", 0), stream.get("height", 0)),
        samples=stream.get("pix_fmt", ""),
        is_full_range=stream.get("color_range") == "pc",
        is_turned="Display Matrix" in sides,
        pixel_aspect=aspect.replace(":", "/") if re.fullmatch(r"[1-9]\d*:[1-9]\d*", aspect) else "",
        stereo="" if stereo.get("type") == "2D" else stereo.get("type", ""),
        right_first=bool(stereo.get("inverted")),
        label=f"{tags.get('title', '')} {tags.get('handler_name', '')}".lower(),
    )


def describe(path: Path | None) -> Media | None:
    """None for what cannot be read twice, or at all. GStreamer will then name any fault."""
    if path is None or not path.is_file():
        return None
    words = ["ffprobe", "-v", "error", "-protocol_whitelist", "file", "-of", "json",
             "-show_streams", "-show_format", f"file:{path.absolute()}"]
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
    )


def lossless_copy(path: Path, frames: int | None) -> Path:
    """In Matroska. It has no name, so it goes when the command does."""
    with tempfile.TemporaryFile() as file:
        copy = Path(f"/proc/{os.getpid()}/fd/{os.dup(file.fileno())}")
    count = ["-frames:v", str(frames)] if frames else []
    done = subprocess.run(["ffmpeg", "-nostdin", "-v", "error", "-y", "-i", f"file:{path}", *count,
                           "-c:v", "ffv1", "-f", "matroska", copy], capture_output=True, text=True,
                          check=False)
    if done.returncode != 0:
        raise Failure(f"ffmpeg cannot read '{path}': {done.stderr.strip()}")
    return copy
