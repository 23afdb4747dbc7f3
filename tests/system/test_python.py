"""The Python package, and so the C API beneath it."""

import gc
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import cv2
import numpy as np
import pytest

from links import free_port, relay
from path import BadPath
from programs import (EPOCH, FPS, HEIGHT, RED, WIDTH, found, mvd, number_of, plain, send_numbered,
                      sending)
from support import TIMEOUT, command, launch, run


def texture(seed=1, width=WIDTH):
    noise = np.random.default_rng(seed).normal(128, 200, (HEIGHT, width, 3))
    return cv2.GaussianBlur(noise, (0, 0), 4).clip(0, 255).astype(np.uint8)


def record(name="stream.mkv", frames=6, **options):
    with mvd.Sender(name, **{"fps": FPS, "bitrate": 400} | options) as sender:
        for number in range(frames):
            send_numbered(sender, number)
    return name


def i420(rgb):
    return cv2.cvtColor(rgb, cv2.COLOR_RGB2YUV_I420)


@pytest.mark.parametrize("format, convert", [
    ("rgb", np.asarray), ("bgr", lambda rgb: rgb[..., ::-1]), ("grey", lambda rgb: rgb[..., 1]),
    ("i420", i420)])
def test_arrays_come_back_in_each_format(format, convert):
    # Halves of one array, so that their rows have gaps.
    views = [convert(half) for half in np.hsplit(texture(width=2 * WIDTH), 2)]
    with mvd.Sender("stream.mkv", format=format, qp=8, layout="full") as sender:
        sender.send(*views)
    [frame] = mvd.Receiver("stream.mkv", format=format)
    for got, sent in zip(frame.views, views, strict=True):
        error = got.astype(float) - sent
        assert got.dtype == np.uint8 and np.abs(error).mean() < 1.5 and abs(error.mean()) < 0.3


def test_bgr_is_rgb_the_other_way_round():
    [frame] = mvd.Receiver(record(frames=1), format="bgr")
    assert frame.views[0][5, 5] == pytest.approx(RED[::-1], abs=3)


def test_depth_is_in_millimetres_and_keeps_its_holes():
    depth = np.tile(np.linspace(1500, 4000, WIDTH).astype(np.uint16), (HEIGHT, 1))
    depth[40:80, 40:80] = 0
    with mvd.Sender("stream.mkv", qp=16, focal_length=200) as sender:
        sender.send(texture(), depth=depth)
    [frame] = mvd.Receiver("stream.mkv")
    assert np.array_equal(frame.depth == 0, depth == 0)
    assert frame.depth == pytest.approx(depth, rel=0.03)


def test_a_frame_with_no_map_has_unknown_depth_and_not_the_last_frames():
    depth = np.full((HEIGHT, WIDTH), 1000, np.uint16)
    with mvd.Sender("stream.mkv", fps=FPS) as sender:
        for each in (depth, None, depth):
            sender.send(texture(), depth=each)
    medians = [np.median(frame.depth) for frame in mvd.Receiver("stream.mkv")]
    assert medians == pytest.approx([1000, 0, 1000], rel=0.02)


@pytest.mark.parametrize("name, options", [
    ("a.mkv", {}), ("a.mp4", {"codec": "h265"}), ("a.ts", {"packing": "alternate"}),
    ("a.h264", {"look_ahead": 400}), ("a.mkv", {"encoder": "x264enc bframes=2 rc-lookahead=3"})])
def test_a_recording_keeps_each_frames_time_data_and_panels(name, options):
    frames = mvd.Receiver(record(name, 12, **options))
    assert list(map(number_of, frames)) == list(range(12))


def test_they_survive_another_programs_remuxing():
    run("ffmpeg", "-i", record(), "-c", "copy", "copy.flv")
    assert list(map(number_of, mvd.Receiver("copy.flv"))) == list(range(6))


def check_live(receiver):
    numbers = [number_of(receiver.read(TIMEOUT)) for _ in range(5)]
    assert numbers == sorted(set(numbers))


@pytest.mark.parametrize("to, at", [("rtp://127.0.0.1:{}", "rtp://127.0.0.1:{}"),
                                    ("srt://127.0.0.1:{}?mode=listener", "srt://127.0.0.1:{}"),
                                    ("rtsp://127.0.0.1:{}/rig", "rtsp://127.0.0.1:{}/rig")])
def test_they_survive_each_transport(to, at):
    port = free_port()
    with sending(to.format(port)), mvd.Receiver(at.format(port), quiet=True) as receiver:
        check_live(receiver)


def test_they_survive_a_relay():
    port = free_port()
    address = f"rtmp://127.0.0.1:{port}/live/rig"
    with relay(port, port + 1), sending(address), mvd.Receiver(address, quiet=True) as receiver:
        check_live(receiver)


