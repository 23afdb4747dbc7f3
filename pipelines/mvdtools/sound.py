"""Sound: where it comes from, and how it is coded. Between pipelines it is raw, in one format."""

import os
import re

from .description import Words, chain, element
from .errors import Failure
from .media import describe
from .pipeline import Gst
from .sources import uri_of

RATE = 48000
RAW_CAPS = f"audio/x-raw,format=S16LE,layout=interleaved,rate={RATE},channels=2"
BYTES_A_SECOND = 4 * RATE
# avenc_aac starts with this much silence, and no timestamp allows for it.
AAC_DELAY_NS = 1024 * Gst.SECOND // RATE
OPUS_DELAY_NS = 312 * Gst.SECOND // RATE
ALSA_NAME = re.compile(r"alsa:(.+)|((?:plug)?hw:.+)")


def as_raw() -> Words:
    return chain(["audioconvert"], ["audioresample"], element("capsfilter", caps=RAW_CAPS))


def unbroken() -> Words:
    # Players that count samples would otherwise drift from the picture at each gap.
    return chain(element("audiorate", tolerance=10 * Gst.MSECOND), ["audioconvert"])


def aac(kbit: int) -> Words:
    return chain(unbroken(), element("avenc_aac", bitrate=1000 * kbit), ["aacparse"])


def opus(kbit: int) -> Words:
    return chain(unbroken(), element("opusenc", bitrate=1000 * kbit))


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


def sound_source(name: str) -> Words:
    """Ends in raw sound."""
    if name == "test":
        return element("audiotestsrc", wave="ticks", is_live=True)
    if name == "default":
        return ["autoaudiosrc"]
    if found := ALSA_NAME.fullmatch(name):
        return element("alsasrc", device=found[1] or found[2])
    if is_sound_file(name):
        if (media := describe(name)) and not media.has_sound:
            raise Failure(f"'{name}' has no sound")
        return element("uridecodebin", uri=uri_of(name), caps="audio/x-raw",
                       expose_all_streams=False)
    return microphone(name)
