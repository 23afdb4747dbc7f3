"""Takes depth out of restored video, for files and for the picture.

Whether a stream has depth shows only once it plays, and changes when its sender does. So mvdsplit
has a pipeline of its own, and gets only the instants for which it is needed.
"""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from typing import Any

from ..description import Words, chain, element
from ..errors import Failure
from ..pipeline import Gst, Pipeline
from ..taps import UNTIMED
from .colours import Painter
from .maps import Instant, Meaning, array_in, buffer_of
from .writers import Writer

ESTIMATE_SCALE = 1 / 16  # mvdsplit's default.


class DepthTap:
    def __init__(self, writers: list[Writer], view: int, paints: bool | None,
                 has_other_use: bool) -> None:
        """With `paints` None, it does so while the stream has depth.

        Unless the video `has_other_use`, it ends once the writers are full.
        """
        self._writers, self._view, self._paints = writers, view, paints
        self._has_other_use = has_other_use
        self._painter = Painter()
        self._is_over = False
        self._splitting = Pipeline(
            element("mvdsplit", name="split")
            + chain([f"split.view_{view}"], ["videoconvert"],
                    element("appsink", UNTIMED, name="view", caps="video/x-raw,format=RGB"))
            + chain([f"split.depth_{view}"], element("appsink", UNTIMED, name="map")))
        self._split = self._splitting.find("split")

    @staticmethod
    def before(rest: Words) -> Words:
        """Follows mvddec."""
        return chain(element("identity", name="depth"), rest)

    @contextmanager
    def serving(self, pipeline: Pipeline) -> Iterator[None]:
        def note(pad: Any, probed: Any) -> Any:
            try:
                if probed.type & Gst.PadProbeType.BUFFER:
                    passes = not self._is_over and self._take(pipeline, pad, probed.get_buffer())
                else:
                    passes = self._note(pipeline, pad, probed.get_event())
            except (Failure, OSError) as error:
                self._is_over, passes = True, False
                pipeline.fail(str(error))
            return Gst.PadProbeReturn.OK if passes else Gst.PadProbeReturn.DROP

        def hide_lateness(_pad: Any, probed: Any) -> Any:
            """mvddec would leave out instants for a slow window, and so for the files too."""
            is_hidden = probed.get_event().type == Gst.EventType.QOS and not all(
                writer.is_full for writer in self._writers)
            return Gst.PadProbeReturn.DROP if is_hidden else Gst.PadProbeReturn.OK

        kinds = Gst.PadProbeType.BUFFER | Gst.PadProbeType.EVENT_DOWNSTREAM
        outlet = pipeline.find("depth").get_static_pad("src")
        outlet.add_probe(kinds, note)
        outlet.add_probe(Gst.PadProbeType.EVENT_UPSTREAM, hide_lateness)
        with self._splitting:
            yield
        # A window that is closed, or an error, leaves no time for the stream's end.
        for writer in self._writers:
            with suppress(Failure):
                writer.finish()

    def _is_painting(self, stats: dict[str, Any]) -> bool:
        return bool(stats.get("depth-views")) if self._paints is None else self._paints

    def _note(self, pipeline: Pipeline, pad: Any, event: Any) -> bool:
        """True if the event is to go on."""
        self._split.get_static_pad("sink").send_event(event)
        if event.type == Gst.EventType.EOS and not self._is_over:
            for writer in self._writers:
                writer.finish()
        if event.type == Gst.EventType.CAPS:
            stats = pipeline.stats("receiver")
            if self._is_painting(stats):
                offer(pad, painted_caps(event.parse_caps(), stats))
                return False
        return True

    def _meaning(self, stats: dict[str, Any]) -> Meaning:
        if "views" not in stats:
            raise Failure("the stream is not from an mvd sender, so it has no depth")
        if self._view >= stats["views"]:
            raise Failure(f"--depth-view is {self._view}, but the stream's views are 0 to "
                          f"{stats['views'] - 1}")
        meaning = Meaning.of(stats)
        if stats["depth-views"]:
            return meaning
        if stats["views"] == 1:
            raise Failure("the stream has no depth, and none can be estimated from its only view; "
                          "give the sender --depth")
        return replace(meaning, units="millimetres" if meaning.knows_rig else "disparity",
                       disparity_scale=ESTIMATE_SCALE)

    def _instant(self, buffer: Any, meaning: Meaning) -> Instant:
        """With no queue in the way, both parts are there once mvdsplit returns."""
        self._split.set_property("millimetres", meaning.units == "millimetres")
        flow = self._split.get_static_pad("sink").chain(buffer)
        self._splitting.poll(0)
        view, values = (self._splitting.find(name).emit("try-pull-sample", 0)
                        for name in ("view", "map"))
        if view is None or values is None:
            raise Failure(f"mvdsplit gave no depth ({flow.value_nick})")
        return Instant(array_in(view), array_in(values), meaning, values)

    def _take(self, pipeline: Pipeline, pad: Any, buffer: Any) -> bool:
        """True if the buffer is to go on."""
        stats = pipeline.stats("receiver")
        is_painting = self._is_painting(stats)
        caps = pipeline.find("depth").get_static_pad("sink").get_current_caps()
        if self._paints is not False:
            offer(pad, painted_caps(caps, stats) if is_painting else caps)
        writers = [writer for writer in self._writers if not writer.is_full]
        if not (writers or is_painting):
            return True
        meaning = self._meaning(stats)
        for writer in writers:
            writer.check(meaning)
        instant = self._instant(buffer, meaning)
        for writer in writers:
            writer.take(instant)
        if not self._has_other_use and all(writer.is_full for writer in writers):
            self._is_over = True
            pipeline.cut_short()
        if is_painting:
            pad.get_peer().chain(buffer_of(self._painter.paint(instant), buffer))
        return not is_painting


def painted_caps(caps: Any, stats: dict[str, Any]) -> Any:
    given = caps.get_structure(0)
    width = 2 * given.get_value("width") // stats.get("views", 1)
    fields = [f"video/x-raw,format=RGB,width={width},height={given.get_value('height')}"]
    for name in ("framerate", "pixel-aspect-ratio"):
        is_there, above, below = given.get_fraction(name)
        fields += [f"{name}={above}/{below}"] * is_there
    return Gst.Caps.from_string(",".join(fields))


def offer(pad: Any, caps: Any) -> None:
    """To the pad's peer, unless it has them."""
    peer = pad.get_peer()
    if not (peer.has_current_caps() and peer.get_current_caps().is_equal(caps)):
        peer.send_event(Gst.Event.new_caps(caps))
