#include "net/control/forms.h"

#include <cmath>

#include "common/words.h"
#include "image/error.h"
#include "link/control/control_host.h"

namespace mvd::gst {
namespace {

constexpr const char* kArrival = "arrival";
constexpr const char* kFrameTime = "frame-time";

std::vector<float> numbers_in(const GValue* array, const char* field) {
  if (!GST_VALUE_HOLDS_ARRAY(array))
    throw InvalidInput(text("the pose's ", field, " is no array, such as <0.0, 1.0>"));
  std::vector<float> numbers(gst_value_array_get_size(array), NAN);
  for (guint k = 0; k < numbers.size(); ++k) {
    GValue real = G_VALUE_INIT;
    g_value_init(&real, G_TYPE_FLOAT);
    if (g_value_transform(gst_value_array_get_value(array, k), &real) != FALSE)
      numbers[k] = g_value_get_float(&real);
  }
  return numbers;
}

}  // namespace

Structure structure_of(const Pose& pose) {
  Structure made(gst_structure_new_empty(kPoseMessage));
  if (pose.frame_time)
    gst_structure_set(made.get(), kFrameTime, G_TYPE_INT64, gint64{*pose.frame_time}, nullptr);
  for (size_t k = 0; k < kPoseFields.size(); ++k) {
    if (pose.fields[k].empty()) continue;
    GValue array = G_VALUE_INIT;
    gst_value_array_init(&array, pose.fields[k].size());
    for (const float number : pose.fields[k]) {
      GValue real = G_VALUE_INIT;
      g_value_set_double(g_value_init(&real, G_TYPE_DOUBLE), number);
      gst_value_array_append_and_take_value(&array, &real);
    }
    gst_structure_take_value(made.get(), kPoseFields[k].name, &array);
  }
  return made;
}

Pose pose_in(const GstStructure* fields) {
  Pose pose;
  if (gint64 time = 0;
      fields != nullptr && gst_structure_get_int64(fields, kFrameTime, &time) != FALSE)
    pose.frame_time = time;
  for (size_t k = 0; fields != nullptr && k < kPoseFields.size(); ++k) {
    if (const GValue* array = gst_structure_get_value(fields, kPoseFields[k].name))
      pose.fields[k] = numbers_in(array, kPoseFields[k].name);
  }
  check_pose(pose);
  return pose;
}

void check_pose(const Pose& pose) {
  const std::optional<size_t> fault = faulty_field(pose);
  if (!fault) return;
  const auto& [name, places, levels] = kPoseFields.at(*fault);
  if (places == 0)
    throw InvalidInput(
        text("the pose's ", name, " must be at most ", levels, " numbers from -1 to 1"));
  throw InvalidInput(text("the pose's ", name, " must be ",
                          places == 1 ? "a 4x4 matrix" : text(places, " 4x4 matrices"),
                          ", by rows, of a turn and a move of at most 1000 metres"));
}

size_t pose_field_named(const std::string& name) {
  std::string known;
  for (size_t k = 0; k < kPoseFields.size(); ++k) {
    if (name == kPoseFields[k].name) return k;
    known += text(k == 0 ? "" : ", ", kPoseFields[k].name);
  }
  throw InvalidInput(text("a pose has no '", name, "'; it has ", known));
}

void stamp_arrival(GstStructure* pose) {
  gst_structure_set(pose, kArrival, G_TYPE_INT64, g_get_monotonic_time() * 1000, nullptr);
}

bool is_fresh(const GstStructure* pose) {
  gint64 arrival = 0;
  return pose != nullptr && gst_structure_get_int64(pose, kArrival, &arrival) != FALSE &&
         static_cast<double>(g_get_monotonic_time() * 1000 - arrival) <
             ControlHost::kStoppedSeconds * GST_SECOND;
}

Structure user_message(PacketView bytes) {
  return Structure(gst_structure_new(kUserMessage, "data", G_TYPE_BYTES,
                                     BytesRef(g_bytes_new(bytes.data(), bytes.size())).get(),
                                     nullptr));
}

void check_message(size_t size) {
  if (size > kMostMessageBytes)
    throw InvalidInput(text("the message has ", size, " bytes; the limit is ", kMostMessageBytes));
}

void check_control_token(const std::string& token) {
  if (token.size() > kMostTokenBytes || match(R"(^[\w.~-]*\z)", token).empty())
    throw InvalidInput(
        text("control-token is at most ", kMostTokenBytes, " letters, digits and . _ ~ -"));
}

ObjectRef<GstElement> Poster::element() const {
  return ObjectRef<GstElement>(static_cast<GstElement*>(g_weak_ref_get(&element_)));
}

void Poster::post(Structure fields, std::shared_ptr<void> token) const {
  const ObjectRef<GstElement> from = element();
  if (!from) return;
  GstMessage* message = gst_message_new_element(GST_OBJECT(from.get()), fields.release());
  if (token) {
    using Held = std::shared_ptr<void>;
    gst_mini_object_weak_ref(
        GST_MINI_OBJECT(message),
        [](gpointer held, GstMiniObject*) { delete static_cast<Held*>(held); },
        new Held(std::move(token)));
  }
  gst_element_post_message(from.get(), message);
}

void add_action(gpointer type, const char* name, GCallback handler, GType result, GType argument) {
  g_signal_new_class_handler(
      name, G_TYPE_FROM_CLASS(type), static_cast<GSignalFlags>(G_SIGNAL_RUN_LAST | G_SIGNAL_ACTION),
      handler, nullptr, nullptr, nullptr, result, argument == G_TYPE_NONE ? 0 : 1, argument);
}

}  // namespace mvd::gst
