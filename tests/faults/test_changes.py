"""What an application changes or reads while the sender plays."""

from driver import OUT, Gst, Run, digests, output_of, play, scene, source, time_of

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
    assert [note.get_value("layout") for note in reports(run)] == ["full", "quarter"]
    assert stats["bytes"] == sum(len(unit.data) for unit in coded)
    assert 0 < stats["side-data-share"] < 0.2
    assert 20 < stats["interpolated-psnr"] <= stats["psnr"]
    changed = next(unit for unit in coded if unit.caps != coded[0].caps and unit.pts > time_of(2))
    assert changed.key
    restored, _ = play(coded)
    assert [frame.pts for frame in restored] == [frame.pts for frame in frames]
    assert {frame.caps for frame in restored} == {restored[0].caps}
    assert restored[0].size == (2 * SIZE[0], SIZE[1])


def test_the_eta_in_stats_can_be_given_as_fixed_weights():
    sender = f"{scene(3)} ! mvdenc name=enc qp=30 layout=rows packing=frame fusion=paper"
    with Run(f"{sender} eta-mode=first-frame ! mvddec ! {OUT}") as run:
        fitted = run.finish()
        eta = run.stats("enc")["eta"]
    assert len(eta.split(",")) == 10
    assert digests(output_of(f'{sender} eta-mode=fixed eta="{eta}" ! mvddec')) == digests(fitted)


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
