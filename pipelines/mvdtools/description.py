"""Pipelines as lists of gst-launch words, so that what is printed is exactly what is run."""

import re
import shlex
from collections.abc import Mapping

Words = list[str]


def element(factory: str, properties: Mapping[str, object] | None = None, **more: object) -> Words:
    """In keywords an underscore stands for a hyphen. No value is ever read as pipeline syntax."""
    named = {name.replace("_", "-"): value for name, value in more.items()}
    assignments = (named | dict(properties or {})).items()
    return [factory, *(f"{name}={escaped(value)}" for name, value in assignments)]


def escaped(value: object) -> str:
    text = str(value).lower() if isinstance(value, bool) else str(value)
    if re.fullmatch(r"[\w./:%+-]+", text):
        return text
    return '"' + re.sub(r'(["\\])', r"\\\1", text) + '"'


def chain(*parts: Words) -> Words:
    """Links the parts in order. Empty ones are left out."""
    words: Words = []
    for part in filter(None, parts):
        words += ["!", *part] if words else part
    return words


def fan_out(branches: list[Words]) -> Words:
    """Gives every branch the same stream."""
    if len(branches) == 1:
        return branches[0]
    words = element("tee", name="copies")
    for branch in branches:
        words += chain(["copies."], ["queue"], branch)
    return words


def command_line(words: Words) -> str:
    quoted = (word if word == "!" else shlex.quote(word) for word in words)
    return " ".join(["gst-launch-1.0", "-e", *quoted])
