"""The kinds of value that options take."""

import math
import re
from argparse import ArgumentTypeError
from fractions import Fraction

MOST_QP = 50  # Of x264enc.
MOST_RENDERED = 128  # Of mvdsynth.


def positive(text: str) -> int:
    if not text.isdecimal() or not 0 < int(text) < 2**31 - 1:
        raise ArgumentTypeError(f"'{text}' is not a whole number from 1 to {2**31 - 2}")
    return int(text)


def size(text: str) -> tuple[int, int]:
    width, cross, height = text.partition("x")
    if not cross:
        raise ArgumentTypeError(f"'{text}' is not WIDTHxHEIGHT, such as 1280x480")
    return positive(width), positive(height)


def frame_rate(text: str) -> Fraction:
    try:
        rate = Fraction(text).limit_denominator(1001)
    except (ValueError, ZeroDivisionError):
        rate = Fraction(0)
    if not 0 < rate <= 1000:
        raise ArgumentTypeError(f"'{text}' is no frame rate up to 1000, such as 30 or 30000/1001")
    return rate


def real(text: str) -> float:
    try:
        if math.isfinite(value := float(text)):
            return value
    except ValueError:
        pass
    raise ArgumentTypeError(f"'{text}' is no number")


def steps_a_metre(text: str) -> float:
    """RealSense's library states the reciprocal, and no camera's step is over a metre."""
    if real(text) <= 0:
        raise ArgumentTypeError(f"'{text}' is not above 0, such as 5000 or 0.0001")
    return round(max(real(text), 1 / real(text)), 3)


def intrinsics(text: str) -> list[float]:
    values = [real(word) for word in text.split(",")]
    if len(values) not in (1, 4) or min(values) <= 0:
        raise ArgumentTypeError(f"'{text}' is not FX,FY,CX,CY or FX, in pixels and above 0, such "
                                "as 525,525,319.5,239.5")
    return values


def positions(text: str) -> str:
    places = [real(word) for word in text.split(",")]
    if any(later <= place for place, later in zip(places, places[1:])):
        raise ArgumentTypeError(f"'{text}' does not rise from left to right, as 0,1,2.5 does")
    return ",".join(map(str, places))


def position(text: str) -> float:
    if abs(real(text)) > 2000:
        raise ArgumentTypeError(f"'{text}' is not from -2000 to 2000")
    return real(text)


def z_range(text: str) -> list[float]:
    """Some of MPEG's sequences look along -z."""
    planes = [abs(real(word)) for word in text.split(",")]
    if len(planes) != 2 or not 0 < planes[0] < planes[1]:
        raise ArgumentTypeError(f"'{text}' is not NEAR,FAR, such as 448.25,11206.28")
    return planes


def quilt(text: str) -> tuple[int, int]:
    columns, cross, rows = text.lower().partition("x")
    if not cross or not 2 <= positive(columns) * positive(rows) <= MOST_RENDERED:
        raise ArgumentTypeError(f"'{text}' is not COLUMNSxROWS of 2 to {MOST_RENDERED} views, such "
                                "as 8x6")
    return int(columns), int(rows)


def assignment(text: str) -> tuple[str, str]:
    name, equals, value = text.partition("=")
    if not name or not equals:
        raise ArgumentTypeError(f"'{text}' is not NAME=VALUE")
    return name, chain_of_elements(value) if name in ("encoder", "decoder") else value


def assignments(text: str) -> list[tuple[str, str]]:
    return [assignment(word) for word in text.split() or [text]]


def ladder(text: str, most: int) -> list[int]:
    values = sorted({positive(word.strip()) for word in text.split(",")})
    if len(values) < 2 or values[-1] > most:
        raise ArgumentTypeError(f"'{text}' is not two or more different numbers up to {most}")
    return values


def quantisers(text: str) -> list[int]:
    return ladder(text, MOST_QP)


def bitrates(text: str) -> list[int]:
    return ladder(text, 50000)


def floor_rate(text: str) -> int:
    if not 10 <= positive(text) <= 100000:
        raise ArgumentTypeError(f"'{text}' is not from 10 to 100000")
    return int(text)


def group_size(text: str) -> int:
    if not 2 <= positive(text) <= 255:
        raise ArgumentTypeError(f"'{text}' is not from 2 to 255")
    return int(text)


def secret_key(text: str) -> str:
    if not text.strip():
        raise ArgumentTypeError("it is empty")
    return text.strip()


def port(text: str) -> int:
    if positive(text) > 65535:
        raise ArgumentTypeError(f"'{text}' is not a port from 1 to 65535")
    return int(text)


def stun_server(text: str) -> str:
    found = re.fullmatch(r"(?:stun:(?://)?)?([\w.-]+|\[[0-9a-f:]+\])(:\d+)?", text, re.IGNORECASE)
    if text and not found:
        raise ArgumentTypeError(f"'{text}' is not HOST:PORT")
    return f"stun://{found[1]}{found[2] or ':3478'}" if found else ""


def turn_server(text: str) -> str:
    if text and not re.fullmatch(r"turns?://[^\s:@/]+:[^\s@/]+@[^\s@/<>,]+", text):
        raise ArgumentTypeError(
            "it must be turn://USER:PASSWORD@HOST:PORT, with %XX for any @ or /")
    return text


def seconds(text: str) -> int:
    return 0 if text == "0" else positive(text)


def segment_length(text: str) -> float:
    if not 1 <= real(text) <= 1000000:
        raise ArgumentTypeError(f"'{text}' is not from 1 to 1000000 seconds")
    return real(text)


def chain_of_elements(text: str) -> str:
    """GStreamer makes no element of a chain that starts or ends in caps."""
    links = [part.strip() for part in text.split("!")]
    first, last = (bool(re.match(r"['\"]?\w+/", part)) for part in (links[0], links[-1]))
    return "identity ! " * first + text + " ! identity" * last
