"""Runs every gst-launch line that the README and docs print, and checks that video comes out.

Cameras, windows and hardware codecs get stand-ins, sources are cut short, and ports are free ones.
Each line runs at a low and at a high frame rate.
"""

import re
import shlex
import sys
from pathlib import Path

import pytest

from links import free_port, is_bound
from support import ROOT, bounded, command, interrupt, launch, run, scene, started, wait_until

FRAMES = 6
CALIBRATION = ROOT / "tests" / "camera" / "samples" / "opencv.yml"
SENDS = "udpsink|mvdrtpsink|mvdsink uri=(rtp|https)://"
NV12 = "capsfilter caps=video/x-raw,format=NV12"
STAND_INS = {
    r"v4l2src[^!]*! '?image/jpeg": "videotestsrc ! jpegenc ! image/jpeg",
    r'source="v4l2src[^"]*"': 'source="videotestsrc is-live=true ! identity"',
    r"v4l2src ! decodebin": "videotestsrc ! video/x-raw,format=YUY2 ! decodebin",
    r"v4l2src( [\w-]+=\S+)*": "videotestsrc",
    # Like the real ones, these know only NV12. tests/gst/devices.cpp has stricter ones.
    r"\b(va|vaapi|nv|v4l2)h264enc\b": f'"{NV12} ! x264enc tune=zerolatency"',
    r"\b(va|vaapi|nv|v4l2)h264dec\b": f'"avdec_h264 ! videoconvert ! {NV12}"',
    r"\b(mvd|video)testsrc\b(?![^!]*num-buffers)": rf"\g<0> num-buffers={FRAMES}",
    r"\baudiotestsrc\b": r"\g<0> num-buffers=10",
    r"num-buffers=\d{2,}": f"num-buffers={FRAMES}",
    r"calibration=\S+": f"calibration={CALIBRATION}",
}


def printed_lines():
    for page in sorted([*ROOT.glob("README.md"), *ROOT.glob("docs/**/*.md")]):
        text = re.sub(r"\\\n\s*", " ", page.read_text())
        lines = re.findall(r"^[ $]*((?:[A-Z_]+=\S+ )*gst-launch-1\.0 .*)", text, re.M)
        for number, line in enumerate(lines, 1):
            yield pytest.param(line, lines, id=f"{page.stem}-{number}")


def runnable(line, port, rate):
    assert set(re.findall(r"host=(\S+)", line)) <= {"127.0.0.1"}, "the manual sends to loopback"
    line = re.sub(r"uri=rtp://127\.0\.0\.1:\d+", f"uri=rtp://127.0.0.1:{port}", line)
    line = line.replace("uri=https://0.0.0.0:8443", f"uri=https://127.0.0.1:{port}")
    assert not re.search("(?<!file)(?<!rtp)(?<!https)://", line), "there is no stand-in server"
    for pattern, stand_in in STAND_INS.items():
        line = re.sub(pattern, stand_in, line)
    line = re.sub(r"\b(mvd|video)testsrc\b[^!]*!",
                  rf"\g<0> video/x-raw,framerate={rate}/1 ! identity !", line)
    line = re.sub(r"\bport=\d+", f"port={port}", line).replace("udpsrc", "udpsrc address=127.0.0.1")
    windows = iter(range(100))
    return re.sub(r"\b(autovideo|ximage|xvimage|glimage|fake)sink\b",
                  lambda _: f"filesink buffer-mode=unbuffered location=shown{next(windows)}", line)


def files_of(kind, line):
    names = re.findall(rf"\b(?:file|mvd){kind}\b[^!]*?(?:location|uri)=(\S+)", line)
    return [Path(shlex.split(name)[0]) for name in names if "://" not in name]


def make_input(path, line):
    """A sender reads ordinary video, and a receiver one of our streams."""
    if re.search("mvdenc|mvdcompdown", line):
        launch(f"{scene(frames=FRAMES)} ! y4menc ! filesink location=plain.y4m")
        run("ffmpeg", "-i", "plain.y4m", path)
    else:
        codec = "h265" if "265" in line else "h264"
        run(command("send"), "test", path, f"--codec={codec}", f"--frames={FRAMES}")


@pytest.mark.parametrize("rate", [5, 60])
@pytest.mark.parametrize("line, page", printed_lines())
def test_a_printed_pipeline_gives_video(line, page, rate, monkeypatch):
    monkeypatch.setenv("XDG_STATE_HOME", str(Path.cwd()))
    port = free_port()
    ready = runnable(line, port, rate)
    for path in files_of("src", ready):
        make_input(path, ready)
    outputs = files_of("sink", ready)

    def has_output():
        return all(path.exists() and path.stat().st_size > 0 for path in outputs)

    if re.search("udpsrc|mvdrtpsrc|mvdsrc uri=rtp://", line):
        wanted = re.search(r"port=\d+|uri=\S+", line)[0]
        sender = next(other for other in page if re.search(SENDS, other) and wanted in other)
        with started("sh", "-c", f"exec env {ready}") as receiver:
            wait_until(lambda: is_bound(port, "udp") or receiver.poll() is not None)
            run("sh", "-c", runnable(sender, port, rate))
            wait_until(lambda: has_output() or receiver.poll() is not None)
            interrupt(receiver)
    else:
        run("sh", "-c", ready)
    assert has_output() and (outputs or re.search(SENDS, line))


def test_the_python_example_runs():
    code = re.search(r"```python\n(.*?)```", (ROOT / "docs" / "programs.md").read_text(), re.S)[1]
    assert "b'step 4' (480, 640, 3) (240, 320, 3)" in run(sys.executable, "-c", code).stdout


def test_the_receivers_of_the_tutorial_print_what_it_says():
    address = f"rtp://127.0.0.1:{free_port()}"
    page = (ROOT / "docs" / "tutorial-app.md").read_text().replace("rtp://127.0.0.1:5004", address)
    python, c = (re.search(rf"```{kind}\n(.*?)```", page, re.S)[1] for kind in ("python", "c"))
    Path("watch.c").write_text(c)
    library = ROOT / "build" / "gst" / "app"
    run("cc", "watch.c", f"-I{ROOT}/gst/app", f"-L{library}", "-lmvd-app", f"-Wl,-rpath,{library}")
    with bounded("send", *re.search(r"pipelines/send (.*)", page)[1].split()) as sender:
        said = [run(*program).stdout for program in ([sys.executable, "-c", python], ["./a.out"])]
        interrupt(sender)
    found, promised = (re.split(r"(\d\.\d)", "".join(texts))
                       for texts in (said, re.findall(r"```text\n(.*?)```", page, re.S)))
    assert found[::2] == promised[::2]
    assert [*map(float, found[1::2])] == pytest.approx([*map(float, promised[1::2])], rel=0.15)


def test_every_link_of_the_manual_leads_somewhere():
    def anchors(path):
        return {re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-")
                for heading in re.findall(r"^#+ (.*)", path.read_text(), re.M)}

    for page in [ROOT / "README.md", *ROOT.glob("docs/*.md")]:
        for name, anchor in re.findall(r"\]\((?!https?:)([^)#\s]*)#?([^)\s]*)\)", page.read_text()):
            path = page.parent / name if name else page
            assert path.exists() and (not anchor or anchor in anchors(path)), (page, name, anchor)
