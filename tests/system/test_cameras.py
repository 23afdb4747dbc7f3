"""Live sources come and go. tests/bench/sources.py measures their delay."""

import io
import os
import re
import shlex
import signal
import time
from pathlib import Path

import pytest
from PIL import Image

from cameras import KINDS, jpeg_stream, on_port, web_server
from links import free_port, is_bound
from pages import serving
from support import (
    ROOT, bounded, command, finish, interrupt, line_of, listening, probe, run, started, wait_until,
)

PICTURES = "videotestsrc is-live=true ! video/x-raw,format=I420,width=192,height=64,framerate=10/1"
SEND = command("send")
FAST_CLIP = ("ffmpeg -f lavfi -i testsrc2=s=192x64:r=100:d=1 -f lavfi -i sine=d=1 -c:v libx264 "
             "in.ts").split()


def still_jpeg():
    time.sleep(0.1)
    Image.new("RGB", (192, 64), "teal").save(picture := io.BytesIO(), "JPEG")
    return picture.getvalue()


def camera(kind, port):
    if kind == "http":
        return web_server(port, jpeg_stream(still_jpeg))
    return started("gst-launch-1.0", "-q", *shlex.split(f"{PICTURES} ! {on_port(kind, port)[0]}"))


def address_of(kind, port):
    return f"http://127.0.0.1:{port}/video" if kind == "http" else on_port(kind, port)[1]


def wait_for_frames(sender, more_than=0):
    while (count := int(line_of(sender, r"\d+ frames, ").split()[0])) <= more_than:
        pass
    return count


@pytest.mark.parametrize("kind", [*KINDS, "http"])
def test_a_camera_is_waited_for_and_may_start_again(kind):
    port = free_port()
    with bounded("send", address_of(kind, port), "out.ts", "--bitrate=100") as sender:
        line_of(sender, "Waiting for the source|the source .* does not answer yet")
        with camera(kind, port):
            line_of(sender, "The source .* has come")
            wait_for_frames(sender)
        line_of(sender, "the source .* is lost")
        before = wait_for_frames(sender)
        with camera(kind, port):
            line_of(sender, "The source .* is back")
            count = wait_for_frames(sender, before)
            interrupt(sender)
    run(command("receive"), "out.ts", "out.y4m")
    assert int(probe("out.y4m")[0]["nb_read_frames"]) >= count


def test_a_silent_camera_is_given_up_with_status_1_and_the_receiver_is_told_why():
    port = free_port()
    with camera("rtsp", port) as eye, listening("null") as (receiver, to), bounded(
            "send", address_of("rtsp", port), to, "out.mkv", "--bitrate=100",
            "--retry=2") as sender:
        wait_for_frames(sender)
        eye.send_signal(signal.SIGSTOP)
        line_of(receiver, "The sender's camera gives no picture")
        assert "is given up" in finish(sender, 1).stderr
    assert int(probe("out.mkv")[0]["nb_read_frames"]) > 5


def test_what_no_waiting_would_mend_is_an_error_at_once():
    with web_server(port := free_port(), lambda request, _: request.send_error(404)):
        errors = run(SEND, f"http://me:sesame@127.0.0.1:{port}/video", "out.ts", status=1).stderr
    assert "cannot read the source" in errors and "404" in errors and "sesame" not in errors


def test_one_of_two_cameras_goes_and_the_other_goes_on():
    left, right = free_port(), free_port()
    with camera("tcp", left), listening("null") as (receiver, to), bounded(
            "send", address_of("tcp", left), to, "--right", address_of("tcp", right),
            "--bitrate=100") as sender:
        line_of(receiver, "One of the sender's cameras is lost")
        with camera("tcp", right):
            line_of(sender, "The source .* has come")
        line_of(sender, "the source .* is lost")
        wait_for_frames(sender, wait_for_frames(sender))


@pytest.mark.xdist_group("browser")
def test_the_page_says_that_the_camera_is_away_and_plays_again_when_it_is_back(browser):
    port, is_told = free_port(), "mvd.message.includes('cannot reach its camera')"
    with serving(source=address_of("http", port)) as (_, page):
        browser.open(page)
        for _ in range(2):
            browser.wait(is_told)
            with camera("http", port):
                browser.wait("mvd.state === 'playing'")


def test_a_source_element_is_started_again_after_it_fails():
    source = "videotestsrc is-live=true ! identity error-after=4 ! jpegenc"
    rest = "! identity eos-after=8 ! mvdenc ! mvdsink uri=out.ts".split()
    with started("gst-launch-1.0", "mvdread", f"source={source}", *rest) as launched:
        done = finish(launched)
    assert (done.stdout + done.stderr).count("is back") >= 1
    assert len(re.findall("is lost", done.stdout + done.stderr)) >= 2


def test_a_source_element_gives_the_size_that_is_asked_for_after_it():
    run("gst-launch-1.0", "mvdread", "source=videotestsrc is-live=true num-buffers=5",
        *("! video/x-raw,width=192,height=64 ! mvdenc layout=full packing=frame "
          "! mvdsink uri=out.ts").split())
    assert probe("out.ts")[0]["height"] == 64


