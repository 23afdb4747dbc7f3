#!/usr/bin/python3
"""What a browser gets over bad links, from our sender and from Chromium's own WebRTC.

Run it after `tools/setup tests`, on a quiet machine. Both send the rendered scene at a ceiling of
2048 kbit/s, through a relay on loopback with 25 ms each way. Losses hit every kind of packet, both
ways. A frame is on time within 150 ms of the camera, beyond the path's own delay.
"""

import argparse
import base64
import math
import os
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
from PIL import Image

ROOT = Path(__file__).resolve().parents[2]
sys.path[:0] = [str(ROOT / "tests" / folder) for folder in ("system", "web")]
from browser import Browser, chromium, served  # noqa: E402
from path import ThinRelay, opened_through  # type: ignore[import]  # noqa: E402

WIDTH, HEIGHT, RATE, CLIP_FRAMES, SECONDS, UNJUDGED = 1280, 320, 30, 90, 20, 4
ONE_WAY, ON_TIME = 0.025, 0.15
# A frame's number stands in squares along its top, one for each bit.
BITS, SQUARE, SAMPLED = 11, 32, 15


def silent(period: float, length: float) -> Callable[[float], float]:
    return lambda at: max(at, at - at % period + length)


LINKS: dict[str, dict[str, Any]] = {
    "steady": {"kbit": 1500},
    "falls to 400": {"kbit": lambda at: 400 if 9 < at < 16 else 1500},
    "loses 3%": {"kbit": 1500, "loss": 0.03},
    "silent for 90 ms in 500": {"kbit": 4000, "resumes": silent(0.5, 0.09)},
    "fades, in turns of 50 ms": {"kbit": lambda at: 3000 + 2000 * math.cos(at / 1.5),
                                 "resumes": silent(0.05, 0.0375)},
}

WATCH = f"""
    window.shown = [];
    window.note = (luma, width, height) => {{
      const at = (x) => luma[Math.floor({SQUARE / 2 / HEIGHT} * height) * width
                             + Math.floor(x * width / {WIDTH})];
      let number = 0;
      for (let bit = 0; bit < {BITS}; ++bit) number |= (at({SQUARE} * (bit + 0.5)) > 128) << bit;
      const kept = number % {SAMPLED} ? null : luma.slice(0, width * height);
      shown.push([number, Date.now() / 1000, width, kept]);
    }};"""
OURS = WATCH + """
    import('/mvd.js').then(({ Player }) => new Player('/whep').addEventListener('frame',
      ({ detail }) => note(detail.planes, detail.width, detail.height)))"""
CHROMIUM = f"""(async () => {{
    {WATCH}
    const clip = new Uint8Array(await (await fetch('/clip.yuv')).arrayBuffer());
    const size = clip.length / {CLIP_FRAMES};
    const camera = new MediaStreamTrackGenerator({{ kind: 'video' }});
    camera.contentHint = 'motion';
    const [from, to] = window.peers = [new RTCPeerConnection(), new RTCPeerConnection()];
    from.addTransceiver(camera, {{ sendEncodings: [{{ maxBitrate: 2048e3 }}] }})
      .setCodecPreferences(RTCRtpReceiver.getCapabilities('video').codecs
        .filter(({{ mimeType }}) => /H264|rtx/.test(mimeType)));
    to.ontrack = async ({{ track, receiver }}) => {{
      receiver.jitterBufferTarget = 0;
      for await (const frame of new MediaStreamTrackProcessor({{ track }}).readable) {{
        const planes = new Uint8Array(frame.allocationSize());
        await frame.copyTo(planes);
        note(planes, frame.displayWidth, frame.displayHeight);
        frame.close();
      }}
    }};
    const found = new Promise((got) => {{
      from.onicecandidate = ({{ candidate }}) => candidate?.protocol === 'udp' && got(candidate);
    }});
    const offer = await from.createOffer();
    await from.setLocalDescription(offer);
    await to.setRemoteDescription(offer);
    const answer = await to.createAnswer();
    await to.setLocalDescription(answer);
    await from.setRemoteDescription(answer);
    window.film = async (start) => {{
      const writer = camera.writable.getWriter();
      for (let number = 0; ; ++number) {{
        await new Promise((go) => setTimeout(go, 1000 * (start + number / {RATE}) - Date.now()));
        const turn = Math.abs(number % {2 * CLIP_FRAMES - 2} - {CLIP_FRAMES - 1});
        const planes = clip.slice(turn * size, (turn + 1) * size);
        for (let k = 0; k < {BITS * SQUARE}; ++k) {{
          const [bit, row] = [k % {BITS}, Math.floor(k / {BITS})];
          const left = row * {WIDTH} + bit * {SQUARE};
          planes.fill(number >> bit & 1 ? 220 : 30, left, left + {SQUARE});
        }}
        writer.write(new VideoFrame(planes, {{ format: 'I420', codedWidth: {WIDTH},
          codedHeight: {HEIGHT}, timestamp: 1000 * performance.now() }}));
      }}
    }};
    return (await found).port;
}})()"""


