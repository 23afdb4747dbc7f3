"""What stock elements get wrong with real sources, and no launch line can mend."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from .gstreamer import Gst, on_caps
from .messages import DEEP_SAMPLES, warn


def time_http_camera(demuxer: Any) -> None:
    """Its pictures carry no times, so they get those at which they come."""
    # It would otherwise hold the pictures back, in case another kind of part came.
    demuxer.set_property("single-stream", True)
    owner = demuxer
    while owner is not None and not owner.find_property("source"):
        owner = owner.get_parent()
    source = owner and owner.get_property("source")
    if source and source.get_factory().get_name() == "souphttpsrc":
        source.set_property("do-timestamp", True)


def shorten_y4m_header(reader: Any) -> None:
    """y4mdec reads 80 bytes of it, and ffmpeg's is often longer. What goes, it does not heed."""
    def note(pad: Any, probed: Any) -> Any:
        pad.remove_probe(probed.id)
        buffer = probed.get_buffer()
        header, newline, rest = buffer.extract_dup(0, buffer.get_size()).partition(b"\n")
        kept = b" ".join(word for word in header.split(b" ") if not word.startswith(b"X"))
        if not newline or kept == header:
            return Gst.PadProbeReturn.OK
        pad.chain(Gst.Buffer.new_wrapped(kept + newline + rest))
        return Gst.PadProbeReturn.DROP

    reader.get_static_pad("sink").add_probe(Gst.PadProbeType.BUFFER, note)


def tell_of_deep_grey(converter: Any) -> None:
    """It may reduce the samples before mvdenc can say so."""
    def note(caps: Any) -> None:
        if (caps.get_string("format") or "").startswith("GRAY16"):
            warn(DEEP_SAMPLES.format(16))

    on_caps(converter, note)


MENDS = {"multipartdemux": time_http_camera, "y4mdec": shorten_y4m_header,
         "videoconvert": tell_of_deep_grey}


def mend_quirks(pipeline: Any) -> None:
    def note(member: Any) -> None:
        factory = member.get_factory()
        if factory and factory.get_name() in MENDS:
            MENDS[factory.get_name()](member)

    for member in pipeline.children:
        note(member)
    pipeline.connect("deep-element-added", lambda _top, _bin, member: note(member))


@contextmanager
def pacers_held(pipeline: Any) -> Iterator[None]:
    """For the start, when a clocksync gets its clock before its base time. With sync-to-first, a
    buffer that came between the two would wait for as long as the machine has been up.
    """
    pads = [each.get_static_pad("sink") for each in pipeline.children
            if each.find_property("sync-to-first") and each.get_property("sync-to-first")]
    blocks = Gst.PadProbeType.BLOCK | Gst.PadProbeType.BUFFER | Gst.PadProbeType.BUFFER_LIST
    probes = [pad.add_probe(blocks, lambda *_: Gst.PadProbeReturn.OK) for pad in pads]
    try:
        yield
    finally:
        for pad, probe in zip(pads, probes):
            pad.remove_probe(probe)
