"""Every way to restore the views, through a recorded stream."""

from pathlib import Path

import pytest

from support import ROWS, digest, output_of, psnr, record, scene, shared_file


def restored(settings, source=scene()):
    stream = record(f"{source} ! mvdenc qp=24 {settings}", "h264")
    return output_of(f"{stream} ! mvddec")


@pytest.mark.parametrize("eta_mode", ["adaptive", "every-frame", "first-frame", "fixed"])
@pytest.mark.parametrize("fusion", ["wiener", "learned", "paper", "lanczos"])
def test_every_fusion_and_eta_mode_round_trips(fusion, eta_mode):
    video, original = restored(f"{ROWS} fusion={fusion} eta-mode={eta_mode}"), output_of(scene())
    assert psnr(video, original) > 31
    assert psnr(video, original, chroma=True) > 35


@pytest.mark.parametrize("rig", ["", "disparity-offset=-14 exposure=1.2 vertical-offset=3"])
def test_wiener_beats_lanczos(rig):
    source = scene(rig)
    original = output_of(source)
    wiener, lanczos = (restored(f"{ROWS} fusion={f}", source) for f in ("wiener", "lanczos"))
    assert psnr(wiener, original) > psnr(lanczos, original) + 0.3
    assert psnr(wiener, original, chroma=True) >= psnr(lanczos, original, chroma=True)


@pytest.mark.parametrize("scale", [4, 6])
def test_the_polish_gains_at_one_bitrate(scale):
    source = scene(frames=30)

    def quality(version):
        stream = record(f"{source} ! mvdenc bitrate=250 scale-x={scale} scale-y={scale} "
                        f"format-version={version}", "h264")
        return psnr(output_of(f"{stream} ! mvddec"), output_of(source))

    assert quality(4) > quality(3) + 0.05


def test_wiener_beats_lanczos_on_camera_video():
    clip = shared_file("data/clips/ballroom.mkv")
    # identity lets one more frame through at times, so the clip is decoded once and cut.
    decoded = output_of(f"filesrc location='{clip}' ! decodebin ! identity eos-after=12")
    original = decoded[:11 * 1280 * 480 * 3 // 2]
    Path("clip.yuv").write_bytes(original)
    source = "filesrc location=clip.yuv ! rawvideoparse width=1280 height=480 format=i420"
    wiener, lanczos = (
        psnr(restored(f"{ROWS} fusion={fusion}", source), original, width=1280, height=480)
        for fusion in ("wiener", "lanczos")
    )
    assert wiener > lanczos + 0.2


def test_the_full_layout_is_exact_when_the_codec_is():
    lossless = "x264enc pass=quant quantizer=0"
    sender = f"{scene()} ! mvdenc layout=full packing=frame encoder='{lossless}'"
    assert digest(output_of(f"{record(sender, 'h264')} ! mvddec")) == digest(output_of(scene()))


def test_the_prefilter_helps_plain_upscaling():
    plain, filtered = (restored(f"{ROWS} fusion=lanczos prefilter={p}") for p in (0, 1))
    original = output_of(scene())
    assert psnr(filtered, original) > psnr(plain, original)


@pytest.mark.parametrize("fusion", ["wiener", "learned", "paper"])
def test_threads_and_kernels_do_not_change_the_bytes(fusion):
    # The encoder's own threads would change its stream.
    encoder = "encoder='x264enc pass=quant quantizer=26 threads=1 tune=zerolatency'"

    def both_ends(threads, env=None):
        sender = f"{scene(frames=6)} ! mvdenc {ROWS} fusion={fusion} {encoder} n-threads={threads}"
        video = output_of(f"{record(sender, 'h264', env)} ! mvddec n-threads={threads}", env)
        return digest(Path("stream.h264").read_bytes()), digest(video)

    expected = both_ends(1)
    assert both_ends(3) == expected
    assert both_ends(2, {"MVD_PLAIN_KERNELS": "1"}) == expected
