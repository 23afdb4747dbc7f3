"""The line that --print gives. Secrets give way to the variables that are to hold them."""

import shlex
from collections.abc import Sequence

from ..command.messages import say
from ..command.secrecy import secrets_in
from .description import Words

SECRET_PROPERTIES = {"key": "MVD_SRTP_KEY", "token": "MVD_WEB_TOKEN"}


def for_shell(word: str, variables: dict[tuple[str, str], str]) -> str:
    """`variables` has the name for each kind of secret and its value, and is added to."""
    name, equals, value = word.partition("=")
    quote = '"' if value.startswith('"') else ""
    value = value[1:-1] if quote else value
    places = secrets_in(value)
    if name in SECRET_PROPERTIES and equals:
        places = [(0, len(value), SECRET_PROPERTIES[name])]
    if not places:
        return word if word == "!" else shlex.quote(word)
    # GStreamer gets the value in quotes, whatever the variable holds.
    line, plain, at = "", f'{name}="', 0
    for start, end, kind in places:
        others = sum(each == kind for each, _ in variables)
        variable = variables.setdefault((kind, value[start:end]),
                                        f"{kind}_{others + 1}" if others else kind)
        # The shell refuses to go on without it. An empty key would turn encryption off.
        line += f'{shlex.quote(plain + value[at:start])}"${{{variable}:?}}"'
        plain, at = "", end
    return line + shlex.quote(f'{value[at:]}"')


def print_line(words: Words, feeders: Sequence[tuple[int, list[str]]] = ()) -> None:
    """Each feeder is a descriptor from which the pipeline reads, and the program that fills it."""
    variables: dict[tuple[str, str], str] = {}
    line = " ".join(["gst-launch-1.0", "-e", *["-q"] * ("uri=-" in words),
                     *(for_shell(word, variables) for word in words)])
    for descriptor, program in feeders:
        line = f"{shlex.join(program)} | {{ {line}; }} {descriptor}<&0"
    print(line)
    if variables:
        say(f"Before you run it, set {' and '.join(variables.values())}. "
            "Within an address, write any of @ / # & as %XX.")
