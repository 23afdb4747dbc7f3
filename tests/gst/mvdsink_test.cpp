// mvdsink and mvdsrc, as a program holds them.
#include <gmock/gmock.h>
#include <gst/app/app.h>

#include <fstream>

#include "folder.h"
#include "harness.h"
#include "image/error.h"
#include "net/inlets.h"
#include "net/side_pipeline.h"

namespace mvd::test {
namespace {

using testing::ElementsAre;
using testing::HasSubstr;

constexpr const char* kSender =
    "mvdtestsrc num-buffers=12 ! video/x-raw,width=192,height=64,framerate=25/1 ! mvdenc name=enc";
constexpr GstClockTime kPatience = 120 * GST_SECOND;

class Pipeline {
 public:
  explicit Pipeline(const std::string& line)
      : bin_(GST_ELEMENT(gst_object_ref_sink(gst_parse_launch(line.c_str(), nullptr)))) {}
  Pipeline(const Pipeline&) = delete;
  Pipeline& operator=(const Pipeline&) = delete;
  ~Pipeline() { gst_element_set_state(bin_.get(), GST_STATE_NULL); }

  Element find(const char* name) const {
    return Element(gst_bin_get_by_name(GST_BIN(bin_.get()), name));
  }

  /// From the start to the end or an error. Gives the warnings, and then that error.
  std::vector<std::string> play() const {
    gst_element_set_state(bin_.get(), GST_STATE_READY);
    gst_element_set_state(bin_.get(), GST_STATE_PLAYING);
    return to_end();
  }

  /// The same, by a flushing seek.
  std::vector<std::string> rewind() const {
    EXPECT_TRUE(gst_element_seek_simple(bin_.get(), GST_FORMAT_TIME, GST_SEEK_FLAG_FLUSH, 0));
    return to_end();
  }

 private:
  std::vector<std::string> to_end() const {
    std::vector<std::string> said;
    const auto kinds =
        static_cast<GstMessageType>(GST_MESSAGE_EOS | GST_MESSAGE_ERROR | GST_MESSAGE_WARNING);
    for (GstMessageType kind = GST_MESSAGE_WARNING; kind == GST_MESSAGE_WARNING;) {
      const std::unique_ptr<GstMessage, Releaser<gst_message_unref>> message(
          gst_bus_timed_pop_filtered(GST_ELEMENT_BUS(bin_.get()), kPatience, kinds));
      if (!message) return {"it does not end"};
      kind = GST_MESSAGE_TYPE(message.get());
      if (kind == GST_MESSAGE_EOS) break;
      GError* error = nullptr;
      (kind == GST_MESSAGE_ERROR ? gst_message_parse_error : gst_message_parse_warning)(
          message.get(), &error, nullptr);
      said.push_back(text(GST_MESSAGE_TYPE_NAME(message.get()), ": ", error->message));
      g_error_free(error);
    }
    return said;
  }

