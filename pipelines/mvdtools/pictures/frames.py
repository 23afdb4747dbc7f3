"""Video frames as arrays."""

import math
from collections.abc import Generator
from contextlib import closing
from dataclasses import dataclass
from itertools import islice
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..lines.description import Words, chain, element
from ..lines.gstreamer import Gst, GstVideo
from ..lines.pipeline import POLL_NS, Pipeline

Samples = NDArray[np.uint8]


@dataclass(frozen=True)
class Frame:
    sample: Any
    luma: Samples

    @property
    def seconds(self) -> float:
        """How long it is shown; a thirtieth of a second if the video does not say."""
        duration = self.sample.get_buffer().duration
        return float(duration / Gst.SECOND) if 0 < duration < Gst.CLOCK_TIME_NONE else 1 / 30

    def rgb(self) -> Samples:
        height, width = self.luma.shape
        caps = Gst.Caps.from_string(f"video/x-raw,format=RGBx,width={width},height={height}")
        converted = GstVideo.video_convert_sample(self.sample, caps, Gst.CLOCK_TIME_NONE)
        return first_plane(converted, 4).reshape(height, width, 4)[:, :, :3]


def first_plane(sample: Any, bytes_per_pixel: int) -> Samples:
    info = GstVideo.VideoInfo.new_from_caps(sample.get_caps())
    stride = info.stride[0]
    data = np.frombuffer(sample.get_buffer().extract_dup(0, stride * info.height), np.uint8)
    return data.reshape(info.height, stride)[:, : info.width * bytes_per_pixel]


def read_samples(video: Words, caps: str) -> Generator[Any, None, None]:
    sink = element("appsink", name="frames", sync=False, max_buffers=2)
    with Pipeline(chain(video, element("capsfilter", caps=caps), sink)) as pipeline:
        frames = pipeline.find("frames")
        while True:
            sample = frames.emit("try-pull-sample", POLL_NS)
            if sample is not None:
                yield sample
            elif not pipeline.poll():
                return


def read_frames(video: Words) -> Generator[Frame, None, None]:
    with closing(read_samples(video, "video/x-raw,format=I420")) as samples:
        yield from (Frame(sample, first_plane(sample, 1)) for sample in samples)


def frame_of(video: Words, index: int) -> Frame:
    with closing(read_frames(video)) as frames:
        return next(islice(frames, index, None))


def luma_error(a: Frame, b: Frame) -> float:
    """The mean of the squared differences."""
    return float(np.square(a.luma.astype(np.int32) - b.luma).mean())


def psnr(mean_squared_error: float) -> float:
    return 10 * math.log10(255**2 / mean_squared_error) if mean_squared_error > 0 else math.inf
