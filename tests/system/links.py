"""For tests of transports: a small stream, free ports, and comparison with the recording."""

import os
import shutil
import socket
from contextlib import ExitStack, contextmanager, suppress
from itertools import cycle, islice, product
from pathlib import Path

from support import ROOT, digest, output_of, started, wait_until

WIDTH, HEIGHT = 320, 120
FRAME_BYTES = WIDTH * HEIGHT * 3 // 2
# The scene moves, so every frame differs from the others.
SMALL = ["--size", f"{WIDTH}x{HEIGHT}", "--qp=24", "--layout=rows", "--packing=frame"]
TCP_LISTEN = "0A"
NO_KEYFRAMES = "--key-int-max=100000"


def frames_of(video):
    return [digest(video[at:at + FRAME_BYTES]) for at in range(0, len(video), FRAME_BYTES)]


def received(name):
    return frames_of(Path(name).read_bytes())


def recorded(codec="h264"):
    return frames_of(output_of(f"filesrc location=sent.{codec} ! {codec}parse ! mvddec"))


def has_frames(name, count):
    return Path(name).exists() and Path(name).stat().st_size >= count * FRAME_BYTES


def place_of(part, whole):
    """Where `part` starts in `whole`, of which it must be an unbroken run."""
    start = whole.index(part[0])
    assert part == whole[start:start + len(part)], str(
        [whole.index(each) if each in whole else None for each in part])
    return start


def bound(port, kind=socket.SOCK_DGRAM):
    opened = socket.socket(socket.AF_INET, kind)
    try:
        opened.bind(("127.0.0.1", port))
    except OSError:
        opened.close()
        raise
    return opened


def own_ports():
    """Those of this worker of pytest, in turn, so that no two tests at once are given the same."""
    worker = int(os.environ.get("PYTEST_XDIST_WORKER", "gw0").removeprefix("gw"))
    ports = range(20000, 32000, 6)[worker::int(os.environ.get("PYTEST_XDIST_WORKER_COUNT", 1))]
    return islice(cycle(ports), os.getpid() % len(ports), None)


PORTS = own_ports()


def free_port():
    """An even one, with the five above it free too, below those that the system hands out."""
    for port in islice(PORTS, 200):
        with ExitStack() as stack, suppress(OSError):
            for offset, kind in product(range(6), (socket.SOCK_DGRAM, socket.SOCK_STREAM)):
                stack.enter_context(bound(port + offset, kind))
            return port
    raise AssertionError("there are no free ports")


def is_bound(port, protocol):
    """Read from the system's table, since a trial bind could take the port from its owner."""
    lines = [line for version in ("", "6") if Path(f"/proc/net/{protocol}{version}").exists()
             for line in Path(f"/proc/net/{protocol}{version}").read_text().splitlines()]
    # A dead server's connections linger under its port.
    return any(words[1].endswith(f":{port:04X}") and (protocol == "udp" or words[3] == TCP_LISTEN)
               for words in map(str.split, lines))


@contextmanager
def relay(rtmp, http):
    """Runs nginx with the configuration that the manual gives, on these ports."""
    text = (ROOT / "pipelines" / "examples" / "nginx.conf").read_text()
    Path("nginx.conf").write_text(text.replace(":1935", f":{rtmp}").replace(":8080", f":{http}"))
    program = shutil.which("nginx") or "/usr/sbin/nginx"
    with started(program, "-e", "stderr", "-p", Path.cwd(), "-c", "nginx.conf") as server:
        wait_until(lambda: is_bound(rtmp, "tcp") or server.poll() is not None)
        assert server.poll() is None, server.stderr.read()
        yield server
