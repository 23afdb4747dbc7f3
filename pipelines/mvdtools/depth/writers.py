"""The files in which a receiver keeps depth."""

from abc import ABC, abstractmethod
from contextlib import ExitStack
from pathlib import Path

from PIL import Image

from ..description import chain, element
from ..errors import Failure
from ..messages import warn
from ..numbered import pattern_of
from ..pipeline import Gst, Pipeline
from ..transports.files import file_sink
from .cloud import check_metric, write_cloud
from .maps import MAP_CAPS, Instant, Meaning, buffer_of, resized

MOST_WAITING = 8  # Maps, for FFV1's encoder.


class Writer(ABC):
    def __init__(self, name: str) -> None:
        self.name = name
        self.is_full = False

    def check(self, meaning: Meaning) -> None:
        """Before each instant."""
        if meaning.units != "millimetres":
            kind = (f"disparity, in steps of {meaning.disparity_scale:g} pixels"
                    if meaning.units == "disparity" else "inverse distance")
            warn(f"'{self.name}' holds {kind}, not millimetres")

    @abstractmethod
    def take(self, instant: Instant) -> None:
        pass

    @abstractmethod
    def finish(self) -> None:
        """It may be called again."""


class Pictures(Writer):
    """A file for each instant, counted from 0; with no pattern, for the first that has depth."""

    def __init__(self, name: str) -> None:
        super().__init__(name)
        self._pattern, self._count = pattern_of(name), 0

    def write(self, path: Path, instant: Instant) -> None:
        # A live stream leaves no time for a higher level.
        Image.fromarray(instant.values.astype("<u2")).save(path, "PNG", compress_level=1)

    def take(self, instant: Instant) -> None:
        if self._pattern:
            self.write(self._pattern.path(self._count), instant)
            self._count += 1
        elif instant.values.any():
            self.write(Path(self.name), instant)
            self.is_full = True

    def finish(self) -> None:
        if not self._pattern and not self.is_full:
            raise Failure(f"every map was empty, so '{self.name}' is not written")


class Clouds(Pictures):
    def check(self, meaning: Meaning) -> None:
        check_metric(meaning)

    def write(self, path: Path, instant: Instant) -> None:
        write_cloud(path, instant)


class Video(Writer):
    """FFV1, with the stream's times."""

    def __init__(self, name: str) -> None:
        super().__init__(name)
        self._playing = ExitStack()
        self._pipeline: Pipeline | None = None
        self._shape: tuple[int, ...] = ()

    def _open(self, first: Instant) -> Pipeline:
        height, width = self._shape = first.values.shape
        caps = first.sample.get_caps()
        _, frames, seconds = caps.get_structure(0).get_fraction("framerate")
        source = element("appsrc", name="maps", format="time", max_bytes=0,
                         caps=f"{MAP_CAPS},width={width},height={height},"
                              f"framerate={frames}/{seconds or 1}")
        return self._playing.enter_context(Pipeline(chain(
            source, element("avenc_ffv1", gop_size=1), ["matroskamux"], file_sink(self.name))))

    def take(self, instant: Instant) -> None:
        pipeline = self._pipeline = self._pipeline or self._open(instant)
        if instant.values.shape != self._shape:
            warn(f"the maps change their size; '{self.name}' has one, so they are scaled to it")
        buffer = buffer_of(resized(instant.values, self._shape).astype("<u2"),
                           instant.sample.get_buffer())
        buffer.pts = instant.sample.get_segment().to_running_time(Gst.Format.TIME, buffer.pts)
        inlet = pipeline.find("maps")
        inlet.emit("push-buffer", buffer)
        # An appsrc that blocks would do so for ever, once the disk is full.
        try:
            while pipeline.poll(0) and inlet.get_property("current-level-buffers") > MOST_WAITING:
                pipeline.poll(5 * Gst.MSECOND)
        except Failure:
            self._pipeline = None  # It would never come to its end.
            raise

    def finish(self) -> None:
        pipeline, self._pipeline = self._pipeline, None
        with self._playing:
            if pipeline is not None:
                pipeline.find("maps").emit("end-of-stream")
                while pipeline.poll():
                    pass


WRITERS: dict[str, type[Writer]] = {".png": Pictures, ".mkv": Video, ".ply": Clouds}


def writer_for(name: str) -> Writer:
    kind = None if "://" in name else WRITERS.get(Path(name).suffix.lower())
    if kind is None:
        raise Failure(f"cannot tell how to write depth to '{name}'; use a name such as "
                      "depth/%04d.png, depth.mkv or cloud.ply")
    if kind is Video and pattern_of(name):
        raise Failure(f"'{name}' is a pattern, but one .mkv file holds all the maps")
    return kind(name)
