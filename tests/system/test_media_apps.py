"""What a media application does with no word of mvd: playbin, decodebin, and metas from Python."""

import json
import re
import sys
from pathlib import Path

import pytest

from links import FRAME_BYTES, HEIGHT, SMALL, WIDTH, free_port, has_frames, received, recorded
from support import (ROOT, TIMEOUT, bounded, digest, interrupt, launch, output_of, run,
                     scene, started, wait_until)

SINK = "video/x-raw,format=I420 ! filesink location=shown.yuv buffer-mode=unbuffered"
PLAYERS = ["playbin", "playbin3"]
STOCK = {"GST_PLUGIN_FEATURE_RANK": "mvdprobe:0,mvdparseprobe:0"}


def player(kind, uri):
    return [kind, f"uri={uri}", "flags=video+native-video+audio", "audio-sink=fakesink sync=true",
            f"video-sink=capsfilter caps={SINK}"]


def play(kind, name, env=None):
    uri = Path(name).absolute().as_uri()
    said = run("gst-launch-1.0", "-v", *player(kind, uri), env=env).stdout
    return digest(Path("shown.yuv").read_bytes()), said


@pytest.mark.parametrize("name, settings", [
    ("a.mkv", "layout=rows"), ("a.ts", "packing=alternate"), ("a.mp4", "codec=h265"),
    ("a.h264", "")])
def test_players_restore_a_recording(name, settings):
    launch(f"{scene('', WIDTH, HEIGHT, 5)} ! mvdenc {settings} ! mvdsink uri={name}")
    wanted = digest(output_of(f"mvdsrc uri={name} ! mvddec"))
    assert wanted[0] == 5 * FRAME_BYTES
    assert [play(kind, name)[0] for kind in PLAYERS] == [wanted] * 2
    assert digest(output_of(f"filesrc location={name} ! decodebin")) == wanted


@pytest.mark.parametrize("name, ranks", [("a.mkv", ""), ("a.ts", ""), ("a.ts", "openh264dec:300")])
@pytest.mark.parametrize("kind", PLAYERS)
def test_an_ordinary_stream_keeps_its_decoder(kind, name, ranks):
    run("ffmpeg", "-f", "lavfi", "-i", f"testsrc=size={WIDTH}x{HEIGHT}", "-frames", "5", "-pix_fmt",
        "yuv420p", "-c:v", "libx264", name)
    ours, stock = (play(kind, name, {"GST_PLUGIN_FEATURE_RANK": f"{ranks},{more}"})
                   for more in ("", STOCK["GST_PLUGIN_FEATURE_RANK"]))
    assert ours[0] == stock[0]
    for _, said in (ours, stock):
        assert set(re.findall(r"avdec_h264|openh264dec|mvddec", said)) == {
            "openh264dec" if ranks else "avdec_h264"}


@pytest.mark.parametrize("decoder", ["decodebin", "decodebin3"])
def test_a_decodebin_inside_our_own_chain_only_decodes(decoder):
    launch(f"{scene('', WIDTH, HEIGHT, 2)} ! mvdenc layout=rows ! mvdsink uri=a.mkv")
    by_hand = output_of(f"mvdsrc uri=a.mkv ! etaparse ! {decoder} ! mvdwarp ! ddfufuse")
    assert digest(by_hand) == digest(output_of("mvdsrc uri=a.mkv ! mvddec"))


def test_with_the_probes_ranked_out_the_packed_picture_is_shown():
    launch(f"{scene('', WIDTH, HEIGHT, 2)} ! mvdenc layout=rows packing=frame ! mvdsink uri=a.mkv")
    assert play("playbin", "a.mkv", STOCK)[0] == digest(
        output_of("filesrc location=a.mkv ! matroskademux ! avdec_h264"))


def watching(kind, uri):
    return started("timeout", "--foreground", TIMEOUT, "gst-launch-1.0", "-q", *player(kind, uri))


@pytest.mark.parametrize("by_sdp", [False, True])
@pytest.mark.parametrize("kind", PLAYERS)
def test_players_restore_a_live_address(kind, by_sdp):
    address = f"rtp://127.0.0.1:{free_port()}"
    # docs/programs.md says what playbin3 now and then does with sound.
    sound = "--sound=test" if kind == "playbin" else "--sound=none"
    with bounded("send", "test", address, "sent.h264", *SMALL, sound, "--sdp",
                 "a.sdp") as sender:
        wait_until(lambda: Path("a.sdp").exists() and Path("a.sdp").stat().st_size)
        with watching(kind, Path("a.sdp").absolute().as_uri() if by_sdp else address) as viewer:
            wait_until(lambda: has_frames("shown.yuv", 20) or viewer.poll() is not None)
            interrupt(viewer)
        interrupt(sender)
    assert set(received("shown.yuv")[:20]) <= set(recorded())


