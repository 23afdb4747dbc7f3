"""Keeps video at the size that it started with, for files that can have only one."""

from typing import Any

from .description import Words, chain, element
from .messages import warn
from .pipeline import Gst, Pipeline, on_caps

SHAPE = ("width", "height", "pixel-aspect-ratio")


def steady(name: str) -> Words:
    return chain(element("videoscale", name=name, add_borders=False),
                 element("capsfilter", name=f"{name}-size"),
                 element("capssetter", name=f"{name}-rest", replace=True))


def keep_steady(pipeline: Pipeline, name: str, even: bool = False) -> None:
    """For the elements of `steady`. With `even`, an odd side grows by one."""
    first, has_begun = "", False

    def begin(*_: Any) -> Any:
        """Until then the size may still change, as when videoflip learns of a rotation."""
        nonlocal has_begun
        has_begun = True
        return Gst.PadProbeReturn.REMOVE

    def note(given: Any) -> None:
        nonlocal first
        size = f"{given.get_value('width')}x{given.get_value('height')}"
        if has_begun:
            if size != first:
                warn(f"the video changes from {first} to {size}; a file has one size, so it is "
                     "scaled to the first")
            return
        first = size
        for side in ("width", "height") if even else ():
            given.set_value(side, given.get_value(side) + given.get_value(side) % 2)
        pipeline.find(f"{name}-rest").set_property("caps", Gst.Caps.from_string(given.to_string()))
        for field in [given.nth_field_name(k) for k in range(given.n_fields())]:
            if field not in SHAPE:
                given.remove_field(field)
        pipeline.find(f"{name}-size").set_property("caps", Gst.Caps.from_string(given.to_string()))

    on_caps(pipeline.find(name), note)
    pipeline.find(name).get_static_pad("sink").add_probe(Gst.PadProbeType.BUFFER, begin)
