"""Options from a file, as a service keeps them. Each line is NAME = VALUE, or a flag's NAME."""

import codecs
import re
from argparse import Action, ArgumentParser, BooleanOptionalAction, Namespace
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from .secrecy import keep_secrets_of

MOST_BYTES = 1 << 20
LINE = re.compile(r"-*([\w-]+)(?:\s*[=:]\s*|\s+|$)(.*)")
TRUTHS = {"": True, "true": True, "yes": True, "on": True, "1": True,
          "false": False, "no": False, "off": False, "0": False}


class Mistake(Exception):
    pass


def add_config_option(parser: Any) -> None:
    parser.add_argument(
        "--config", type=Path, metavar="FILE",
        help="take options from this file, one NAME = VALUE to a line; the command line comes "
        "first")


def text_of(path: Path) -> str:
    try:
        with path.open("rb") as file:
            data = file.read(MOST_BYTES + 1)
        if len(data) > MOST_BYTES:
            raise Mistake(f"'{path}' is over {MOST_BYTES >> 20} MB, so it is no file of options")
        is_wide = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
        return data.decode("utf-16" if is_wide else "utf-8-sig")
    except OSError as error:
        raise Mistake(f"cannot read '{path}': {error.strerror}") from None
    except UnicodeError:
        raise Mistake(f"'{path}' is not text in UTF-8; save it as that") from None


def entries_of(path: Path) -> Iterator[tuple[str, str, str]]:
    """The place, for messages, and the name and the value."""
    for number, line in enumerate(map(str.strip, text_of(path).splitlines()), 1):
        if not line or line.startswith(("#", ";")):
            continue
        place = f"line {number} of '{path}'"
        if (found := LINE.fullmatch(line)) is None:
            raise Mistake(f"{place} is not NAME = VALUE")
        quoted = re.fullmatch(r"""(["'])(.*)\1""", found[2])
        yield place, found[1].lower().replace("_", "-"), quoted[2] if quoted else found[2]


def words_for(action: Action, place: str, name: str, value: str) -> list[str]:
    if action.nargs != 0:
        if not value:
            raise Mistake(f"{place} gives {name} no value")
        return [f"--{name}={value}"]
    if value.lower() not in TRUTHS:
        raise Mistake(f"{place} gives the flag {name} a value that is neither true nor false")
    if TRUTHS[value.lower()]:
        return [f"--{name}"]
    others = [each for each in action.option_strings if each != f"--{name}"]
    return others if isinstance(action, BooleanOptionalAction) else []


def actions_in(words: list[str], parser: ArgumentParser) -> set[Action]:
    """Those that a command line has, and those that they rule out."""
    names = {word.partition("=")[0] for word in words}
    given = {action for action in parser._actions if names & {*action.option_strings}}
    return given.union(*(group._group_actions for group in parser._mutually_exclusive_groups
                         if given & {*group._group_actions}))


def words_in(path: Path, parser: ArgumentParser, given: set[Action]) -> list[str]:
    """The file's options, but for the `given`. Its other entries become the defaults of the
    parser's arguments.
    """
    # argparse has no public list of a parser's arguments.
    actions = {name.lstrip("-").lower(): action for action in parser._actions
               for name in action.option_strings or [str(action.metavar)]
               if action.dest not in ("help", "version", "config")}
    words = []
    for place, name, value in entries_of(path):
        keep_secrets_of([value])
        if (action := actions.get(name)) is None:
            raise Mistake(f"{place} names '{name}', which is no option; see --help")
        if action.option_strings:
            # Of two values for one property, the later counts.
            is_property = "=" in str(action.metavar)
            rival = actions.get(value.partition("=")[0].strip()) if is_property else action
            words += words_for(action, place, name, value) * (rival not in given)
        elif not value or (action.default is not None and action.nargs != "+"):
            raise Mistake(f"{place} gives {name} {'a second' if value else 'no'} value")
        else:
            action.required = False
            action.default = [*(action.default or []), value] if action.nargs == "+" else value
    return words


def parse(parser: ArgumentParser, words: list[str]) -> Namespace:
    first = ArgumentParser(parser.prog, add_help=False, allow_abbrev=False)
    add_config_option(first)
    path = first.parse_known_args(words)[0].config
    try:
        own = words_in(path, parser, actions_in(words, parser)) if path else []
        return parser.parse_args([*own, *words])
    except Mistake as error:
        parser.error(str(error))
