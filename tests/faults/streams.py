"""Coded streams as lists of access units, and ways to damage them."""

import binascii
import re
from dataclasses import replace

from driver import HEIGHT, OUT, WIDTH, Run, output_of, scene, sender, source

UUID = bytes.fromhex("6d76649ae7414c5bb32f8d17c460a93e")
B_FRAMES = {
    "h264": "x264enc pass=quant quantizer=24 bframes=2 b-adapt=false key-int-max=12 threads=1",
    "h265": "x265enc qp=24 speed-preset=ultrafast key-int-max=12 "
            "option-string=bframes=2:b-adapt=0:log-level=error",
}


def units_caps(codec):
    return f"video/x-{codec},stream-format=byte-stream,alignment=au"


def coded_scene(codec, packing, frames=30, more="", layout="rows", **size):
    return output_of(f"{scene(frames, **size)} ! {sender(codec, packing, more, layout)} ! "
                     f"{units_caps(codec)}")


def coded_numbers(codec, packing, frames=30, more="", layout="rows", size=(WIDTH, HEIGHT), key=10):
    encoder = sender(codec, packing, more, layout, key)
    with Run(f"{source()} ! {encoder} ! {units_caps(codec)} ! {OUT}") as run:
        feed = run.feed()
        for frame in range(frames):
            feed.stereo(frame, size)
        feed.end()
        return run.finish()


def pictures_per_instant(packing):
    return 2 if packing == "alternate" else 1


def sei_messages(nal, header):
    body, at = nal[header:-1].replace(b"\0\0\3", b"\0\0"), 0
    while at < len(body):
        numbers = []
        for _ in range(2):
            digits = re.match(rb"\xff*.", body[at:], re.DOTALL)[0]
            numbers.append(sum(digits))
            at += len(digits)
        yield numbers[0], body[at:at + numbers[1]]
        at += numbers[1]


def sei_nal(unit, messages):
    body = b"".join(
        bytes([kind]) + b"\xff" * (len(payload) // 255) + bytes([len(payload) % 255]) + payload
        for kind, payload in messages
    )
    header = b"\x06" if "h264" in unit.caps else b"\x4e\x01"
    return b"\0\0\1" + header + re.sub(b"\0\0(?=[\0-\3])", b"\0\0\3", body + b"\x80")


def split(unit):
    """(What precedes the first slice but SEI, the SEI messages, the slices)"""
    h264 = "h264" in unit.caps
    before, messages = b"", []
    for found in re.finditer(b"\0\0\1(.*?)(?=\0+\0\1|\\Z)", unit.data, re.DOTALL):
        kind = found[1][0] & 31 if h264 else found[1][0] >> 1
        if kind < (6 if h264 else 32):
            return before, messages, unit.data[found.start():]
        if kind == (6 if h264 else 39):
            messages += sei_messages(found[1], 1 if h264 else 2)
        else:
            before += b"\0" + found[0]
    raise AssertionError("the unit has no slice")


def with_messages(unit, messages):
    before, _, slices = split(unit)
    return replace(unit, data=before + (sei_nal(unit, messages) if messages else b"") + slices)


def side_data(unit):
    return [payload[16:] for _, payload in split(unit)[1] if payload.startswith(UUID)]


def with_side_data(unit, payloads):
    others = [message for message in split(unit)[1] if not message[1].startswith(UUID)]
    return with_messages(unit, others + [(5, UUID + payload) for payload in payloads])


def sealed(body):
    return body + binascii.crc_hqx(body, 0xFFFF).to_bytes(2, "big")
