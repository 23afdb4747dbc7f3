"""WHIP and WHEP as a client, with our own sender and with MediaMTX."""

import json
import os
import shutil
from contextlib import contextmanager
from pathlib import Path

import pytest

from links import SMALL as EXACT
from links import free_port, has_frames, received, recorded
from pages import SMALL, served, serving
from support import ROOT, bounded, command, interrupt, line_of, probe, run, started, wait_until

SEND, RECEIVE = command("send"), command("receive")


@contextmanager
def mediamtx(**more):
    """Gives its addresses for SRT and for HTTP."""
    program = shutil.which("mediamtx", path=f"{ROOT}/build-mediamtx/bin:{os.environ['PATH']}")
    if program is None:
        pytest.skip("there is no mediamtx; tools/setup installs it where there is micromamba")
    srt, http, ice = (f"127.0.0.1:{free_port()}" for _ in range(3))
    Path("mediamtx.yml").write_text(json.dumps({
        "rtsp": False, "rtmp": False, "hls": False, "srtAddress": srt, "webrtcAddress": http,
        "webrtcLocalUDPAddress": ice, "webrtcIPsFromInterfaces": False,
        "webrtcAdditionalHosts": ["127.0.0.1"], "paths": {"all_others": None}, **more}))
    with started(program, "mediamtx.yml") as server:
        while "[SRT]" not in (line := server.stdout.readline()):
            assert line
        yield srt, http


def watch(address, *options):
    with bounded("receive", address, "got.yuv", *options) as receiver:
        wait_until(lambda: has_frames("got.yuv", 20) or receiver.poll() is not None)
        interrupt(receiver)


def test_receive_plays_a_senders_whep_with_its_token_and_certificate():
    state = {"XDG_STATE_HOME": os.getcwd()}
    with bounded("send", "test", "https://127.0.0.1:0", "sent.h264", "--token=sesame", *EXACT,
                 env=state) as sender:
        address = line_of(sender, "Watch at").split()[-1].replace("/?token=sesame", "/whep")
        trust = "--tls-cert=mvd/certificate.pem"
        assert "tls-cert" in run(RECEIVE, address, "null", "--token=sesame", status=1).stderr
        assert "401" in run(RECEIVE, address, "null", trust, status=1).stderr
        watch(address.replace("https", "wheps"), trust, "--token=sesame")
        interrupt(sender)
    assert set(received("got.yuv")) <= set(recorded())


def test_whip_goes_through_mediamtx_with_a_token_and_sound():
    users = [{"user": "rig", "pass": "sesame", "permissions": [{"action": "publish"}]},
             {"user": "any", "permissions": [{"action": "read"}]}]
    with mediamtx(authInternalUsers=users) as (_, http):
        address = f"whip://{http}/rig/whip"
        assert "401" in run(SEND, "test", address, *SMALL, status=1).stderr
        ending = run(SEND, "test", f"{address}?token=rig:sesame", "--frames=45", *SMALL).stderr
        assert "failed" not in ending and "sesame" not in ending
        with bounded("send", "test", address, "sent.h264", "--token=rig:sesame", "--sound=test",
                     "--key-int-max=15", *SMALL) as sender:
            line_of(sender, r".*link \d+ of \d+ kbit/s, round trip")
            watch(f"whep://{http}/rig/whep")
            with bounded("receive", f"http://{http}/rig/whep", "got.mkv") as receiver:
                line_of(receiver, r"[2-9]\d frames")
                interrupt(receiver)
            interrupt(sender)
    assert set(received("got.yuv")) <= set(recorded())
    assert {stream["codec_type"] for stream in probe("got.mkv")} == {"video", "audio"}


def test_receive_plays_a_silent_stream_from_mediamtx():
    with mediamtx() as (_, http):
        with bounded("send", "test", f"whip://{http}/rig/whip", "sent.h264", "--key-int-max=15",
                     *SMALL) as sender:
            line_of(sender, r".*link \d+ of \d+ kbit/s, round trip")
            watch(f"whep://{http}/rig/whep")
            with bounded("receive", f"whep://{http}/rig/whep", "got.mkv") as receiver:
                line_of(receiver, r"[2-9]\d frames")
                interrupt(receiver)
            interrupt(sender)
    assert has_frames("got.yuv", 20) and set(received("got.yuv")) <= set(recorded())
    assert [stream["codec_type"] for stream in probe("got.mkv")] == ["video"]


@pytest.mark.xdist_group("browser")
def test_the_page_plays_from_mediamtx_with_its_side_data_and_sound(browser):
    with mediamtx() as (srt, http), served() as site:
        with bounded("send", "test", f"srt://{srt}?streamid=publish:eyes", *SMALL, "--layout=rows",
                     "--packing=alternate", "--key-int-max=15", "--sound=test",
                     "--sound-codec=opus") as sender:
            browser.open(f"{site}/?whep=http://{http}/eyes/whep")
            browser.wait("mvd.stats.fused >= 20 && !document.getElementById('sound').disabled")
            assert browser.value("[mvd.stats.width, mvd.stats.height]") == [320, 120]
            interrupt(sender)


@pytest.mark.xdist_group("browser")
def test_a_stock_player_gets_the_profile_that_the_answer_states(browser):
    with serving(also="sent.h264") as (_, page), served() as site:
        browser.open(f"{site}/icon.svg")
        answer = browser.value(f"""(async () => {{
            window.peer = new RTCPeerConnection();
            peer.addTransceiver('video', {{ direction: 'recvonly' }}).setCodecPreferences(
              RTCRtpReceiver.getCapabilities('video').codecs.filter(
                ({{ sdpFmtpLine }}) => /mode=1;profile-level-id=42e0/.test(sdpFmtpLine)));
            await peer.setLocalDescription();
            const sdp = await (await fetch('{page}whep', {{ method: 'POST',
              headers: {{ 'Content-Type': 'application/sdp' }}, body: peer.localDescription.sdp,
            }})).text();
            await peer.setRemoteDescription({{ type: 'answer', sdp }});
            return sdp;
        }})()""")
        browser.wait("peer.getStats().then((all) => [...all.values()].some("
                     "(each) => each.framesDecoded > 20))")
    assert "profile-level-id=42e0" in answer
    assert Path("sent.h264").read_bytes().rpartition(b"\0\0\1\x67")[2][0] == 0x42


@pytest.mark.parametrize("words, cause", [
    ([SEND, "test", "whip://127.0.0.1:2/rig", "--codec=h265"], "h264 only"),
    ([SEND, "test", "whip://127.0.0.1:2/rig", "--token=a\r\nb"], "printable"),
    ([SEND, "test", "whep://127.0.0.1:2/rig"], "is for watching"),
    ([RECEIVE, "whip://127.0.0.1:2/rig", "null"], "is for sending"),
])
def test_mistakes_are_named(words, cause):
    assert cause in run(*words, status=1).stderr
