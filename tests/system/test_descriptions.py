"""What a file or a camera says of itself is honoured. ffmpeg writes the files."""

import http.server
import re
import threading
import time
from pathlib import Path

import numpy as np
import pytest

from support import HEIGHT, WIDTH, command, launch, launch_error, output_of, probe, psnr, run, scene

SEND, RECEIVE = command("send"), command("receive")
EXACT = ["--qp=0", "--layout=full", "--packing=frame"]
LOSSLESS = "-c:v libx264 -preset ultrafast -qp 0"
LEFT, RIGHT = f"crop={WIDTH}:ih:0:0", f"crop={WIDTH}:ih:{WIDTH}:0"
TRACKS = f"-filter_complex [0]{LEFT}[l];[0]{RIGHT}[r]"
COUNT = 4


@pytest.fixture(autouse=True)
def truth(own_folder):
    launch(f"{scene(frames=COUNT)} ! mvdrawenc ! filesink location=pair.y4m")
    return output_of(scene(frames=COUNT))


def made(name, options):
    run("ffmpeg", "-i", "pair.y4m", *options.split(), name)
    return name


def through(*words):
    """The restored video, and what the sender said."""
    said = run(SEND, words[0], "sent.ts", *words[1:], *EXACT).stderr
    run(RECEIVE, "sent.ts", "got.yuv")
    return Path("got.yuv").read_bytes(), said


def stereo(mode, arrangement):
    return f"-vf stereo3d=sbsl:{arrangement},setsar=1 {LOSSLESS} -metadata:s:v stereo_mode={mode}"


ARRANGEMENTS = {
    "right-left.mkv": (stereo("right_left", "sbsr"), []),
    "top-bottom.mkv": (stereo("top_bottom", "abl"), []),
    "bottom-top.mkv": (stereo("bottom_top", "abr"), []),
    "mislabelled.mkv": (stereo("right_left", "sbsl"), ["--swap-eyes"]),
    "swapped.mp4": (f"-vf stereo3d=sbsl:sbsr {LOSSLESS}", ["--swap-eyes"]),
    "stacked.mp4": (f"-vf stereo3d=sbsl:abl {LOSSLESS}", ["--set=input-mode=top-bottom"]),
    "sei.ts": (f"-vf stereo3d=sbsl:abl {LOSSLESS} -x264opts frame-packing=4", []),
    "tracks.mkv": (f"{TRACKS} -map [l] -map [r] {LOSSLESS}", []),
    "tracks.mp4": (f"{TRACKS} -map [r] -map [l] {LOSSLESS}", ["--swap-eyes"]),
    "titled.mkv": (f"{TRACKS} -map [r] -map [l] {LOSSLESS} -metadata:s:v:0 title=Right", []),
    "bright.mkv": (f"{TRACKS} -map [l] -map [r] {LOSSLESS} -metadata:s:v:0 title=Bright", []),
}


@pytest.mark.parametrize("name", ARRANGEMENTS)
def test_the_left_view_comes_out_on_the_left(truth, name):
    options, flags = ARRANGEMENTS[name]
    assert through(made(name, options), *flags)[0] == truth


@pytest.mark.parametrize("name", ["bottom-top.mkv", "stacked.mp4", "tracks.mp4", "sei.ts"])
def test_the_demo_takes_the_same_views(truth, name):
    options, flags = ARRANGEMENTS[name]
    report = run(command("demo"), made(name, options), *flags, "--qp=20").stdout
    run("ffmpeg", "-i", "demo-output/restored.y4m", "restored.yuv")
    measured = psnr(Path("restored.yuv").read_bytes(), truth)
    assert float(re.search(r"Ours .* ([\d.]+) dB", report)[1]) == pytest.approx(measured, abs=0.01)
    assert measured > 30


def test_a_file_on_standard_input_is_read_as_by_its_name(truth):
    run("sh", "-c",
        f"{SEND} - sent.ts {' '.join(EXACT)} < {made('in.mkv', stereo('right_left', 'sbsr'))}")
    run(RECEIVE, "sent.ts", "got.yuv")
    assert Path("got.yuv").read_bytes() == truth


