"""Checks what the user has set on an element."""

from collections.abc import Mapping
from typing import Any

from ..command.errors import Failure
from .gstreamer import GLib, GObject, Gst


def check_properties(factory: str, properties: Mapping[str, str]) -> None:
    """Refuses what GStreamer would refuse without saying why, or would pass over with a warning."""
    made = Gst.ElementFactory.make(factory)
    if made is None:
        raise Failure(f"GStreamer cannot find {factory}; add its folder to GST_PLUGIN_PATH")
    for name, value in properties.items():
        spec = made.find_property(name)
        if spec is None:
            raise Failure(f"{factory} has no property '{name}'; see gst-inspect-1.0 {factory}")
        if spec.value_type.is_a(GObject.TYPE_ENUM):
            choices = nicks_of(type(made.get_property(name)))
            if value not in choices:
                raise Failure(f"{name} is '{value}'; it must be one of {', '.join(choices)}")
        elif spec.value_type.is_a(Gst.Element.__gtype__):
            check_element(name, value)
        elif hasattr(spec, "minimum") and not within(value, spec.minimum, spec.maximum):
            kind = "a whole number" if isinstance(spec.minimum, int) else "a number"
            raise Failure(
                f"{name} is '{value}'; it must be {kind} from {spec.minimum} to {spec.maximum}"
            )


def check_element(name: str, description: str) -> None:
    try:
        Gst.parse_launch_full(description, None, Gst.ParseFlags.FATAL_ERRORS)
    except GLib.Error as error:
        missing = error.matches(Gst.parse_error_quark(), Gst.ParseError.NO_SUCH_ELEMENT)
        hint = "; it is not installed, or has no device here" if missing else ""
        raise Failure(f"{name}: {error.message}{hint}") from None


def nicks_of(enumeration: Any) -> list[str]:
    # From PyGObject 3.52 on, it is one of Python's own enumerations.
    members = getattr(enumeration, "__members__", None) or enumeration.__enum_values__
    return [member.value_nick for member in members.values()]


def within(text: str, least: float, most: float) -> bool:
    try:
        return least <= type(least)(text) <= most
    except ValueError:
        return False