def test_frames_outlive_their_stream_and_go_to_other_threads():
    with mvd.Receiver(record()) as receiver:
        frames = list(receiver)
    del receiver
    with ThreadPoolExecutor(3) as pool:
        assert list(pool.map(number_of, frames)) == list(range(6))
    view = frames[0].views[0]
    del frames
    gc.collect()
    list(mvd.Receiver("stream.mkv", format="bgr"))
    assert np.abs(view.mean(axis=(0, 1)) - RED).max() < 6


def test_closing_ends_a_wait_in_another_thread():
    receiver = mvd.Receiver(f"rtp://127.0.0.1:{free_port()}", quiet=True)
    with pytest.raises(TimeoutError):
        receiver.read(0.05)
    threading.Timer(0.1, receiver.close).start()
    assert receiver.read() is None


def test_a_recording_that_was_never_closed_is_whole():
    run(sys.executable, "-c", """if 1:
        import sys, numpy, mvd
        sender = mvd.Sender('stream.mp4')
        for _ in range(5):
            sender.send(numpy.zeros((64, 64), 'uint8'))
        assert 'gi' not in sys.modules""")
    assert len(list(mvd.Receiver("stream.mp4"))) == 5


def test_a_forked_process_is_told_what_to_do_and_leaves_its_parents_stream_alone():
    said = run(sys.executable, "-c", """if 1:
        import os, numpy, mvd
        sender = mvd.Sender('stream.mkv')
        sender.send(numpy.zeros((64, 64), 'uint8'))
        if os.fork() == 0:
            mvd.Receiver('stream.mkv')
        os.wait()
        sender.send(numpy.zeros((64, 64), 'uint8'))""").stderr
    assert "'spawn'" in said and len(list(mvd.Receiver("stream.mkv"))) == 2


def test_a_recording_that_fails_beside_another_address_gives_its_cause_at_the_end():
    Path("full.ts").symlink_to("/dev/full")
    with pytest.raises(mvd.Error, match="No space left"):
        with mvd.Sender("full.ts", "stream.mkv", fps=FPS, overwrite=True) as sender:
            for number in range(3):
                send_numbered(sender, number)
    assert len(list(mvd.Receiver("stream.mkv"))) == 3


@pytest.mark.parametrize("views, more, cause", [
    ([], {}, "no view"),
    ([plain(RED), plain(RED, 80)], {}, "80x120"),
    ([plain(RED).astype(float)], {}, "float64"),
    ([np.zeros((8, 8, 4), np.uint8)], {}, r"\(8, 8, 4\)"),
    ([plain(RED, 80)] * 2, {}, "was 160x120.*Matroska"),
    ([plain(RED)] * 2, {"depth": np.ones((HEIGHT, WIDTH), np.uint16)}, "not in the first frame"),
    ([plain(RED)] * 9, {}, "view"),
    ([plain(RED)], {"data": bytes(8193)}, "8193.*8192"),
    ([plain(RED)], {"data": 5}, "data"),
    ([plain(RED)], {"time_ns": 1.5}, "time_ns"),
    ([plain(RED)], {"depth": np.ones((HEIGHT, WIDTH), np.float32)}, "uint16"),
    ([plain(RED)], {"panels": [plain(RED)] * 5}, "panel"),
])
def test_a_bad_frame_is_refused_with_its_cause_and_loses_nothing(views, more, cause):
    with mvd.Sender("stream.mkv", fps=FPS) as sender:
        send_numbered(sender, 0)
        with pytest.raises(mvd.InvalidInput, match=cause):
            sender.send(*views, **more)
        send_numbered(sender, 1)
    assert list(map(number_of, mvd.Receiver("stream.mkv"))) == [0, 1]


@pytest.mark.parametrize("opens, cause", [
    (lambda: mvd.Sender("a.mkv", bitrat=1), "is it 'bitrate'"),
    (lambda: mvd.Sender("a.mkv", layout="round"), "one of .*rows"),
    (lambda: mvd.Sender("a.mkv", fps=0), "fps"),
    (lambda: mvd.Sender("gopher://127.0.0.1"), "gopher"),
    (lambda: mvd.Sender(), "address"),
    (lambda: mvd.Sender("absent/a.mkv"), "absent"),
    (lambda: mvd.Receiver("absent.mkv").read(), "absent.mkv"),
    (lambda: mvd.Receiver("a.mkv", format="yuyv"), "yuyv"),
])
def test_an_error_names_its_cause(opens, cause):
    with pytest.raises(mvd.Error, match=cause):
        opens()


def test_a_name_that_looks_like_a_pipeline_stays_a_name():
    name = record("a ! fakesink 'b\" c.mkv", 1)
    assert Path(name).exists() and len(list(mvd.Receiver(name))) == 1