@pytest.mark.parametrize("line", [
    "ffmpeg -ss 1.2 -i whole.mp4 -c copy cut.mp4 && {} cut.mp4",
    "ffmpeg -ss 1.2 -i whole.mp4 -c:v rawvideo -f nut - | {} -",
    "ffmpeg -ss 1.2 -i whole.mp4 -vf setsar=1000/999:max=1000 -color_range tv "
    "-f yuv4mpegpipe - | {} -",
], ids=["cut between keyframes", "a pipe whose demuxer never ends", "a long y4m header"])
def test_every_frame_is_read(line):
    run("ffmpeg", "-f", "lavfi", "-i", "testsrc2=128x48:r=30:d=5", "-g", "60", "whole.mp4")
    run("sh", "-c", line.format(SEND) + " sent.ts --packing=frame")
    assert probe("sent.ts")[0]["nb_read_frames"] == "114"


def test_compare_takes_the_same_views():
    made("in.mkv", ARRANGEMENTS["bottom-top.mkv"][0] + " -frames:v 2")
    tables = [
        run(command("compare"), name, "--qp=30,40", "--frames=2", "--speed-preset=ultrafast").stdout
        for name in ("pair.y4m", "in.mkv")
    ]
    assert tables[0] == tables[1] and f"{WIDTH}x{HEIGHT}" in tables[0]


@pytest.mark.parametrize("angle, turn", [(90, "transpose=clock"), (180, "hflip,vflip")])
def test_rotation(truth, angle, turn):
    lying = ["-i", made("lying.mp4", f"-vf {turn} {LOSSLESS}"), "-c", "copy"]
    if "-display_rotation" in run("ffmpeg", "-h", "long").stdout:
        run("ffmpeg", "-display_rotation", str(angle), *lying, "in.mp4")
    else:
        run("ffmpeg", *lying, "-metadata:s:v", f"rotate={angle}", "in.mp4")
    run("ffmpeg", "-i", "in.mp4", "as-ffmpeg-shows.yuv")
    assert through("in.mp4")[0] == Path("as-ffmpeg-shows.yuv").read_bytes() == truth
    assert "changes from" not in run(SEND, "in.mp4", "one-size.mkv").stderr


def test_interlaced_video_is_made_progressive(truth):
    video, _ = through(made("in.ts", "-vf setfield=tff -c:v libx264 -crf 8 -flags +ildct+ilme"))
    assert psnr(video, truth) > 28


@pytest.mark.parametrize("range_, matrix", [("pc", "bt470bg"), ("tv", "bt709"), ("pc", "bt709")])
def test_the_right_source_is_brought_to_the_colours_of_the_left(truth, range_, matrix):
    made("left.mkv", f"-vf {LEFT} {LOSSLESS} -color_range tv -colorspace bt470bg "
         "-color_primaries bt709 -color_trc bt709")
    made(
        "right.mkv", f"-vf {RIGHT},scale=in_range=tv:out_range={range_}:in_color_matrix=bt601:"
        f"out_color_matrix={matrix.replace('bt470bg', 'bt601')}:"
        f"flags=accurate_rnd+full_chroma_int {LOSSLESS} -color_range {range_} "
        f"-colorspace {matrix} -color_primaries bt709 -color_trc bt709")
    video, _ = through("left.mkv", "--right=right.mkv")
    assert min(psnr(video, truth), psnr(video, truth, chroma=True)) > 46


@pytest.mark.parametrize("name, samples", [
    ("in.mkv", "yuv420p10le -c:v libx265 -x265-params lossless=1"), ("in.y4m", "yuv420p10le"),
    ("in.mkv", "gray16le -c:v ffv1"), ("in.y4m", "gray16le"),
])
def test_deep_samples_are_reduced_with_a_word(truth, name, samples):
    _, said = through(made(name, f"-strict -1 -pix_fmt {samples}"))
    assert said.count("reduced to 8 bits") == 1
    run(RECEIVE, "sent.ts", "got.y4m")
    run("ffmpeg", "-i", "got.y4m", "-vf", "scale=out_range=tv", "limited.yuv")
    assert psnr(Path("limited.yuv").read_bytes(), truth) > 44


