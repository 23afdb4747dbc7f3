"""What an application changes or reads while the sender plays."""

import pytest

from driver import (OUT, Gst, GstVideo, Run, digests, output_of, play, scene, sender, source,
                    time_of, wait_until)
from streams import coded_scene

SIZE = (192, 128)


def reports(run):
    return [note for note in run.notes if note.get_name() == "mvd-sender"]


def test_the_layout_follows_the_bitrate_at_a_keyframe_and_the_output_does_not(codec):
    frames = output_of(scene(24, width=SIZE[0], height=SIZE[1]))
    with Run(f"{source()} ! mvdenc name=enc codec={codec} bitrate=4000 ! {OUT}") as run:
        feed = run.feed()
        for number, frame in enumerate(frames):
            if number == 12:
                run["enc"].set_property("bitrate", 20)
            feed.push(frame)
        feed.end()
        coded = run.finish()
        stats = run.stats("enc")
    first, second = (note.get_value("scale-x") * note.get_value("scale-y") for note in reports(run))
    # H.265's large blocks are cheap: half the samples give it up to 0.3 dB more than a quarter.
    assert first == 64 and second <= (16 if codec == "h264" else 32)
    assert stats["bytes"] == sum(len(unit.data) for unit in coded)
    assert 0 < stats["side-data-share"] < 0.2
    assert 20 < stats["interpolated-psnr"] <= stats["psnr"]
    changed = next(unit for unit in coded if unit.caps != coded[0].caps and unit.pts > time_of(2))
    assert changed.key
    restored, _ = play(coded)
    assert [frame.pts for frame in restored] == [frame.pts for frame in frames]
    assert {frame.caps for frame in restored} == {restored[0].caps}
    assert restored[0].size == (2 * SIZE[0], SIZE[1])


@pytest.mark.parametrize("muxer", ["matroskamux", "mp4mux"])
def test_a_recording_outlives_changes_of_bitrate_and_fusion(codec, muxer):
    changes = {4: ("bitrate", 4000), 8: ("fusion", "lanczos"), 12: ("bitrate", 200)}
    with Run(f"{source()} ! mvdenc name=enc codec={codec} bitrate=100 ! {codec}parse ! {muxer} "
             "! filesink location=kept async=false") as run:
        feed = run.feed()
        for frame in range(16):
            if frame in changes:
                wait_until(lambda: run.poll() or run.stats("enc")["instants"] >= frame - 1)
                Gst.util_set_object_arg(run["enc"], changes[frame][0], str(changes[frame][1]))
            feed.stereo(frame)
        feed.end()
        run.wait()
    restored = output_of("filesrc location=kept ! parsebin ! mvddec")
    assert [frame.numbers() for frame in restored] == [[(k, 0), (k, 1)] for k in range(16)]


def test_keyframes_come_at_the_times_that_a_segmenter_asks_for(codec, packing):
    with Run(f"{source()} ! {sender(codec, packing, key=600)} ! {OUT}") as run:
        feed = run.feed()
        for frame in range(3):
            feed.stereo(frame)
        units = run.take(1)
        for count, time in enumerate([time_of(6), time_of(9) + Gst.MSECOND]):
            request = GstVideo.video_event_new_upstream_force_key_unit(time, True, count)
            run["out"].send_event(request)
        for frame in range(3, 12):
            feed.stereo(frame)
        feed.end()
        units += run.finish()
    assert [unit.pts for unit in units if unit.key] == [time_of(k) for k in (0, 6, 10)]


def test_the_eta_in_stats_can_be_given_as_fixed_weights():
    link = f"{scene(3)} ! mvdenc name=enc qp=30 layout=rows packing=frame fusion=paper"
    with Run(f"{link} eta-mode=first-frame ! mvddec ! {OUT}") as run:
        fitted = run.finish()
        eta = run.stats("enc")["eta"]
    assert len(eta.split(",")) == 10
    assert digests(output_of(f'{link} eta-mode=fixed eta="{eta}" ! mvddec')) == digests(fitted)


def test_the_latency_query_counts_what_is_held_back():
    def latency(encoder):
        with Run(f'{source(live=True)} ! mvdenc name=enc layout=rows packing=frame '
                 f'eta-mode=every-frame encoder="{encoder}" ! {OUT}') as run:
            feed = run.feed()
            for frame in range(20):
                feed.stereo(frame)
            run.take(12)
            query = Gst.Query.new_latency()
            assert run["enc"].get_static_pad("src").query(query)
            ours = query.parse_latency()[1]
            assert run["etaextract"].get_static_pad("sink").peer_query(query)
            return ours, query.parse_latency()[1]

    assert latency("x264enc tune=zerolatency") == (0, 0)
    ours, encoders = latency("x264enc tune=zerolatency bframes=2 b-adapt=false")
    assert time_of(1) <= ours - encoders <= time_of(5)


def test_views_that_are_guessed_again_between_keyframes_damage_nothing(codec):
    units = coded_scene(codec, "frame", 20)
    wanted = digests(play(units)[0])
    for unit in units[5:]:
        caps = Gst.Structure.new_from_string(unit.caps)
        caps.set_value("multiview-mode", "top-bottom")
        unit.caps = caps.to_string()
    assert digests(play(units, f"etaparse ! avdec_{codec} ! mvdwarp ! ddfufuse")[0]) == wanted