def test_poses_and_messages_cross_a_lossy_rtp_link():
    address = f"rtp://127.0.0.1:{free_port()}"
    head = np.array([[0, 0, 1, 0.5], [0, 1, 0, 1.6], [-1, 0, 0, 0], [0, 0, 0, 1]], np.float32)
    sent = mvd.Pose(head, right=mvd.Hand(buttons=np.array([1, 0.5])), frame_time_ns=EPOCH)
    texts = [b"%d" % number * number for number in range(40)]
    with BadPath(address, loss=0.1) as path, mvd.Receiver(address, quiet=True) as receiver:
        with sending(path.address, control=True) as sender:
            receiver.read(TIMEOUT)
            pose = found(lambda: receiver.send_pose(sent) and sender.pose())
            assert pose.head == pytest.approx(head, abs=1e-4) and pose.frame_time_ns == EPOCH
            assert pose.right.buttons == pytest.approx([1, 0.5], abs=1e-4)
            assert pose.left.grip is None
            for one, other in ((receiver, sender), (sender, receiver)):
                assert all(map(one.send_message, texts))
                assert [other.receive_message(TIMEOUT) for _ in texts] == texts
            found(lambda: sender.pose() is None)
            with pytest.raises(mvd.InvalidInput, match="head"):
                receiver.send_pose(mvd.Pose(head * np.nan))


def test_no_message_is_skipped_for_the_viewer_who_has_control():
    addresses = [f"rtp://127.0.0.1:{free_port()}" for _ in range(2)]
    is_cut = threading.Event()
    with BadPath(addresses[1], is_dead=lambda _: is_cut.is_set()) as path, \
            mvd.Receiver(addresses[0], quiet=True), \
            mvd.Receiver(addresses[1], quiet=True, control=True) as driver, \
            sending(addresses[0], path.address, control=True) as sender:
        found(lambda: [each["listeners"] for each in sender.stats()["destinations"]] == [1, 1])
        found(lambda: driver.send_message("ready"))
        sender.set(control=True)  # It changes nothing, and so ends no session.
        is_cut.set()
        sent = []
        for number in range(12):
            sent += [number] * sender.send_message(bytes([number]) * 8000)
            time.sleep(0.05)
        is_cut.clear()
        assert sent == list(range(8))
        assert [driver.receive_message(TIMEOUT)[0] for _ in sent] == sent


def test_a_wrong_control_token_is_an_error_at_the_receiver():
    address = f"rtp://127.0.0.1:{free_port()}"
    with mvd.Receiver(address, quiet=True, control_token="a-wild-guess") as receiver:
        with sending(address, control=True, control_token="open-sesame") as sender:
            with pytest.raises(mvd.Error, match="token"):
                found(lambda: receiver.send_pose(mvd.Pose(np.eye(4))))
            assert sender.pose() is None


def test_receive_writes_each_view_and_panel_as_pictures_with_a_table_of_times():
    run(command("receive"), record(frames=3), "--view", "left/%d.png", "--view", "right/%d.png",
        "--panel", "wrist/%d.png", "--times", "times.csv")
    frames = list(mvd.Receiver("stream.mkv", format="bgr"))
    for number, frame in enumerate(frames):
        for folder, picture in zip(("left", "right", "wrist"), [*frame.views, frame.panels[0]]):
            assert np.abs(cv2.imread(f"{folder}/{number}.png").astype(int) - picture).max() < 6
    assert Path("times.csv").read_text().splitlines() == ["frame,position_ns,time_ns,data"] + [
        f"{number},{frame.position_ns},{frame.time_ns},{frame.data.hex()}"
        for number, frame in enumerate(frames)]


def test_send_and_gst_launch_take_panels():
    launch("videotestsrc num-buffers=4 pattern=green ! video/x-raw,width=96,height=64 ! y4menc ! "
           "filesink location=wrist.y4m")
    run(command("send"), "test", "a.mkv", "--size=320x120", "--frames=4", "--panel", "wrist.y4m")
    launch("mvdtestsrc num-buffers=4 ! video/x-raw,width=320,height=120 ! enc.sink filesrc "
           "location=wrist.y4m ! y4mdec ! enc.panel_0 mvdenc name=enc ! mvdsink uri=b.mkv")
    for name in ("a.mkv", "b.mkv"):
        panels = [frame.panels[0] for frame in mvd.Receiver(name)]
        assert np.shape(panels) == (4, 64, 96, 3)
        assert np.abs(np.mean(panels, (0, 1, 2)) - [0, 255, 0]).max() < 6


def test_only_live_frames_are_stamped_by_default():
    for live in (False, True):
        began = time.time_ns()
        launch(f"mvdtestsrc num-buffers=2 is-live={live} ! video/x-raw,width=320,height=120 ! "
               f"mvdenc ! mvdsink uri={live}.mkv")
        times = [frame.time_ns for frame in mvd.Receiver(f"{live}.mkv")]
        assert began < times[0] < times[1] < began + 1e9 * TIMEOUT if live else times == [None] * 2