def test_a_recording_at_an_address_with_no_suffix_loses_nothing_and_ends():
    run(*FAST_CLIP)

    def answer(request, _):
        request.send_response(200)
        request.send_header("Content-Length", Path("in.ts").stat().st_size)
        request.end_headers()
        request.wfile.write(Path("in.ts").read_bytes())

    with web_server(port := free_port(), answer):
        run(SEND, f"http://127.0.0.1:{port}/clip", "out.mkv", "--speed-preset=slow")
    video, sound = probe("out.mkv")
    assert int(video["nb_read_frames"]) == 100 and int(sound["nb_read_frames"]) > 40


def test_a_camera_on_a_pipe_is_found_out_and_a_recording_on_one_is_not():
    scene = ("ffmpeg -v error {} -f lavfi -i testsrc2=s=192x64:r=15{} -flush_packets 1 "
             "-f yuv4mpegpipe -")
    send = f"{shlex.quote(str(SEND))} - rtp://127.0.0.1:{free_port()} out.ts --bitrate=100"
    log = {"GST_DEBUG": "mvdread:4", "GST_DEBUG_NO_COLOR": "1"}
    with started("sh", "-c", f"{scene.format('-re', ':d=100')} | {send}", env=log) as piped:
        line_of(piped, ".*the pipe is live")
    errors = run("sh", "-c", f"{scene.format('', ':d=4')} | {send}", env=log).stderr
    assert "the pipe is live" not in errors and "60 frames in all" in errors


def test_the_program_behind_a_named_pipe_may_start_again():
    os.mkfifo("pipe")
    scene = "ffmpeg -v error -y -re -f lavfi -i testsrc2=s=192x64:r=15:d=1 -f yuv4mpegpipe pipe"
    with bounded("send", "pipe", "out.ts", "--live", "--retry=3") as sender:
        run(*scene.split())
        line_of(sender, "the source .* is lost")
        run(*scene.split())
        errors = finish(sender, 1).stderr
    assert "is back" in errors and "is given up" in errors


def test_a_recording_by_tcp_loses_nothing_and_can_lend_its_sound():
    run(*FAST_CLIP)
    port = free_port()
    address = f"tcp://127.0.0.1:{port}"
    serve = "-stream_loop {} -i in.ts -c copy -f mpegts {}?listen"
    with started("ffmpeg", *serve.format(0, address).split()):
        wait_until(lambda: is_bound(port, "tcp"))
        run(SEND, address, "out.mkv", "--no-live", "--speed-preset=slow")
    assert probe("out.mkv")[0]["nb_read_frames"] == "100"
    with started("ffmpeg", "-re", *serve.format(-1, address).split()), bounded(
            "send", "test", f"rtp://127.0.0.1:{free_port()}", "heard.ts", "--size=192x64",
            "--frames=90", "--sound", address) as sender:
        finish(sender)
    assert int(probe("heard.ts")[1]["nb_read_frames"]) > 5


def test_a_password_in_a_cameras_query_is_not_shown():
    with web_server(port := free_port(), lambda request, _: request.send_error(404)):
        words = [SEND, f"http://127.0.0.1:{port}/videostream.cgi?user=me&pwd=sesame", "out.ts"]
        assert "sesame" not in run(*words, status=1).stderr + run(*words, "--print").stdout
        launched = run("gst-launch-1.0", "mvdread", f"uri={words[1]}", "!", "fakesink", status=1)
    assert "pwd=***" in launched.stderr and "sesame" not in launched.stderr


def test_a_blank_password_is_kept():
    address = "rtsp://admin:@127.0.0.1/live"
    assert address in run(SEND, address, "a.ts", "--print").stdout


def test_a_sender_that_starts_before_its_network_waits_for_it():
    if run("sh", "-c", "unshare -rn true; echo $?").stdout != "0\n":
        pytest.skip("this user may not make a network namespace")
    script = f"""
        ip link set lo up
        {ROOT}/pipelines/send test rtmp://10.8.0.1:9/live/a --size=192x64 --frames=150 2>log &
        until grep -q 'no network yet' log; do sleep 0.1; kill -0 $! || exit 1; done
        sleep 2
        kill -0 $! && kill $!"""
    run("unshare", "-rn", "sh", "-c", script)


def test_the_rtsp_server_of_a_file_that_waits_gives_its_first_viewer_every_frame():
    port = free_port()
    with bounded("send", "test", f"rtsp://127.0.0.1:{port}/a", "--size=192x64", "--frames=8",
                 "--wait") as sender:
        wait_until(lambda: is_bound(port, "tcp"))
        time.sleep(1)
        run(command("receive"), f"rtsp://127.0.0.1:{port}/a", "out.y4m", "--idle=2")
        finish(sender)
    assert probe("out.y4m")[0]["nb_read_frames"] == "8"
