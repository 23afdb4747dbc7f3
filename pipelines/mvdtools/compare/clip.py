"""A short video in a scratch file, as I420 with no padding."""

from collections.abc import Iterable, Iterator
from contextlib import closing
from dataclasses import dataclass, replace
from fractions import Fraction
from pathlib import Path

import numpy as np

from ..command.errors import Failure
from ..lines.description import Words, chain, element
from ..lines.gstreamer import GstVideo
from ..pictures.frames import Frame, Samples, read_frames

Planes = list[Samples]


def planes_of(frame: Frame) -> Planes:
    info = GstVideo.VideoInfo.new_from_caps(frame.sample.get_caps())
    data = np.frombuffer(frame.sample.get_buffer().extract_dup(0, info.size), np.uint8)
    planes = []
    for index, step in enumerate((1, 2, 2)):
        height, width = -(-info.height // step), -(-info.width // step)
        rows = data[info.offset[index]:][: height * info.stride[index]].reshape(height, -1)
        planes.append(rows[:, :width])
    return planes


def read_planes(video: Words) -> Iterator[Planes]:
    with closing(read_frames(video)) as frames:
        yield from map(planes_of, frames)


@dataclass(frozen=True)
class Clip:
    """The width and the height are even."""

    path: Path
    width: int
    height: int
    rate: Fraction
    frames: int = 0

    def source(self) -> Words:
        luma = self.width * self.height
        parser = element(
            "rawvideoparse", width=self.width, height=self.height, format="i420",
            framerate=f"{self.rate.numerator}/{self.rate.denominator}", frame_size=luma * 3 // 2,
            plane_strides=f"<{self.width},{self.width // 2},{self.width // 2}>",
            plane_offsets=f"<0,{luma},{luma * 5 // 4}>",
        )
        return chain(element("filesrc", location=self.path, blocksize=luma * 3 // 2), parser)

    def __iter__(self) -> Iterator[Planes]:
        luma = self.width * self.height
        with self.path.open("rb") as file:
            while data := file.read(luma * 3 // 2):
                samples = np.frombuffer(data, np.uint8)
                chroma = samples[luma:].reshape(2, self.height // 2, -1)
                yield [samples[:luma].reshape(self.height, -1), chroma[0], chroma[1]]


def write_clip(path: Path, frames: Iterable[Planes], rate: Fraction) -> Clip:
    clip = Clip(path, 0, 0, rate)
    with path.open("wb") as file:
        for planes in frames:
            height, width = planes[0].shape
            if clip.frames > 0 and (width, height) != (clip.width, clip.height):
                raise Failure("the video changes its size; give one with --size")
            file.writelines(plane.tobytes() for plane in planes)
            clip = replace(clip, width=width, height=height, frames=clip.frames + 1)
    if clip.frames == 0:
        raise Failure("the video has no frames")
    return clip


def with_even_views(planes: Planes, views: int) -> Planes:
    """Drops a view's odd last column or row, which no stock layout could code."""
    height, width = planes[0].shape
    view = width // views
    if min(view, height) < 32:
        raise Failure(f"a view is {view}x{height}; the quarter-size layout needs 32x32 or more")
    return [
        np.hstack([plane[: height // 2 * 2 // step, x // step:][:, : view // 2 * 2 // step]
                   for x in range(0, views * view, view)])
        for plane, step in zip(planes, (1, 2, 2))
    ]


def store_video(video: Words, path: Path, views: int = 2) -> Clip:
    rate = Fraction(30)

    def frames() -> Iterator[Planes]:
        nonlocal rate
        with closing(read_frames(chain(video, ["videoconvert"]))) as source:
            for frame in source:
                info = GstVideo.VideoInfo.new_from_caps(frame.sample.get_caps())
                rate = Fraction(info.fps_n, info.fps_d) or rate
                yield with_even_views(planes_of(frame), views)

    return replace(write_clip(path, frames(), rate), rate=rate)
