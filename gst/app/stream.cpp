#include "app/stream.h"

#include <dlfcn.h>

#include <filesystem>

#include "common/element.h"
#include "common/words.h"
#include "image/error.h"
#include "net/control/forms.h"

namespace mvd::gst {
namespace {

namespace fs = std::filesystem;

constexpr size_t kMostInbox = 4096;

/// Another copy of the plugin may be on the system's path, and be of another release.
void load(const fs::path& file) {
  GstRegistry* registry = gst_registry_get();
  if (const ObjectRef<GstPlugin> known{gst_registry_lookup(registry, file.c_str())}) {
    if (gst_plugin_is_loaded(known.get()) != FALSE) return;
    gst_registry_remove_plugin(registry, known.get());
  }
  Trouble trouble;
  if (!ObjectRef<GstPlugin>(gst_plugin_load_file(file.c_str(), trouble.out())))
    throw Unsupported(text("a plugin of mvd does not load: ", trouble.message()));
}

void load_once() {
  Trouble trouble;
  if (gst_init_check(nullptr, nullptr, trouble.out()) == FALSE)
    throw Unsupported(text("GStreamer does not start: ", trouble.message()));
  Dl_info self{};
  dladdr(reinterpret_cast<void*>(&load_once), &self);
  const fs::path here = fs::canonical(self.dli_fname).parent_path();
  // When installed, and in a build folder.
  for (const fs::path& folder : {here / "gstreamer-1.0", here.parent_path()}) {
    if (!fs::exists(folder / "libgstmvd.so")) continue;
    for (const char* name : {"libgstmvd.so", "libgstmvdio.so"}) load(folder / name);
    return;
  }
}

}  // namespace

void load_plugins() {
  static std::once_flag once;
  std::call_once(once, load_once);
}

AppStream::AppStream() {
  load_plugins();
  pipeline_ = keep(gst_pipeline_new(nullptr));
  gst_bus_set_sync_handler(
      ObjectRef<GstBus>(gst_element_get_bus(pipeline())).get(),
      [](GstBus*, GstMessage* message, gpointer self) {
        const MessageRef owner(message);
        static_cast<AppStream*>(self)->take(message);
        return GST_BUS_DROP;
      },
      this, nullptr);
}

/// Each end stops the pipeline first, while its `hear` can still be called.
AppStream::~AppStream() {
  gst_bus_set_sync_handler(ObjectRef<GstBus>(gst_element_get_bus(pipeline())).get(), nullptr,
                           nullptr, nullptr);
}

GstElement* AppStream::add(const char* factory) const {
  GstElement* made = make_element(factory).release();
  gst_bin_add(GST_BIN(pipeline()), made);
  gst_object_unref(made);  // The pipeline keeps it.
  return made;
}

Structure AppStream::stats_of(GstElement* element) {
  GstStructure* stats = nullptr;
  g_object_get(element, "stats", &stats, nullptr);
  return Structure(stats != nullptr ? stats : gst_structure_new_empty("none"));
}

bool AppStream::take_option(const Option& option) {
  if (option.name == "control") has_chosen_control_ = true;
  if (option.name == "quiet") is_quiet_ = option.flag();
  return option.name == "quiet";
}

void AppStream::take_trouble(GstMessage* message) {
  Trouble trouble;
  const GstMessageType type = GST_MESSAGE_TYPE(message);
  (type == GST_MESSAGE_ERROR     ? gst_message_parse_error
   : type == GST_MESSAGE_WARNING ? gst_message_parse_warning
                                 : gst_message_parse_info)(message, trouble.out(), nullptr);
  if (type == GST_MESSAGE_INFO && !is_quiet_) g_printerr("%s\n", trouble.message().c_str());
  if (type == GST_MESSAGE_WARNING) g_printerr("mvd: %s\n", trouble.message().c_str());
  const auto is = [&](int code) {
    return g_error_matches(trouble.get(), GST_STREAM_ERROR, code) != FALSE;
  };
  const std::lock_guard lock(mutex_);
  if (type == GST_MESSAGE_WARNING) last_warning_ = trouble.message();
  if (type != GST_MESSAGE_ERROR || failure_) return;
  failure_ = is(GST_STREAM_ERROR_FORMAT) ? std::make_exception_ptr(InvalidInput(trouble.message()))
             : is(GST_STREAM_ERROR_NOT_IMPLEMENTED)
                 ? std::make_exception_ptr(Unsupported(trouble.message()))
                 : std::make_exception_ptr(std::runtime_error(trouble.message()));
}

void AppStream::take(GstMessage* message) {
  const GstMessageType type = GST_MESSAGE_TYPE(message);
  if (type == GST_MESSAGE_ERROR || type == GST_MESSAGE_WARNING || type == GST_MESSAGE_INFO)
    take_trouble(message);
  const std::lock_guard lock(mutex_);
  has_ended_ |= type == GST_MESSAGE_EOS;
  if (gst_message_has_name(message, kUserMessage) != FALSE) {
    const GValue* data = gst_structure_get_value(gst_message_get_structure(message), "data");
    const PacketView bytes = span_of(static_cast<GBytes*>(g_value_get_boxed(data)));
    inbox_.emplace_back(bytes.begin(), bytes.end());
    if (inbox_.size() > kMostInbox) inbox_.pop_front();
    if (inbox_.size() == kMostInbox && !std::exchange(has_overflowed_, true))
      g_printerr("mvd: %zu messages have not been taken, so the oldest are dropped\n", kMostInbox);
  } else if (type == GST_MESSAGE_ELEMENT) {
    hear(gst_message_get_structure(message));
  }
  changed_.notify_all();
}

std::string AppStream::take_last_warning() {
  const std::lock_guard lock(mutex_);
  return std::exchange(last_warning_, {});
}

bool AppStream::play() {
  GstStateChangeReturn result = gst_element_set_state(pipeline(), GST_STATE_PAUSED);
  const bool is_live = result == GST_STATE_CHANGE_NO_PREROLL;
  if (result != GST_STATE_CHANGE_FAILURE)
    result = gst_element_set_state(pipeline(), GST_STATE_PLAYING);
  if (result != GST_STATE_CHANGE_FAILURE) return is_live;
  is_open();
  throw std::runtime_error("the stream did not start");
}

mvd_status AppStream::wait(std::unique_lock<std::mutex>& lock, int timeout_ms,
                           const std::function<bool()>& is_ready) {
  const auto is_over = [&] { return is_ready() || failure_ || has_ended_ || is_closed_; };
  if (timeout_ms < 0) changed_.wait(lock, is_over);
  if (timeout_ms > 0) changed_.wait_for(lock, std::chrono::milliseconds(timeout_ms), is_over);
  if (is_closed_) return MVD_ENDED;
  if (is_ready()) return MVD_OK;
  if (failure_) std::rethrow_exception(failure_);
  return has_ended_ ? MVD_ENDED : MVD_NOTHING;
}

bool AppStream::is_open() {
  std::unique_lock lock(mutex_);
  return wait(lock, 0, [] { return false; }) != MVD_ENDED;
}

void AppStream::close() {
  const std::lock_guard closing(closing_mutex_);
  std::unique_lock lock(mutex_);
  if (is_closed_) return;
  lock.unlock();
  std::exception_ptr failure;
  try {
    finish();
  } catch (const std::exception&) {
    failure = std::current_exception();
  }
  lock.lock();
  is_closed_ = true;
  changed_.notify_all();
  lock.unlock();
  gst_element_set_state(pipeline(), GST_STATE_NULL);
  if (failure) std::rethrow_exception(failure);
}

mvd_status AppStream::receive_message(int timeout_ms, Packet& message) {
  std::unique_lock lock(mutex_);
  const mvd_status status = wait(lock, timeout_ms, [this] { return !inbox_.empty(); });
  if (status != MVD_OK) return status;
  message = std::move(inbox_.front());
  inbox_.pop_front();
  return MVD_OK;
}

mvd_status AppStream::write(AppFrame& /*frame*/) {
  throw InvalidInput("a receiver takes no frames");
}

mvd_status AppStream::read(int /*timeout_ms*/, AppFrame& /*frame*/) {
  throw InvalidInput("a sender gives no frames");
}

mvd_status AppStream::receive_pose(int /*timeout_ms*/, Pose& /*pose*/) {
  throw InvalidInput("poses go from a receiver to a sender, and this is a receiver");
}

mvd_status AppStream::send_pose(const Pose& /*pose*/) {
  throw InvalidInput("poses go from a receiver to a sender, and this is a sender");
}

}  // namespace mvd::gst
