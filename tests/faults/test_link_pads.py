"""The pads of mvdrtpsink and mvdrtpsrc come and go while playing."""

from driver import Gst, Run, scene, wait_until

TONE = "audiotestsrc is-live=true ! opusenc"


def receiver():
    return Run("mvdrtpsrc name=link uri=rtp://127.0.0.1:0 ! fakesink async=false")


def sender(receiving, codec="h264"):
    port = receiving.stats("link")["port"]
    return Run(f"{scene(-1, 'name=camera is-live=true')} ! mvdenc codec={codec} bitrate=200 ! "
               f"mvdrtpsink name=link uri=rtp://127.0.0.1:{port}")


def add_sound(run):
    tone = Gst.parse_bin_from_description(TONE, True)
    run.pipeline.add(tone)
    pad = run["link"].request_pad_simple("sound")
    tone.get_static_pad("src").link(pad)
    tone.sync_state_with_parent()
    return tone, pad


def count_at(pad):
    seen = []
    pad.add_probe(Gst.PadProbeType.BUFFER, lambda *_: seen.append(1) or Gst.PadProbeReturn.OK)
    return seen


def test_sound_can_be_added_and_released_and_the_stream_still_ends():
    with receiver() as receiving, sender(receiving) as sending:
        for _ in range(2):
            tone, pad = add_sound(sending)
            wait_until(lambda: receiving.stats("link")["has-sound"])
            wait_until(lambda: receiving["link"].get_static_pad("sound"))
            tone.set_state(Gst.State.NULL)
            sending.pipeline.remove(tone)
            sending["link"].release_request_pad(pad)
            wait_until(lambda: not receiving.stats("link")["has-sound"])
        sending["camera"].send_event(Gst.Event.new_eos())
        sending.wait()
        receiving.poll()


def test_each_new_sender_is_heard_and_seen_whatever_its_codec():
    with receiver() as receiving:
        ear = Gst.parse_bin_from_description("rtpopusdepay ! fakesink async=false", True)
        receiving.pipeline.add(ear)
        ear.sync_state_with_parent()
        receiving["link"].connect("pad-added", lambda _, pad: pad.link(ear.get_static_pad("sink")))
        video = receiving["link"].get_static_pad("src")
        seen, heard = count_at(video), count_at(ear.get_static_pad("sink"))
        for codec in ("h264", "h265", "h264"):
            with sender(receiving, codec) as sending:
                add_sound(sending)
                seen.clear()
                heard.clear()
                wait_until(lambda: receiving.poll() or len(seen) > 20 and len(heard) > 20)
                assert video.get_current_caps().to_string().startswith(f"video/x-{codec},")
