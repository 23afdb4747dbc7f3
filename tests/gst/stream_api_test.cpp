// <mvd/stream.h> around real codecs, against the elements.
#include <gst/video/video.h>
#include <gtest/gtest.h>
#include <mvd/stream.h>

#include <cmath>
#include <map>

#include "format/access_unit.h"
#include "harness.h"
#include "image/error.h"

namespace mvd::test {
namespace {

using api::Image;
using Data = api::Bytes;

constexpr int kInstants = 9;
constexpr api::Size kView{128, 64};

struct Item {
  Data bytes;
  GstClockTime time;
  api::Size size{};

  /// Widths here are multiples of 8, so GStreamer's planes have no padding.
  Image image() { return api::make_image(size, bytes); }
};
using Items = std::vector<Item>;

/// Plays a description that ends in an unlinked pad. Any `input` goes to its start.
Items run(const std::string& description, const Items& input = {}, const std::string& caps = "") {
  const std::string whole =
      text(caps.empty() ? "" : "appsrc name=in format=time caps=" + caps + " ! ", description,
           " ! appsink name=out sync=false");
  const Element pipeline(gst_parse_launch(whole.c_str(), nullptr));
  const Element source(gst_bin_get_by_name(GST_BIN(pipeline.get()), "in"));
  const Element sink(gst_bin_get_by_name(GST_BIN(pipeline.get()), "out"));
  gst_element_set_state(pipeline.get(), GST_STATE_PLAYING);
  GstFlowReturn flow = GST_FLOW_OK;
  for (const Item& item : input) {
    const Buffer buffer(gst_buffer_new_memdup(item.bytes.data(), item.bytes.size()));
    GST_BUFFER_PTS(buffer.get()) = item.time;
    g_signal_emit_by_name(source.get(), "push-buffer", buffer.get(), &flow);
  }
  if (source) g_signal_emit_by_name(source.get(), "end-of-stream", &flow);
  Items output;
  for (;;) {
    GstSample* pulled = nullptr;
    g_signal_emit_by_name(sink.get(), "try-pull-sample", 60 * GST_SECOND, &pulled);
    if (pulled == nullptr) break;
    const Sample sample(pulled);
    const Buffer buffer(gst_buffer_ref(gst_sample_get_buffer(pulled)));
    Item& item = output.emplace_back(
        Item{bytes_of(buffer),
             gst_segment_to_running_time(gst_sample_get_segment(pulled), GST_FORMAT_TIME,
                                         GST_BUFFER_PTS(buffer.get()))});
    gst_structure_get(gst_caps_get_structure(gst_sample_get_caps(pulled), 0), "width", G_TYPE_INT,
                      &item.size.width, "height", G_TYPE_INT, &item.size.height, nullptr);
  }
  gst_element_set_state(pipeline.get(), GST_STATE_NULL);
  return output;
}

std::string units_caps(const std::string& codec) {
  return text("video/x-", codec, ",stream-format=byte-stream,alignment=au");
}

Items decode(const Items& units, const std::string& codec) {
  return run(text(codec, "parse ! avdec_", codec), units, units_caps(codec));
}

std::string camera(int view, bool depth = false) {
  return text("mvdtestsrc num-buffers=", kInstants, " view=", view,
              " depth=", depth ? "true" : "false", " ! video/x-raw,width=", kView.width,
              ",height=", kView.height);
}

std::vector<Data> bytes_in(const Items& items) {
  std::vector<Data> all;
  for (const Item& item : items) all.push_back(item.bytes);
  return all;
}

struct Restored {
  std::vector<Data> views;
  std::vector<Data> depth;
  std::vector<Data> rendered;
};

Restored restore(const Items& units, const std::string& codec) {
  api::StreamReceiver receiver(codec == "h264" ? api::Codec::kH264 : api::Codec::kH265);
  std::map<GstClockTime, uint64_t> ids;
  for (const Item& unit : units) ids[unit.time] = receiver.read(unit.bytes, unit.time).value_or(-1);
  Restored out;
  for (Item& picture : decode(units, codec)) {
    if (receiver.add_decoded(ids.at(picture.time), picture.image()) !=
        api::StreamReceiver::Outcome::kInstant)
      continue;
    const Image views = api::make_image(receiver.restored_size(), out.views.emplace_back());
    receiver.restore(views);
    receiver.depth(views, 1, out.depth.emplace_back());
    receiver.render(views, std::array{0.5}, api::make_image(kView, out.rendered.emplace_back()));
  }
  return out;
}

void expect_as_elements(const Items& units, const std::string& codec) {
  const Restored found = restore(units, codec);
  const auto elements = [&](const std::string& more) {
    return bytes_in(run("mvddec" + more, units, units_caps(codec)));
  };
  ASSERT_EQ(found.views.size(), kInstants);
  EXPECT_TRUE(found.views == elements(""));
  EXPECT_TRUE(found.depth == elements(" ! mvdsplit name=split split.depth_1"));
  EXPECT_TRUE(found.rendered == elements(" ! mvdsynth position=0.5"));
}

TEST(StreamReceiver, RefusesMorePixelsThanItsLimit) {
  const Items units =
      run("mvdtestsrc num-buffers=2 ! video/x-raw,width=256,height=64 ! mvdenc qp=30 ! " +
          units_caps("h264"));
  api::StreamReceiver receiver(api::Codec::kH264);
  receiver.set_max_pixels(256 * 64 - 1);
  EXPECT_THROW(receiver.read(units.at(0).bytes), std::runtime_error);
  EXPECT_FALSE(receiver.read(units.at(1).bytes)) << "what follows is not decoded either";
  receiver.set_max_pixels(256 * 64);
  EXPECT_TRUE(receiver.read(units.at(0).bytes));
}

struct Sending {
  const char* name;
  const char* codec;
  const char* properties;
  int views = 2;
  bool depth = false;
};

class FromMvdenc : public testing::TestWithParam<Sending> {};

TEST_P(FromMvdenc, RestoresToTheBytesOfTheElements) {
  const auto& [name, codec, properties, views, depth] = GetParam();
  std::string inputs;
  for (int view = 0; view < views; ++view) inputs += text(camera(view), " ! enc.view_", view, " ");
  if (depth) inputs += camera(1, true) + " ! enc.depth_1 ";
  expect_as_elements(
      run(text(inputs, "mvdenc name=enc codec=", codec, " ", properties, " ! ", units_caps(codec))),
      codec);
}

INSTANTIATE_TEST_SUITE_P(
    StreamApi, FromMvdenc,
    testing::Values(
        Sending{"defaults", "h264", "bitrate=100"},
        Sending{"three_views", "h265", "layout=quarter packing=alternate key-int-max=4", 3},
        Sending{"depth", "h264", "packing=alternate fusion=learned", 2, true},
        Sending{"b_frames", "h264",
                "layout=columns packing=alternate encoder=\"x264enc bframes=3 b-adapt=false\""}),
    [](const auto& info) { return info.param.name; });

TEST(StreamApi, SendsThreeViewsAndDepthThroughBFrames) {
  std::array cameras{run(camera(0)), run(camera(1)), run(camera(2))};
  Items maps = run(camera(1, true) + ",format=GRAY16_LE");
  api::StreamSender sender({.qp = 22, .packing = "alternate", .disparity_scale = 1.0F / 16});
  Items packed;
  for (int k = 0; k < kInstants; ++k) {
    const std::array views{cameras[0][k].image(), cameras[1][k].image(), cameras[2][k].image()};
    const std::array<api::DepthMap, 2> depth{
        {{}, {kView, 16, maps[k].bytes.data(), ptrdiff_t{2} * kView.width}}};
    for (const api::PackedPicture& picture :
         sender.pack(static_cast<int64_t>(maps[k].time), views, depth)) {
      const auto [width, height] = picture.image.size;
      const uint8_t* start = picture.image.planes[0];
      EXPECT_EQ(picture.keyframe, packed.empty());
      packed.push_back(
          {{start, start + width * height * 3 / 2}, picture.id * GST_MSECOND, {width, height}});
    }
  }
  const Items coded =
      run("x264enc pass=quant quantizer=22 bframes=2 b-adapt=false ! " + units_caps("h264"), packed,
          text("video/x-raw,format=I420,framerate=1000/1,width=", packed[0].size.width,
               ",height=", packed[0].size.height));
  for (const Item& unit : coded) sender.add_coded(unit.time / GST_MSECOND, unit.bytes);
  for (Item& picture : decode(coded, "h264"))
    sender.add_decoded(picture.time / GST_MSECOND, picture.image());
  Items units;
  while (const auto unit = sender.take()) units.push_back({unit->bytes, unit->id * GST_MSECOND});
  expect_as_elements(units, "h264");

  const Data last = restore(units, "h264").views.back();
  for (int view = 0; view < 3; ++view) {
    double error = 0;
    for (int k = 0; k < kView.width * kView.height; ++k) {
      error += std::abs(last[(k / kView.width * 3 + view) * kView.width + k % kView.width] -
                        cameras[view].back().bytes[k]);
    }
    EXPECT_LT(error / kView.width / kView.height, 4) << view;
  }
}

TEST(StreamApi, TheBuiltInEncoderGivesTheUnitsOfMvdenc) {
  Items left = run(camera(0));
  Items right = run(camera(1));
  const Items wanted = run(text(camera(0), " ! enc.view_0 ", camera(1),
                                " ! enc.view_1 mvdenc name=enc bitrate=40 ! ", units_caps("h264")));
  api::StreamReceiver receiver(api::Codec::kH264);
  for (const Item& unit : wanted) receiver.read(unit.bytes);
  Items decoded = decode(wanted, "h264");
  for (uint64_t id = 0; id < 2; ++id) receiver.add_decoded(id, decoded[id].image());
  const api::StreamSettings said = receiver.settings();
  api::StreamSender sender({.bitrate = 40, .frame_rate = said.frame_rate, .colour = said.colour});
  std::vector<Data> found;
  for (int k = 0; k < kInstants; ++k) {
    for (api::AccessUnit& unit : sender.send(static_cast<int64_t>(left[k].time),
                                             std::array{left[k].image(), right[k].image()})) {
      found.push_back(std::move(unit.bytes));
    }
  }
  EXPECT_TRUE(found == bytes_in(wanted));
}

/// A sender with the built-in encoder, and what its receiver gets.
struct ApiLink {
  static constexpr int64_t kStep = GST_SECOND / 30;

