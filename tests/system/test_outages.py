"""Either end of a connection may go and come back, and nothing else suffers."""

import os
import signal
from contextlib import ExitStack
from pathlib import Path

import pytest

from links import (
    FRAME_BYTES, NO_KEYFRAMES, SMALL, bound, free_port, has_frames, is_bound, place_of, received,
    recorded, relay,
)
from support import (
    bounded, command, finish, interrupt, line_of, listening, port_of, probe, run, started,
    wait_until,
)

SEND = command("send")
# SRT drops what is 125 ms late, and a busy machine stalls a process for longer. These tests are of
# reconnecting, and ask for an unbroken run of exact frames, which such a drop would break.
PATIENT = "--latency=500"


def kill(process):
    os.killpg(process.pid, signal.SIGKILL)
    process.wait()


def wait_for_more(name, frames=10):
    wanted = frames + (Path(name).stat().st_size // FRAME_BYTES if Path(name).exists() else 0)
    wait_until(lambda: has_frames(name, wanted))


@pytest.mark.parametrize("scheme", ["srt", "rtmp"])
def test_a_destination_fails_and_comes_back_alone(scheme):
    ports = [free_port() for _ in range(2)]
    address = f"{scheme}://127.0.0.1:{ports[0]}" + ("/live/rig" if scheme == "rtmp" else "")
    shown = address.replace("/rig", r"/\*\*\*")

    def watch(stack, name):
        peer = stack.enter_context(relay(*ports)) if scheme == "rtmp" else None
        viewer = stack.enter_context(
            bounded("receive", address + ("" if peer else "?mode=listener"), name, PATIENT))
        wait_until(lambda: peer or is_bound(ports[0], "udp"))
        return [process for process in (peer, viewer) if process]

    with ExitStack() as stack:
        first = watch(stack, "a.yuv")
        sender = stack.enter_context(
            bounded("send", "test", address, "sent.mp4", "sent.h264", *SMALL))
        wait_for_more("a.yuv", 45)
        list(map(kill, first))
        assert "trying again" in line_of(sender, f"'{shown}' has failed")
        second = watch(stack, "b.yuv")
        line_of(sender, f"'{shown}' is back")
        wait_for_more("b.yuv")
        list(map(kill, second))
        line_of(sender, f"'{shown}' has failed")
        interrupt(sender)
    whole = recorded()
    assert place_of(received("b.yuv")[:10], whole) > 45
    assert int(probe("sent.mp4")[0]["nb_read_frames"]) == len(whole)
    times = sorted(float(packet["pts_time"]) for packet in probe("sent.mp4", "packet"))
    assert times[-1] == pytest.approx((len(whole) - 1) / 30, abs=0.01)


def test_a_recording_holds_every_frame_while_its_link_is_full():
    with listening("null") as (receiver, address):
        with bounded("send", "test", address, "sent.h264", "--size=320x120", "--bitrate=600",
                     "--frames=150") as sender:
            line_of(receiver, r"\d+ frames")
            os.killpg(receiver.pid, signal.SIGSTOP)
            finish(sender)
    assert len(recorded()) == 150


def test_an_rtsp_client_that_fell_behind_goes_on():
    # Lossless, so that the socket's buffers fill in seconds.
    with bounded("send", "test", "rtsp://127.0.0.1:0/rig", "--size=640x240", "--qp=0", "--fps=100",
                 "--layout=full", "--packing=frame", "--fusion=lanczos",
                 "--speed-preset=ultrafast") as sender:
        with started("ffmpeg", "-nostdin", "-rtsp_transport", "tcp", "-analyzeduration", "1", "-i",
                     f"rtsp://127.0.0.1:{port_of(sender)}/rig", "-c", "copy", "-flush_packets", "1",
                     "-f", "framecrc", "got.txt") as client:
            def count():
                return Path("got.txt").exists() and Path("got.txt").read_text().count("\n0,")

            def sent():
                return int(line_of(sender, r"\d+ frames").split()[0])

            wait_until(count)
            client.send_signal(signal.SIGSTOP)
            stopped_at = sent()
            wait_until(lambda: sent() > stopped_at + 600)
            client.send_signal(signal.SIGCONT)
            # More than all that was sent before it woke.
            wanted = sent()
            wait_until(lambda: count() > wanted)


def test_a_relay_that_never_answered_is_an_error_and_spoils_nothing():
    address = f"rtmp://127.0.0.1:{free_port()}/live/rig"
    assert "refused" in run(SEND, "test", address, *SMALL, status=1).stderr
    assert "refused" in run(SEND, "test", address, "sent.h264", "--frames=45", *SMALL,
                            status=1).stderr
    assert len(recorded()) == 45


def test_an_srt_listener_whose_port_is_taken_is_an_error():
    port = free_port()
    with bound(port):
        errors = run(SEND, "test", f"srt://127.0.0.1:{port}?mode=listener", *SMALL, status=1).stderr
    assert "has failed" in errors


@pytest.mark.parametrize("kind", ["srt listener", "srt caller", "rtsp", "rtmp"])
def test_a_receiver_outlives_its_senders(kind):
    port, other = (free_port() for _ in range(2))
    plain = f"{kind.split()[0]}://127.0.0.1:{port}" + ("" if "srt" in kind else "/live/rig")
    sent_to = plain + "?mode=listener" * (kind == "srt caller")
    read_from = plain + "?mode=listener" * (kind == "srt listener")
    with ExitStack() as stack:
        if kind == "rtmp":
            stack.enter_context(relay(port, other))

        def send():
            interval = "--key-int-max=15" if kind == "rtmp" else NO_KEYFRAMES
            sender = stack.enter_context(
                bounded("send", "test", sent_to, "sent.h264", interval, *SMALL))
            line_of(sender, r"\d+ frames")
            return sender

        sender = send()
        receiver = stack.enter_context(bounded("receive", read_from, "got.yuv", PATIENT))
        for end in (kill, interrupt):
            wait_for_more("got.yuv", 35)
            end(sender)
            sender = send()
        wait_for_more("got.yuv", 35)
        interrupt(receiver)
        interrupt(sender)
    place_of(received("got.yuv")[-20:-1], recorded())
