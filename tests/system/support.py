"""Runs pipelines and commands as processes, each under a timeout, and reads what they write."""

import hashlib
import json
import os
import re
import shlex
import signal
import subprocess
import time
from contextlib import contextmanager, suppress
from pathlib import Path

import numpy as np
import pytest

ROOT = Path(__file__).resolve().parents[2]
TIMEOUT = 120
CODECS = ["h264", "h265"]

# Of one view. Rows of these sizes have no padding in GStreamer's I420.
WIDTH, HEIGHT, FRAMES = 320, 240, 12
SIZE = f"{2 * WIDTH}x{HEIGHT}"
ROWS = "layout=rows packing=frame"


def scene(properties="", width=2 * WIDTH, height=HEIGHT, frames=FRAMES):
    caps = f"video/x-raw,width={width},height={height}"
    return f"mvdtestsrc num-buffers={frames} {properties} ! {caps}"


def shared_file(name):
    path = ROOT.parent / "shared" / name
    if not path.exists():
        pytest.skip(f"../shared/{name} is absent")
    return path


@contextmanager
def started(*words, env=None):
    """The process has a group of its own, so that its children end with it."""
    with subprocess.Popen(
        [str(word) for word in words], stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True,
        env=os.environ | (env or {}), start_new_session=True,
    ) as process:
        try:
            yield process
        finally:
            if process.poll() is None:
                with suppress(ProcessLookupError):
                    os.killpg(process.pid, signal.SIGKILL)


def finish(process, status=0):
    output, errors = process.communicate(timeout=TIMEOUT)
    assert process.returncode == status, output + errors
    return subprocess.CompletedProcess(process.args, status, output, errors)


def run(*words, status=0, env=None):
    with started(*words, env=env) as process:
        return finish(process, status)


def command(name):
    return ROOT / "pipelines" / name


def launch(description, env=None):
    return run("gst-launch-1.0", "-q", *shlex.split(description), env=env)


def launch_error(description):
    """The text of the error with which the pipeline must stop. A crash does not count."""
    with started("gst-launch-1.0", "-q", *shlex.split(description)) as process:
        try:
            _, errors = process.communicate(timeout=TIMEOUT / 10)
        except subprocess.TimeoutExpired as waiting:
            # gst-launch-1.0 1.22 can print an early error and then idle in its main loop. Ctrl-C
            # ends that loop, but not a pipeline that hangs while it stops.
            if b"ERROR" in (waiting.stderr or b""):
                process.send_signal(signal.SIGINT)
            _, errors = process.communicate(timeout=TIMEOUT)
    assert process.returncode > 0, errors
    return errors


def output_of(description, env=None):
    launch(f"{description} ! filesink location=output.bin", env)
    return Path("output.bin").read_bytes()


def record(description, codec, env=None):
    """Writes a byte stream, and gives the start of a pipeline that reads it."""
    caps = f"video/x-{codec},stream-format=byte-stream"
    launch(f"{description} ! {codec}parse ! {caps} ! filesink location=stream.{codec}", env)
    return f"filesrc location=stream.{codec} ! {codec}parse"


def wait_until(condition):
    deadline = time.monotonic() + TIMEOUT
    while not condition():
        assert time.monotonic() < deadline, "gave up waiting"
        time.sleep(0.02)


def bounded(name, *arguments, env=None):
    """Starts a command that ends by itself in time, even while a test waits for its output."""
    return started("timeout", "--foreground", TIMEOUT, command(name), *arguments, env=env)


def line_of(process, start):
    """Waits for a line of its standard error."""
    passed = []
    for line in process.stderr:
        if re.match(start, line):
            return line
        passed.append(line)
    pytest.fail(f"the process ended without saying '{start}': {''.join(passed)}")


def port_of(process):
    return int(line_of(process, "Listening").split()[-1])


def interrupt(process):
    """Ctrl-C."""
    process.send_signal(signal.SIGINT)
    return finish(process)


@contextmanager
def listening(*arguments):
    """Starts pipelines/receive on a free port, and gives the process and its address."""
    with bounded("receive", "rtp://127.0.0.1:0", *arguments) as process:
        yield process, f"rtp://127.0.0.1:{port_of(process)}"


def probe(path, entries="stream"):
    found = run("ffprobe", "-v", "error", "-of", "json", "-count_frames", "-show_entries", entries,
                f"file:{path}")
    return json.loads(found.stdout)[entries + "s"]


def digest(video):
    """Compares like the bytes themselves, and is short in a failure's report."""
    assert video, "there is no video"
    return len(video), hashlib.sha256(video).hexdigest()


def psnr(video, original, chroma=False, width=2 * WIDTH, height=HEIGHT):
    assert len(video) == len(original) > 0
    luma = width * height
    a, b = (np.frombuffer(v, np.uint8).reshape(-1, luma * 3 // 2) for v in (video, original))
    part = slice(luma, None) if chroma else slice(luma)
    error = np.mean((a[:, part].astype(float) - b[:, part]) ** 2)
    return 10 * np.log10(255**2 / error) if error else np.inf