  /// Gives the kbit/s of the next instants.
  double send(int count) {
    size_t bytes = 0;
    for (const int end = instants + count; instants < end; ++instants) {
      // Back and forth, so that there is no cut.
      const int k = std::abs((instants + kInstants - 1) % (2 * kInstants - 2) - (kInstants - 1));
      for (api::AccessUnit& unit :
           sender.send(instants * kStep, std::array{left[k].image(), right[k].image()})) {
        bytes += unit.bytes.size();
        if (read_access_unit(unit.bytes, {}).keyframe) keyframes.push_back(instants);
        units.push_back({std::move(unit.bytes), static_cast<GstClockTime>(instants * kStep)});
      }
    }
    return 8e-3 * static_cast<double>(bytes) * 30 / count;
  }

  Items left = run(camera(0));
  Items right = run(camera(1));
  api::StreamSender sender{{.bitrate = 150, .packing = "frame", .scale_x = 8}};
  Items units;
  std::vector<int> keyframes;
  int instants = 0;
};

TEST(StreamApi, FollowsTheRateOfALinkUntilItLeaves) {
  ApiLink link;
  link.sender.announce(1, {.bitrate = 40, .asks_for_keyframes = true});
  link.send(30);
  EXPECT_NEAR(link.send(90), 40, 4);
  EXPECT_EQ(link.keyframes, std::vector{0});
  link.sender.leave(1);
  EXPECT_GT(link.send(60), 80);
  EXPECT_EQ(link.keyframes.at(1), 120);
  EXPECT_THROW(link.sender.announce(1, {.bitrate = -1}), std::runtime_error);
}

TEST(StreamApi, SkipsForAFullLinkButNotBesideARecording) {
  ApiLink link;
  link.sender.announce(1, {.full = true});
  link.send(3);
  EXPECT_TRUE(link.units.empty());
  link.sender.announce(2, {});
  link.send(3);
  EXPECT_EQ(link.units.size(), 3);
}

TEST(StreamApi, MendsALossWithNoKeyframe) {
  ApiLink link;
  link.sender.announce(1, {.reports_losses = true});
  link.send(6);
  link.sender.report_loss(4 * ApiLink::kStep);
  link.send(3);
  EXPECT_EQ(link.keyframes, std::vector{0});
  const Items whole = run("mvddec show=interpolated", link.units, units_caps("h264"));
  link.units.erase(link.units.begin() + 4, link.units.begin() + 6);
  const Items mended = run("mvddec show=interpolated", link.units, units_caps("h264"));
  ASSERT_EQ(whole.size(), 9);
  ASSERT_EQ(mended.size(), 7);
  EXPECT_TRUE(mended.back().bytes == whole.back().bytes);
}

TEST(StreamApi, PlacesTheKeyframesOfTheCallersEncoder) {
  ApiLink link;
  link.sender.configure({.qp = 30, .key_int_max = 3, .layout = "full", .packing = "frame"});
  std::vector<int> keyframes;
  for (int k = 0; k < kInstants; ++k) {
    if (k == 4) link.sender.report_loss(3 * ApiLink::kStep);
    const auto packed = link.sender.pack(k * ApiLink::kStep,
                                         std::array{link.left[k].image(), link.right[k].image()});
    if (packed.at(0).keyframe) keyframes.push_back(k);
  }
  EXPECT_EQ(keyframes, (std::vector{0, 3, 4, 7}));
}

TEST(StreamApi, AnUnknownIdAndAnOrdinaryStreamCostNoOtherPicture) {
  Items units = run(
      text("mvdtestsrc num-buffers=2 ! video/x-raw,width=256,height=64 ! mvdenc packing=frame ! ",
           units_caps("h264")));
  Items decoded = decode(units, "h264");
  const Items ordinary =
      run("videotestsrc num-buffers=3 ! video/x-raw,format=I420 ! x264enc tune=zerolatency ! " +
          units_caps("h264"));
  using Outcome = api::StreamReceiver::Outcome;
  api::StreamReceiver receiver(api::Codec::kH264);
  for (size_t k = 0; k < units.size(); ++k) {
    const uint64_t id = receiver.read(units[k].bytes).value_or(-1);
    EXPECT_THROW(receiver.add_decoded(id + 1, decoded[k].image()), std::runtime_error);
    EXPECT_EQ(receiver.add_decoded(id, decoded[k].image()), Outcome::kInstant);
  }
  decoded = decode(ordinary, "h264");
  for (size_t k = 0; k < ordinary.size(); ++k) {
    EXPECT_EQ(
        receiver.add_decoded(receiver.read(ordinary[k].bytes).value_or(-1), decoded[k].image()),
        Outcome::kOrdinary);
  }
}

TEST(StreamApi, NamesWhatItCannotUse) {
  EXPECT_THROW(api::StreamSender({.layout = "diagonal"}), std::runtime_error);
  EXPECT_THROW(api::StreamSender({.bitrate = 0}), std::runtime_error);
  api::StreamSender sender({});
  Data one;
  Data other;
  EXPECT_THROW(sender.pack(0, {}), std::runtime_error);
  EXPECT_THROW(
      sender.pack(0, std::array{api::make_image(kView, one), api::make_image({64, 64}, other)}),
      std::runtime_error);
  EXPECT_THROW(sender.add_coded(5, one), std::runtime_error);
  api::StreamReceiver receiver(api::Codec::kH264);
  EXPECT_THROW(receiver.restored_size(), std::runtime_error);
  EXPECT_THROW(receiver.add_decoded(0, api::make_image(kView, one)), std::runtime_error);
}

}  // namespace
}  // namespace mvd::test
