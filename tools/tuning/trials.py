"""Sends clips at fixed sizes, to see which would have been the best."""

import json
import subprocess
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from fractions import Fraction
from pathlib import Path

import numpy as np

TRIAL = Path(__file__).resolve().parents[2] / "build" / "tools" / "tuning" / "mvd-trial"
SECONDS = 4
# From the most samples to the fewest: eighths across and down.
SIZES = ["88", "68", "66", "48", "46", "44", "33", "22"]
# A walk along the sizes ends where two in a row take this much more, as a logarithm, than the best.
FAR = 0.08


@dataclass
class Run:
    cost: float  # The logarithm of its bits at equal quality, less a constant of the case.
    beliefs: list[float]


@dataclass
class Case:
    clip: "Clip"
    codec: str
    kbit: int
    runs: dict[str, Run]
    views: list[dict[str, list[float]]]  # For each belief of each run: the terms of each size.

    def add(self, sizes: Iterable[str]) -> None:
        for size in sizes:
            if size not in self.runs:
                run = self.runs[size] = self.clip.run(self.codec, self.kbit, size)
                terms = self.clip.trial(self.codec, self.kbit, "terms", *run.beliefs)
                self.views += json.loads(terms)


def output_of(*words: object) -> bytes:
    return subprocess.run([str(word) for word in words], check=True, stdout=subprocess.PIPE).stdout


class Clip:
    def __init__(self, path: Path, folder: Path) -> None:
        stream = json.loads(output_of("ffprobe", "-v", "error", "-select_streams", "v",
                                      "-show_streams", "-of", "json", f"file:{path}"))["streams"][0]
        self.name, self.folder = path.stem, folder
        self.width, self.height = stream["width"] // 4 * 4, stream["height"] // 2 * 2
        self.rate = round(Fraction(stream["r_frame_rate"]))
        self.raw = folder / f"{self.name}.yuv"
        if not self.raw.exists():
            output_of("ffmpeg", "-v", "error", "-i", f"file:{path}", "-frames:v",
                      SECONDS * self.rate, "-vf", f"crop={self.width}:{self.height}:0:0",
                      "-fps_mode", "passthrough", "-pix_fmt", "yuv420p", "-f", "rawvideo", self.raw)

    def kbit_at(self, qp: int) -> float:
        """What x264 takes for a second or two of it at full size."""
        frames = min(2 * self.rate, self.raw.stat().st_size // (self.width * self.height * 3 // 2))
        coded = output_of("ffmpeg", "-v", "error", "-f", "rawvideo", "-s",
                          f"{self.width}x{self.height}", "-i", self.raw, "-frames:v", frames,
                          "-c:v", "libx264", "-preset", "veryfast", "-tune", "zerolatency",
                          "-threads", 1, "-qp", qp, "-f", "h264", "-")
        return float(8 * len(coded) * self.rate / frames / 1000)

    def trial(self, codec: str, kbit: int, *words: object) -> bytes:
        return output_of(TRIAL, self.raw, self.width, self.height, self.rate, codec, kbit, *words)

    def run(self, codec: str, kbit: int, size: str) -> Run:
        kept = self.folder / f"{self.name}-{codec}-{kbit}-{size}.json"
        if not kept.exists():
            kept.write_bytes(self.trial(codec, kbit, "send", SECONDS, size))
        found = json.loads(kept.read_text())
        # 1% less error is worth about 1% of the bits.
        return Run(float(np.log(found["error"] * found["bytes"])), found["beliefs"])

    def case(self, codec: str, kbit: int, start: str) -> Case:
        runs: dict[str, Run] = {}

        def is_near(size: str) -> bool:
            runs[size] = self.run(codec, kbit, size)
            return runs[size].cost < min(run.cost for run in runs.values()) + FAR

        first = SIZES.index(start)
        for walk in (SIZES[first:], SIZES[:first][::-1]):
            misses = 0
            for size in walk:
                misses = 0 if is_near(size + "f") else misses + 1
                if misses == 2:
                    break
        best = sorted(runs, key=lambda size: runs[size].cost)[:2]
        for size in best:
            is_near(size[:2] + "a")
            if size[0] != size[1] and codec == "h264":
                is_near(size[1] + size[0] + "f")
        case = Case(self, codec, kbit, {}, [])
        case.add(runs)
        return case

    def cases(self, codec: str) -> Iterator[Case]:
        rates = np.geomspace(self.kbit_at(42) / 2, 1.5 * self.kbit_at(27), 5)
        start = "33"
        for kbit in rates if codec == "h264" else rates[1::2]:
            case = self.case(codec, round(kbit), start)
            start = min((size[:2] for size in case.runs if size[:2] in SIZES),
                        key=lambda size: case.runs[size + "f"].cost)
            yield case
