"""Pipelines as lists of gst-launch words, so that what is run can be printed."""

import re
from collections.abc import Mapping

Words = list[str]


def element(factory: str, properties: Mapping[str, object] | None = None, **more: object) -> Words:
    """In keywords an underscore stands for a hyphen. No value is ever read as pipeline syntax."""
    named = {name.replace("_", "-"): value for name, value in more.items()}
    assignments = (named | dict(properties or {})).items()
    return [factory, *(f"{name}={escaped(value)}" for name, value in assignments)]


def given(**properties: object) -> dict[str, object]:
    """Those that are not None, empty, zero or false."""
    return {name.replace("_", "-"): value for name, value in properties.items() if value}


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


def fan_out(branches: list[Words], name: str) -> Words:
    """Gives every branch the same stream, in one thread. So none may wait for another."""
    if len(branches) == 1:
        return branches[0]
    return element("tee", name=name) + [word for branch in branches
                                        for word in chain([f"{name}."], branch)]
