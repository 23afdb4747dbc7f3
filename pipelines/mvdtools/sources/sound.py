"""Where sound comes from."""

import os
import re

from ..command.errors import Failure
from ..command.guards import local_path
from ..lines.description import Words, element
from ..lines.gstreamer import Gst
from .feeders import looped_sound
from .media import describe, local_file
from .video import uri_of
from .wish import Wish

ALSA_NAME = re.compile(r"alsa:(.+)|((?:plug)?hw:.+)")


def microphone(name: str) -> Words:
    monitor = Gst.DeviceMonitor()
    monitor.add_filter("Audio/Source", None)
    devices = monitor.get_devices() or []
    for device in sorted(devices, key=lambda each: len(each.get_display_name())):
        source = device.create_element(None)
        own_name = source.find_property("device") and source.get_property("device")
        if own_name and (name == own_name or name.lower() in device.get_display_name().lower()):
            return element(source.get_factory().get_name(), device=own_name)
    names = ", ".join(f"'{device.get_display_name()}'" for device in devices) or "none"
    raise Failure(f"there is no microphone or file '{name}'; the microphones are: {names}")


def is_sound_file(name: str) -> bool:
    return "://" in name or os.path.exists(name)


def sound_source(name: str, wish: Wish) -> Words:
    """Ends in raw sound."""
    def read(**source: object) -> Words:
        return [*element("mvdread", wish.retrying | source, name="microphone"), "microphone.sound"]

    if name == "test":
        return element("audiotestsrc", wave="ticks", is_live=True)
    if name == "default":
        return read(source="autoaudiosrc")
    if found := ALSA_NAME.fullmatch(name):
        return read(source=" ".join(element("alsasrc", device=found[1] or found[2])))
    if not is_sound_file(name):
        return read(source=" ".join(microphone(name)))
    if (media := describe(name)) and not media.has_sound:
        raise Failure(f"'{name}' has no sound")
    if media is None and local_path(name) is None:
        return read(uri=uri_of(name))
    uri = looped_sound(name, wish) if wish.loops and local_file(name) else uri_of(name)
    return element("uridecodebin", uri=uri, caps="audio/x-raw", expose_all_streams=False)
