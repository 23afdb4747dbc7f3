"""Pipelines as lists of gst-launch words, so that what is run can be printed."""

import re
import shlex
from collections.abc import Mapping
from dataclasses import dataclass, field

from .messages import PASSWORD
from .passwords import KEY_VARIABLE, VARIABLE

Words = list[str]


@dataclass(frozen=True)
class Sink:
    """The end of a pipeline."""

    video: Words
    sound: Words = field(default_factory=list)  # Takes raw sound; empty if none can go there.
    sound_delay_ns: int = 0  # What its encoder adds.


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


def fan_out(branches: list[Words], name: str = "copies") -> Words:
    """Gives every branch the same stream."""
    if len(branches) == 1:
        return branches[0]
    words = element("tee", name=name)
    for branch in branches:
        words += chain([f"{name}."], ["queue"], branch)
    return words


def for_shell(word: str) -> str:
    """A password gives way to the variable that is to hold it."""
    if word.startswith("user-pw="):
        return f'user-pw="${VARIABLE}"'
    if word.startswith("key="):
        return f'key="${KEY_VARIABLE}"'
    if found := PASSWORD.search(word):
        before, after = word[:found.end(1)], word[found.end():]
        return f'{shlex.quote(before)}"${VARIABLE}"{shlex.quote(after)}'
    return word if word == "!" else shlex.quote(word)


def command_line(words: Words) -> str:
    return " ".join(["gst-launch-1.0", "-e", *map(for_shell, words)])