@pytest.mark.parametrize("samples, pad", [("GRAY16_LE", ""), ("GRAY16_BE", "view_0"),
                                          ("P010_10LE", "")])
def test_the_element_reduces_them_too(samples, pad):
    line = (f"{scene(frames=2)} ! videoconvert ! video/x-raw,format={samples} ! enc.{pad} "
            "mvdenc name=enc qp=0 layout=full ! mvddec ! filesink location=got.yuv")
    assert "reduced to 8 bits" in run("gst-launch-1.0", *line.split()).stdout
    got, truth = (np.frombuffer(v, np.uint8, 2 * WIDTH * HEIGHT)
                  for v in (Path("got.yuv").read_bytes(), output_of(scene(frames=1))))
    assert np.corrcoef(got, truth)[0, 1] > 0.999


def test_sixteen_bit_grey_beside_a_picture_is_depth_and_needs_one():
    grey = "videotestsrc num-buffers=2 ! video/x-raw,format=GRAY16_LE,width=320,height=240"
    maps = output_of(
        f"{grey} ! enc. {scene(frames=2)} ! mvdenc name=enc ! mvddec ! mvdsplit name=s s.depth_0")
    assert len(maps) >= 2 * WIDTH * HEIGHT
    assert "no view is linked" in launch_error(f"{grey} ! enc.depth_0 mvdenc name=enc ! fakesink")


@pytest.mark.parametrize("name", ["send", "demo", "compare"])
def test_mono_video_gets_a_warning(name):
    rest = {"send": ["sent.ts"], "demo": [], "compare": ["--qp=30,40", "--frames=1"]}[name]
    noise = np.random.default_rng(1).integers(0, 255, (60, 80), np.uint8)
    Path("mono.pgm").write_bytes(b"P5 80 60 255 " + noise.tobytes())
    run("ffmpeg", "-i", "mono.pgm", "-s", "320x240", "-pix_fmt", "yuv420p", "mono.y4m")
    assert "mono video" in run(command(name), "mono.y4m", *rest).stderr
    assert "warning" not in run(SEND, "pair.y4m", "sent.ts").stderr


def test_a_frame_rate_can_be_chosen():
    run(SEND, "pair.y4m", "slow.mp4", "--fps=15", *EXACT)
    run(SEND, "test", "fast.mp4", "--fps=60000/1001", "--frames=4", "--size=64x32", *EXACT)
    assert [probe(name)[0]["r_frame_rate"]
            for name in ("slow.mp4", "fast.mp4")] == ["15/1", "60000/1001"]


def test_an_http_cameras_pictures_get_the_times_at_which_they_come():
    jpeg, sent = Path(made("one.jpg", "-frames:v 1")).read_bytes(), []

    class Camera(http.server.BaseHTTPRequestHandler):
        def do_GET(self):
            self.send_response(200)
            self.send_header("Content-Type", "multipart/x-mixed-replace;boundary=part")
            self.end_headers()
            for _ in range(20):
                sent.append(time.monotonic())
                self.wfile.write(
                    b"--part\r\nContent-Type: image/jpeg\r\nContent-Length: %d\r\n\r\n%s\r\n" %
                    (len(jpeg), jpeg))
                time.sleep(0.25)

    with http.server.HTTPServer(("127.0.0.1", 0), Camera) as server:
        threading.Thread(target=server.handle_request, daemon=True).start()
        run(SEND, f"http://127.0.0.1:{server.server_port}/", "sent.mkv", "--packing=frame",
            "--retry=0", status=1)
    times = [float(packet["pts_time"]) for packet in probe("sent.mkv", "packet")]
    assert len(times) == 20
    # The first wait for the sender to start.
    assert times[-1] - times[-8] == pytest.approx(sent[-1] - sent[-8], rel=0.3)