  Element bin_;
};

/// Of each restored frame, in milliseconds from the first.
std::vector<int64_t> times_in(const std::filesystem::path& file) {
  const Pipeline reader(text("mvdsrc uri=", file.string(),
                             " ! mvddec ! appsink name=out sync=false wait-on-eos=false"));
  EXPECT_THAT(reader.play(), ElementsAre());
  std::vector<int64_t> times;
  std::optional<GstClockTime> first;
  while (const Sample sample{gst_app_sink_pull_sample(GST_APP_SINK(reader.find("out").get()))}) {
    const GstClockTime time = GST_BUFFER_PTS(gst_sample_get_buffer(sample.get()));
    times.push_back(
        GST_TIME_AS_MSECONDS(GST_CLOCK_DIFF(first.emplace(first.value_or(time)), time)));
  }
  return times;
}

TEST(MvdSink, EveryKindOfFileFollowsOneTeeWithNoQueueAndKeepsAPause) {
  const Folder folder;
  const std::array names{"a.ts", "a.mkv", "a.mp4", "a.flv"};
  std::string line = text(kSender, " ! tee name=t");
  for (const char* name : names) line += text(" t. ! mvdsink uri=", (folder / name).string());
  const Pipeline sender(line);
  const gst::ObjectRef<GstPad> input(gst_element_get_static_pad(sender.find("enc").get(), "sink"));
  gst_pad_add_probe(
      input.get(), GST_PAD_PROBE_TYPE_BUFFER,
      [](GstPad*, GstPadProbeInfo* info, gpointer) {
        GstClockTime& time = GST_BUFFER_PTS(GST_PAD_PROBE_INFO_BUFFER(info));
        if (time >= 240 * GST_MSECOND) time += 20 * GST_SECOND;
        return GST_PAD_PROBE_OK;
      },
      nullptr, nullptr);
  EXPECT_THAT(sender.play(), ElementsAre());
  for (const char* name : names) {
    EXPECT_THAT(times_in(folder / name),
                ElementsAre(0, 40, 80, 120, 160, 200, 20240, 20280, 20320, 20360, 20400, 20440))
        << name;
  }
}

TEST(MvdSink, APipelineThatPlaysAgainKeepsItsLastRecording) {
  const Folder folder;
  const Pipeline sender(text(kSender, " ! mvdsink uri=", (folder / "a.ts").string()));
  for (int take = 0; take < 2; ++take) EXPECT_THAT(sender.play(), ElementsAre());
  for (const char* name : {"a.ts", "a.1.ts"}) EXPECT_EQ(times_in(folder / name).size(), 12) << name;
}

TEST(MvdSink, ASeekAfterTheEndStartsAnotherRecording) {
  const Folder folder;
  const std::string clip = (folder / "clip.mkv").string();
  ASSERT_THAT(
      Pipeline(text(kSender, " ! h264parse ! matroskamux ! filesink location=", clip)).play(),
      ElementsAre());
  const Pipeline sender(
      text("filesrc location=", clip,
           " ! matroskademux ! h264parse ! mvdsink uri=", (folder / "a.ts").string()));
  EXPECT_THAT(sender.play(), ElementsAre());
  EXPECT_THAT(sender.rewind(), ElementsAre());
  for (const char* name : {"a.ts", "a.1.ts"}) EXPECT_EQ(times_in(folder / name).size(), 12) << name;
}

TEST(MvdRead, TheSoundOfASilentFileEnds) {
  const Folder folder;
  const std::string clip = (folder / "clip.mkv").string();
  ASSERT_THAT(
      Pipeline(
          text("videotestsrc num-buffers=3 ! x264enc ! matroskamux ! filesink location=", clip))
          .play(),
      ElementsAre());
  EXPECT_THAT(
      Pipeline(text("mvdread name=r uri=file://", clip, " r.video_0 ! fakesink r.sound ! fakesink"))
          .play(),
      ElementsAre());
}

TEST(MvdSink, AFailureIsAnErrorOnlyOnceNoOtherSinkIsAtWork) {
  const Folder folder;
  std::filesystem::create_symlink("/dev/full", folder / "full.ts");
  const Pipeline sender(text(kSender, " ! tee name=t ! mvdsink uri=", (folder / "full.ts").string(),
                             " t. ! mvdsink uri=", (folder / "a.ts").string()));
  EXPECT_THAT(sender.play(), ElementsAre(testing::ContainsRegex("^warning: .*full.ts.*space"),
                                         testing::ContainsRegex("^error: .*full.ts")));
  EXPECT_EQ(times_in(folder / "a.ts").size(), 12);
}

TEST(Inlets, SoundThatWaitsForAPictureDoesNotKeepItOut) {
  const gst::SidePipeline muxer(text(gst::inlet_named("video"), " ", gst::inlet_named("sound")));
  gst::Inlets inlets(muxer.find("video"), muxer.find("sound"), {});
  inlets.push_sound({gst::BufferRef(gst_buffer_new_allocate(nullptr, 65 << 20, nullptr)),
                     gst::CapsRef(gst_caps_from_string(gst::kRawSoundCaps)), 0});
  EXPECT_TRUE(inlets.is_full_of_sound());
  EXPECT_FALSE(inlets.is_full(1));
}

TEST(MvdSrc, AnEmptyFileIsAnError) {
  const Folder folder;
  std::ofstream(folder / "empty.ts").close();
  EXPECT_THAT(Pipeline(text("mvdsrc uri=", (folder / "empty.ts").string(), " ! fakesink")).play(),
              ElementsAre(HasSubstr("no H.264 or H.265 video came")));
}

TEST(MvdSink, ABadAddressIsNamedAtOnce) {
  EXPECT_THAT(Pipeline(text(kSender, " ! mvdsink uri=a.avi")).play(),
              ElementsAre(HasSubstr("cannot tell how to write 'a.avi'")));
  EXPECT_THAT(Pipeline("mvdsrc uri=absent.ts ! fakesink").play(),
              ElementsAre(HasSubstr("there is no file 'absent.ts'")));
}

}  // namespace
}  // namespace mvd::test
