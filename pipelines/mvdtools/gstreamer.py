"""GStreamer, started."""

from collections.abc import Callable
from typing import Any

import gi

gi.require_version("Gst", "1.0")
gi.require_version("GstVideo", "1.0")
from gi.repository import GLib, GObject, Gst, GstVideo  # noqa: E402

__all__ = ["GLib", "GObject", "Gst", "GstVideo", "on_caps"]

Gst.init(None)


def on_caps(member: Any, action: Callable[[Any], None]) -> None:
    """Calls it with the structure of each caps that `member` is about to get."""
    def note(_pad: Any, probed: Any) -> Any:
        if probed.get_event().type == Gst.EventType.CAPS:
            caps = probed.get_event().parse_caps()
            action(Gst.Structure.new_from_string(caps.to_string()))
        return Gst.PadProbeReturn.OK

    member.get_static_pad("sink").add_probe(Gst.PadProbeType.EVENT_DOWNSTREAM, note)