def test_an_rtp_address_with_a_static_payload_type_still_plays():
    port = free_port()
    line = (f"videotestsrc is-live=true ! video/x-raw,width={WIDTH},height={HEIGHT},format=I420 ! "
            f"x264enc tune=zerolatency key-int-max=10 ! mpegtsmux ! rtpmp2tpay ! "
            f"udpsink host=127.0.0.1 port={port}")
    with started("gst-launch-1.0", "-q", *line.split()), \
            watching("playbin", f"rtp://127.0.0.1:{port}") as viewer:
        wait_until(lambda: has_frames("shown.yuv", 3) or viewer.poll() is not None)
        interrupt(viewer)
    assert has_frames("shown.yuv", 3)


def in_python(code):
    start = """import gi, json, numpy
gi.require_versions({"Gst": "1.0", "GstMvd": "1.0"})
from gi.repository import GLib, Gst, GstMvd
Gst.init(None)
"""
    return json.loads(run(sys.executable, "-c", start + code,
                          env={"LD_LIBRARY_PATH": str(ROOT / "build" / "gst" / "meta")}).stdout)


def test_an_application_can_still_describe_an_ordinary_rtp_stream():
    port = free_port()
    assert in_python(f"""
line = Gst.parse_launch('''videotestsrc is-live=true ! vp8enc deadline=1 keyframe-max-dist=5 !
    rtpvp8pay ! udpsink host=127.0.0.1 port={port} async=false
    uridecodebin name=in uri=rtp://127.0.0.1:{port} ! appsink name=out async=false sync=false''')
line.get_by_name("in").connect("source-setup", lambda _, source: source.set_properties(
    encoding_name="VP8", latency=20))
line.set_state(Gst.State.PLAYING)
print(line.get_by_name("out").emit("try-pull-sample", 60 * Gst.SECOND).get_buffer().get_size())
line.set_state(Gst.State.NULL)""") == 320 * 240 * 3 // 2


@pytest.mark.parametrize("kind", PLAYERS)
def test_a_player_seeks(kind):
    launch(f"{scene('', WIDTH, HEIGHT, 30)} ! mvdenc key-int-max=10 ! mvdsink uri=a.mkv")
    video = output_of("mvdsrc uri=a.mkv ! mvddec")
    shown = in_python(f"""
import hashlib
line = Gst.parse_launch("{kind} uri={Path('a.mkv').absolute().as_uri()} video-sink=appsink")
line.set_state(Gst.State.PAUSED)
shown = []
for frame in (24, 3):
    line.get_state(Gst.CLOCK_TIME_NONE)
    line.seek_simple(Gst.Format.TIME, Gst.SeekFlags.FLUSH | Gst.SeekFlags.ACCURATE,
                     int((frame + 0.5) / 30 * Gst.SECOND))
    buffer = line.props.video_sink.emit("pull-preroll").get_buffer()
    shown.append(hashlib.sha256(buffer.extract_dup(0, buffer.get_size())).hexdigest())
line.set_state(Gst.State.NULL)
print(json.dumps(shown))""")
    assert shown == [digest(video[k * FRAME_BYTES:][:FRAME_BYTES])[1] for k in (24, 3)]


def test_python_reads_the_metas_through_introspection():
    seen = in_python("""
line = Gst.parse_launch('''appsrc name=in format=time
    caps=video/x-raw,format=GRAY8,width=256,height=64,framerate=30/1 ! enc.sink
    appsrc name=map format=time
    caps=video/x-raw,format=GRAY16_LE,width=128,height=64,framerate=30/1 !
    enc.depth_0 mvdenc name=enc qp=16 layout=rows depth-format=millimetres focal-length=200
    baseline=60 !
    mvddec ! appsink name=out''')
line.set_state(Gst.State.PLAYING)
wall = numpy.random.default_rng(1).integers(30, 220, (16, 36), "uint8").repeat(4, 0).repeat(4, 1)
for name, array in (("in", numpy.hstack([wall[:, :128], wall[:, 6:134]])),
                    ("map", numpy.full((64, 128), 200 * 60 // 6, numpy.uint16))):
    buffer = Gst.Buffer.new_wrapped(array.tobytes())
    buffer.pts = 0
    GstMvd.buffer_add_mvd_frame_meta(buffer, 2**60 + 1, GLib.Bytes(b"joints"))
    line.get_by_name(name).emit("push-buffer", buffer)
    line.get_by_name(name).emit("end-of-stream")
sample = line.get_by_name("out").emit("try-pull-sample", 20 * Gst.SECOND)
assert sample, line.get_bus().pop_filtered(Gst.MessageType.ERROR).parse_error()
buffer = sample.get_buffer()
eta, depth = GstMvd.buffer_get_mvd_eta_meta(buffer), GstMvd.buffer_get_mvd_depth_meta(buffer)
frame = GstMvd.buffer_get_mvd_frame_meta(buffer)
shift = GstMvd.buffer_get_mvd_disparity_meta(buffer).get_shift(0, 1).get_data()
print(json.dumps([eta.layout, len(eta.get_eta()) == eta.n_eta > 0, depth.format, depth.focal_length,
                  frame.time, frame.data.get_data().decode(),
                  round(numpy.median(numpy.frombuffer(shift, numpy.int32)) / 16)]))
line.set_state(Gst.State.NULL)""")
    assert seen == ["rows", True, "millimetres", 200, 2**60 + 1, "joints", -6]