def frame_of(clip: Any, number: int) -> Any:
    """The clip plays to and fro."""
    frame = clip[abs(number % (2 * CLIP_FRAMES - 2) - (CLIP_FRAMES - 1))].copy()
    for bit in range(BITS):
        frame[:SQUARE, bit * SQUARE:(bit + 1) * SQUARE] = 220 if number >> bit & 1 else 30
    return frame


def watch_ours(browser: Browser, relay: Any, clip: Any) -> float:
    """Gives the time at which frame 0 was taken."""
    with subprocess.Popen([ROOT / "pipelines/send", "-", "http://127.0.0.1:0", "--quiet"],
                          stdin=subprocess.PIPE, stderr=subprocess.PIPE, bufsize=0) as sender:
        camera, said, start = sender.stdin, sender.stderr, time.time()
        assert camera and said

        def film() -> None:
            assert camera
            with suppress(OSError, ValueError):
                camera.write(f"YUV4MPEG2 W{WIDTH} H{HEIGHT} F{RATE}:1 Ip C420\n".encode())
                # After a leap in time, a sender that paces its input waits for nothing.
                for number in [*range(RATE), *range(3 * RATE, 2**BITS)]:
                    time.sleep(max(start + number / RATE - time.time(), 0))
                    camera.write(b"FRAME\n" + frame_of(clip, number).tobytes())

        threading.Thread(target=film, daemon=True).start()
        page = next(line for line in said if b"Watch at" in line).split()[-1].decode()
        with opened_through(relay, browser, page + "icon.svg", OURS):
            time.sleep(UNJUDGED + SECONDS + 1)
        sender.terminate()
    return start


def watch_chromium(browser: Browser, relay: Any, _clip: Any) -> float:
    with served(Path.cwd()) as site:
        browser.open(site)
        with relay.to(browser.value(CHROMIUM)):
            start = time.time()
            browser.value(f"""film({start}); peers[1].addIceCandidate({{ sdpMid: '0',
                candidate: 'candidate:1 1 udp 1 127.0.0.1 {relay.port} typ host' }})""")
            time.sleep(UNJUDGED + SECONDS + 1)
    return start


def measure(watch: Callable[[Browser, Any, Any], float], link: dict[str, Any], clip: Any) -> str:
    relay = ThinRelay(one_way=ONE_WAY, **link)
    with chromium() as browser:
        start = watch(browser, relay, clip)
        shown = browser.value(
            "shown.map(([number, at, width, kept]) => [number, at, width, kept?.toBase64()])")
    first = round((shown[0][1] + UNJUDGED - 1 - start) * RATE)
    judged = [each for each in shown if first <= each[0] < first + SECONDS * RATE]
    on_time = {number for number, at, *_ in judged
               if 0 < at - start - number / RATE - ONE_WAY < ON_TIME}
    errors = []
    for number, _, width, kept in (each for each in judged if each[3]):
        luma = np.frombuffer(base64.b64decode(kept), np.uint8).reshape(-1, width)
        full = np.asarray(Image.fromarray(luma).resize((WIDTH, HEIGHT), Image.BICUBIC), float)
        errors.append(np.mean(np.square(full - frame_of(clip, number)[:HEIGHT])))
    psnr = np.mean(10 * np.log10(255**2 / np.array(errors)))
    return f"{len(on_time) / SECONDS / RATE:.0%} | {psnr:.1f} dB"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("links", nargs="*", metavar="LINK", help="the start of its name; or all")
    wanted = tuple(parser.parse_args().links or [""])
    os.environ["GST_PLUGIN_PATH"] = str(ROOT / "build" / "gst")
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        subprocess.run(f"gst-launch-1.0 -q mvdtestsrc num-buffers={CLIP_FRAMES} ! video/x-raw,"
                       f"width={WIDTH},height={HEIGHT} ! mvdrawenc y4m=false ! "
                       "filesink location=clip.yuv".split(), check=True)
        clip = np.fromfile("clip.yuv", np.uint8).reshape(CLIP_FRAMES, -1, WIDTH)
        print("| Link | Ours: on time | Luma PSNR | Chromium: on time | Luma PSNR |")
        for name, link in LINKS.items():
            if name.startswith(wanted):
                print(f"| {name} |", *(f"{measure(watch, link, clip)} |"
                                       for watch in (watch_ours, watch_chromium)), flush=True)


if __name__ == "__main__":
    main()
