"""The sizes and rates of real rigs, beside stock coding; and a sender with too little CPU."""

import os
import re
import shlex
import subprocess
import sys

from bench_speed import FEW, MANY, Bench, Footage, frame_time, peak_megabytes

# Name, and a view's width and height, frames a second and kbit/s.
JOBS = {"teleop": (1280, 720, 60, 6000), "hd": (1920, 1080, 60, 12000),
        "dome": (1920, 2160, 30, 25000)}
WEAK_SECONDS = 12


def footage_of(bench: Bench, job: str) -> Footage:
    width, height, rate, kbit = JOBS[job]
    return bench.footage(height, 2, width=width, rate=rate, kbit=kbit)


def ends(bench: Bench, footage: Footage, sender: str, receiver: str) -> list[float]:
    """Seconds a frame, then megabytes, of each end."""
    sending = [f"{footage.source(frames)} ! {sender} ! fakesink" for frames in (FEW, MANY)]
    receiving = [f"{start} ! {receiver} ! fakesink" for start in bench.record(footage, sender)]
    return [frame_time(sending), frame_time(receiving),
            peak_megabytes(sending[1]), peak_megabytes(receiving[1])]


def kept(footage: Footage, sender: str) -> float:
    """The percent of a live camera's frames that are coded in the second half of the time, on one
    core that a busy loop shares."""
    pinned = ["taskset", "-c", str(min(os.sched_getaffinity(0)))]
    line = (f"{footage.source(WEAK_SECONDS * footage.rate)} ! clocksync ! queue leaky=downstream "
            f"max-size-buffers=2 max-size-bytes=0 ! {sender} ! identity silent=false "
            "! fakesink async=false")
    with subprocess.Popen([*pinned, sys.executable, "-c", "while True: pass"]) as busy:
        try:
            said = subprocess.check_output([*pinned, "gst-launch-1.0", "-v", *shlex.split(line)])
        finally:
            busy.terminate()
    times = [float(time) for time in re.findall(rb"chain .*?pts: \d+:\d+:([\d.]+)", said)]
    return 200 * sum(time >= WEAK_SECONDS / 2 for time in times) / (WEAK_SECONDS * footage.rate)


def report(bench: Bench) -> None:
    print("Over stock    send receive  memory    Frames a second: sent received")
    for job in JOBS:
        footage = footage_of(bench, job)
        ours = ends(bench, footage, footage.sender(), "mvddec")
        stock = ends(bench, footage, footage.encoder(), "avdec_h264")
        send, receive, *memory = (own / theirs for own, theirs in zip(ours, stock))
        print(f"{job:10}{send:8.2f}{receive:8.2f}{max(memory):8.2f}"
              f"{1 / ours[0]:25.0f}{1 / ours[1]:9.0f}", flush=True)
    print("Percent of frames coded on half a core    stock keep-up=false defaults")
    for job in ("teleop", "hd"):
        footage = footage_of(bench, job)
        senders = (footage.encoder(), footage.sender("packing=frame keep-up=false"),
                   footage.sender("packing=frame"))
        print(f"{job:34}", *(f"{kept(footage, each):11.0f}" for each in senders), flush=True)
