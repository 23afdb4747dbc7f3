// mvdcompdown: pairs its inputs by running time, samples them and packs them into pictures.
//
//   gst-launch-1.0 mvdtestsrc ! mvdcompdown layout=rows ! x264enc tune=zerolatency ! etaextract !
//       filesink location=stereo.h264
//
// By itself it has no thread: the input that completes an instant packs and pushes it.
//
// GstAggregator does not fit. It bounds its queues in time, so one thread that gives late depth at
// an unknown rate would deadlock. It waits and flushes with every pad, also with an idle `sink`.
// And it works behind the caller's back, so a view that is added or released would change instants
// that had already been pushed.
#include "sender/mvdcompdown.h"

#include <algorithm>
#include <condition_variable>
#include <functional>
#include <utility>

#include "common/consumer_event.h"
#include "common/numbered_pads.h"
#include "foreign/encoder_table.h"
#include "foreign/plan_query.h"
#include "image/error.h"
#include "sender/coded_form.h"
#include "sender/first_stage.h"
#include "sender/view_pad.h"

#define GST_CAT_DEFAULT category()

namespace mvd::gst {
namespace {

/// Frames that an input which is not live may have waiting before it is held up. One thread may
/// feed all inputs, with its depth some frames behind its views.
constexpr size_t kWaitingFrames = 6;
constexpr std::chrono::milliseconds kClockStep(20);
/// Tenths of a second for which a depth map waits for any view to be linked.
constexpr int kLinkingTenths = 100;

/// Through the ghost pads of any bins.
bool is_linked(GstPad* sink) {
  ObjectRef<GstPad> peer(gst_pad_get_peer(sink));
  while (peer && GST_IS_PROXY_PAD(peer.get()) && !GST_IS_GHOST_PAD(peer.get())) {
    const ObjectRef<GstProxyPad> ghost(gst_proxy_pad_get_internal(GST_PROXY_PAD(peer.get())));
    peer.reset(ghost ? gst_pad_get_peer(GST_PAD(ghost.get())) : nullptr);
  }
  return peer != nullptr;
}

/// Empty if the latency query that `ask` sends is not answered.
std::optional<bool> liveness(const std::function<bool(GstQuery*)>& ask) {
  const QueryRef query(gst_query_new_latency());
  if (!ask(query.get())) return std::nullopt;
  gboolean live = FALSE;
  gst_query_parse_latency(query.get(), &live, nullptr, nullptr);
  return live != FALSE;
}

class CompDown : public Element {
 public:
  explicit CompDown(GstElement* self) : Element(self), source_(add_pad("src")) {
    inputs_.add(add_pad("sink"), PairerInput::Kind::kStereo, 0);
    gst_pad_set_iterate_internal_links_function(source_, iterate_inputs);
  }

  void start() override {
    const std::scoped_lock lock(output_mutex_, mutex_);
    if (!owner().sender)
      set_owner({this, std::make_shared<Sender>(properties().integer("n-threads"))});
    stage_ = std::make_unique<FirstStage>(*this, source_, owner(),
                                          std::bind_front(&CompDown::note_pushed, this));
    latency_ = 0;
    const BuiltIn built_in = owner().built_in;
    held_time_ = built_in.own_codec ? built_in.properties->integer("look-ahead") * GST_MSECOND : 0;
    reset_inputs();
    started_ = stopping_ = ended_ = false;
    live_.reset();
    flow_ = GST_FLOW_OK;
  }

  void set_owner(SenderOwner owner) {
    const std::lock_guard lock(owner_mutex_);
    owner_ = std::move(owner);
  }

  void unblock() override {
    const std::lock_guard lock(mutex_);
    stopping_ = true;
    moved_.notify_all();
  }

  void stop() override {
    const std::lock_guard output(output_mutex_);
    stage_.reset();
    const std::lock_guard lock(mutex_);
    set_owner({});
    reset_inputs();
  }

  GstPad* request_pad(GstPadTemplate* kind, const char* name) override {
    using Kind = PairerInput::Kind;
    const Kind role = kind == pad_template("depth_%u")   ? Kind::kDepth
                      : kind == pad_template("panel_%u") ? Kind::kPanel
                                                         : Kind::kView;
    const NumberedPads pads(kind->name_template, role == Kind::kPanel ? kMaxPanels : kMaxViews);
    for (int index = 0; index < pads.count; ++index) {
      if (!pads.suits(index, name)) continue;
      const std::string candidate = pads.name_of(index);
      ObjectRef<GstPad> pad = keep(new_pad(kind->name_template, candidate.c_str()));
      if (role == Kind::kView)
        g_object_set(pad.get(), "position", static_cast<double>(index), nullptr);
      {
        const std::lock_guard lock(mutex_);
        if (!inputs_.add(pad.get(), role, index)) continue;
        // The new input may be live.
        if (live_ == false) live_.reset();
        inputs_.find(pad.get())->is_named = name != nullptr && candidate == name;
      }
      GstPad* added = pad.get();
      gst_element_add_pad(self(), added);
      return added;
    }
    GST_WARNING_OBJECT(self(), "%s", pads.rule().c_str());
    return nullptr;
  }

  void release_pad(GstPad* pad) override {
    const std::lock_guard lock(mutex_);
    inputs_.remove(pad);
    moved_.notify_all();
    // Inputs that have ended have no thread to notice that the wait is over.
    const std::vector<InputPad*> rest = inputs_.active();
    if (std::none_of(rest.begin(), rest.end(), [](InputPad* input) { return input->input->ended; }))
      return;
    gst_element_call_async(
        self(),
        [](GstElement* element, gpointer) {
          auto& that = static_cast<CompDown&>(of(element));
          that.guarded([&] { that.emit(); });
        },
        nullptr, nullptr);
  }

  GstFlowReturn chain(GstPad* pad, BufferRef buffer) override {
    const bool live = is_live();
    const bool is_held = !live || is_recorded_follower(pad);
    std::unique_lock lock(mutex_);
    const auto interrupted = [&] {
      const InputPad* input = inputs_.find(pad);
      return stopping_ || input == nullptr || input->flushing;
    };
    // While a seek goes from input to input, some have frames from after it and some from before.
    moved_.wait(lock, [&] { return interrupted() || !seeking_; });
    if (interrupted()) return GST_FLOW_FLUSHING;
    if (ended_) return GST_FLOW_EOS;
    // A demuxer may link the views a little later.
    const auto has_company = [&] { return interrupted() || !is_lone_map(*inputs_.find(pad)); };
    for (int k = 0; !live && !has_company(); ++k) {
      if (k == kLinkingTenths) {
        throw InvalidInput(text("there is a ", GST_OBJECT_NAME(pad), ", but no view is linked; ",
                                "link 16-bit grey pictures to view_0 and view_1"));
      }
      moved_.wait_for(lock, std::chrono::milliseconds(100));
    }
    if (interrupted()) return GST_FLOW_FLUSHING;
    InputPad& input = *inputs_.find(pad);
    if (!input.info || !input.segment) return GST_FLOW_NOT_NEGOTIATED;
    if (input.input->kind == PairerInput::Kind::kStereo && inputs_.active().front() != &input) {
      throw InvalidInput("there is video on the sink pad and on view pads; use one or the other");
    }
    input.input->runs_ahead = live && is_held;
    inputs_.push(input, std::move(buffer), !is_held);
    for (;;) {
      // No instant waits for a late map, and it could never catch up in turns with the encoder.
      const PairerInput& own = *inputs_.find(pad)->input;
      const bool is_left_behind = own.dead && own.follows();
      lock.unlock();
      if (!is_left_behind) emit();
      lock.lock();
      const auto may_leave = [&] {
        return interrupted() || !is_held || ended_ || flow_ != GST_FLOW_OK ||
               !must_wait(*inputs_.find(pad)->input);
      };
      if (may_leave()) return interrupted() ? GST_FLOW_FLUSHING : flow_;
      const size_t inputs = inputs_.active().size();
      const auto has_moved = [&] { return may_leave() || inputs_.active().size() != inputs; };
      while (!has_moved()) moved_.wait_for(lock, kClockStep);
      if (interrupted()) return GST_FLOW_FLUSHING;
    }
  }

  bool sink_event(GstPad* pad, EventRef event) override {
    const GstEventType type = GST_EVENT_TYPE(event.get());
    if (type == GST_EVENT_FLUSH_START || type == GST_EVENT_FLUSH_STOP) {
      return flush(pad, std::move(event));
    }
    std::unique_lock lock(mutex_);
    InputPad* input = inputs_.find(pad);
    if (input == nullptr) return false;
    // 16-bit grey that is linked with no pad's name gets a depth pad. Alone, it is the picture.
    if (type == GST_EVENT_STREAM_START && !input->is_named && is_lone_map(*input))
      inputs_.make_picture(*input);
    const bool leads = inputs_.active().front() == input;
    switch (type) {
      case GST_EVENT_CAPS:
        input->set_info(progressive_info(event.get()));
        return true;
      case GST_EVENT_SEGMENT:
        input->segment = time_segment(std::move(event));
        return true;
      case GST_EVENT_EOS:
        input->input->ended = true;
        lock.unlock();
        see_out(pad);
        return true;
      case GST_EVENT_STREAM_START:
        input->input->ended = ended_ = false;
        if (!leads && std::exchange(started_, true)) return true;
        started_ = true;
        break;
      case GST_EVENT_GAP:
        note_gap(*input, event.get());
        lock.unlock();
        emit();
        break;
      default:
        break;
    }
    if (lock.owns_lock()) lock.unlock();
    if (!GST_EVENT_IS_SERIALIZED(event.get())) return !leads || forward(pad, std::move(event));
    if (leads || type == GST_EVENT_STREAM_START || gst_video_event_is_force_key_unit(event.get())) {
      const std::lock_guard output(output_mutex_);
      stage_->hold(std::move(event));
    }
    return true;
  }

  bool source_event(GstPad* pad, EventRef event) override {
    if (GST_EVENT_TYPE(event.get()) == GST_EVENT_RECONFIGURE || tell_sender(event.get()))
      return true;
    if (GST_EVENT_TYPE(event.get()) != GST_EVENT_SEEK) return forward(pad, std::move(event));
    GstSeekFlags flags = GST_SEEK_FLAG_NONE;
    gst_event_parse_seek(event.get(), nullptr, nullptr, &flags, nullptr, nullptr, nullptr, nullptr);
    const auto set_seeking = [&](bool seeking) {
      const std::lock_guard lock(mutex_);
      seeking_ = seeking;
      moved_.notify_all();
    };
    set_seeking((flags & GST_SEEK_FLAG_FLUSH) != 0);
    const bool done = forward(pad, std::move(event));
    set_seeking(false);
    return done;
  }

  /// An input is not usually as late as `deadline` allows, so the least latency is what was seen.
  bool source_query(GstPad* pad, GstQuery* query) override {
    const SenderOwner now = owner();
    if (answer_bitrate_query(query, *now.ceiling_kbit)) return true;
    if (now.sender && answer_plan_query(query, now.sender->ledger())) return true;
    if (const std::optional<Codec> codec = now.built_in.own_codec;
        codec && GST_QUERY_TYPE(query) == GST_QUERY_CAPS) {
      return answer_with(own_caps(*codec).get(), query);
    }
    if (!forward(pad, query)) return false;
    if (GST_QUERY_TYPE(query) != GST_QUERY_LATENCY) return true;
    add_latency(query, held_time_, held_time_);
    const std::lock_guard lock(mutex_);
    if (inputs_.active().size() > 1 && deadline() >= 0)
      add_latency(query, std::min(latency_, deadline()), deadline());
    return true;
  }

  bool sink_query(GstPad* pad, GstQuery* query) override {
    if (GST_QUERY_TYPE(query) == GST_QUERY_ALLOCATION) return accept_video_meta(query);
    if (GST_QUERY_TYPE(query) == GST_QUERY_DRAIN) {
      const std::lock_guard output(output_mutex_);
      if (stage_) stage_->settle();
      return true;
    }
    return answer_from_template(pad, query) || forward(pad, query);
  }

 private:
  SenderOwner owner() const {
    const std::lock_guard lock(owner_mutex_);
    return owner_;
  }

  /// False for an upstream event that is not the Sender's.
  bool tell_sender(GstEvent* event) const {
    const SenderOwner now = owner();
    if (!now.sender) return false;
    const std::optional<Announcement> heard = announcement_in(event);
    if (heard && now.encodes) now.encodes->hear(heard->id, heard->consumer);
    if (heard && !now.encodes) now.sender->feedback().hear(heard->id, heard->consumer);
    return heard ||
           (now.built_in.own_codec && take_keyframe_request(event, now.sender->feedback()));
  }

  int64_t deadline() const { return properties().integer("deadline") * GST_MSECOND; }

  void reset_inputs() { inputs_.reset(static_cast<Pairing>(properties().integer("pairing"))); }

  /// Whether it is a depth input, and no view is linked or has ever had caps.
  bool is_lone_map(const InputPad& input) {
    const InputPad& first = *inputs_.active().front();
    return input.input->kind == PairerInput::Kind::kDepth &&
           first.input->kind == PairerInput::Kind::kStereo && !first.info && !is_linked(first.pad);
  }

  /// Upstream events and queries go to the inputs that are in use.
  static GstIterator* iterate_inputs(GstPad* /*source*/, GstObject* parent) {
    auto& element = static_cast<CompDown&>(of(parent));
    GstIterator* all = gst_element_iterate_sink_pads(element.self());
    GValue data = G_VALUE_INIT;
    g_value_init(&data, G_TYPE_POINTER);
    g_value_set_pointer(&data, &element);
    return gst_iterator_filter(
        all,
        [](gconstpointer item, gconstpointer owner) {
          auto* that =
              static_cast<CompDown*>(g_value_get_pointer(static_cast<const GValue*>(owner)));
          const gpointer pad = g_value_get_object(static_cast<const GValue*>(item));
          const std::lock_guard lock(that->mutex_);
          for (const InputPad* input : that->inputs_.active()) {
            if (input->pad == pad) return 0;
          }
          return 1;
        },
        &data);
  }

  static GstVideoInfo progressive_info(GstEvent* event) {
    GstCaps* caps = nullptr;
    gst_event_parse_caps(event, &caps);
    const GstVideoInfo info = video_info(caps);
    if (GST_VIDEO_INFO_IS_INTERLACED(&info)) {
      throw InvalidInput("the input is interlaced; insert deinterlace before this element");
    }
    return info;
  }

  static EventRef time_segment(EventRef event) {
    const GstSegment* given = nullptr;
    gst_event_parse_segment(event.get(), &given);
    if (given->format == GST_FORMAT_TIME) return event;
    GstSegment segment;
    gst_segment_init(&segment, GST_FORMAT_TIME);
    return EventRef(gst_event_new_segment(&segment));
  }

  void note_gap(InputPad& input, GstEvent* event) const {
    if (!input.segment) return;
    GstClockTime start = 0;
    GstClockTime duration = 0;
    gst_event_parse_gap(event, &start, &duration);
    const GstSegment* segment = nullptr;
    gst_event_parse_segment(input.segment.get(), &segment);
    const GstClockTime time = gst_segment_to_running_time(segment, GST_FORMAT_TIME, start);
    if (GST_CLOCK_TIME_IS_VALID(time)) inputs_.skip_to(input, static_cast<int64_t>(time));
  }

  /// Under `mutex_`.
  bool has_deadline() {
    return live_.value_or(false) && inputs_.active().size() > 1 && deadline() >= 0;
  }

  /// Whether any input is, and the others may be left behind.
  bool is_live() {
    std::unique_lock lock(mutex_);
    if (!live_) {
      lock.unlock();
      const std::optional<bool> found =
          liveness([&](GstQuery* query) { return forward(source_, query); });
      lock.lock();
      if (found) live_ = found;
    }
    return has_deadline();
  }

  /// Beside live views, it waits only for the clock. An appsrc may be live without saying so.
  bool must_wait(const PairerInput& input) const {
    if (input.queue.size() < kWaitingFrames) return false;
    return !input.runs_ahead || GST_STATE(self()) != GST_STATE_PLAYING ||
           input.newest > running_time();
  }

  /// Beside live views, it would run ahead of them, and its frames would be lost.
  bool is_recorded_follower(GstPad* pad) {
    std::unique_lock lock(mutex_);
    InputPad* input = inputs_.find(pad);
    if (input == nullptr || !input->input->follows()) return false;
    if (input->is_live) return !*input->is_live;
    lock.unlock();
    const std::optional<bool> found =
        liveness([&](GstQuery* query) { return gst_pad_peer_query(pad, query) != FALSE; });
    lock.lock();
    input = inputs_.find(pad);
    if (input != nullptr) input->is_live = found;
    return !found.value_or(true);
  }

  bool flush(GstPad* pad, EventRef event) {
    const bool starts = GST_EVENT_TYPE(event.get()) == GST_EVENT_FLUSH_START;
    bool others_flush = false;
    {
      const std::lock_guard lock(mutex_);
      InputPad* input = inputs_.find(pad);
      if (input == nullptr) return false;
      if (!starts) inputs_.flush(*input);
      input->flushing = starts;
      for (const InputPad* other : inputs_.active())
        others_flush |= other != input && other->flushing;
      moved_.notify_all();
    }
    if (others_flush) return true;
    if (starts) return gst_pad_push_event(source_, event.release()) != FALSE;
    const std::lock_guard output(output_mutex_);
    stage_->flushed();
    {
      const std::lock_guard lock(mutex_);
      flow_ = GST_FLOW_OK;
      ended_ = false;
    }
    return gst_pad_push_event(source_, event.release()) != FALSE;
  }

  /// After an input's EOS. No later frame of its own can show that another live input has missed
  /// the deadline, so the clock does.
  void see_out(GstPad* pad) {
    const auto waiting = [&]() -> size_t {
      const InputPad* input = inputs_.find(pad);
      const bool waits = input != nullptr && !input->input->follows() && !input->flushing &&
                         !stopping_ && has_deadline();
      return waits ? input->input->queue.size() : 0;
    };
    for (bool moving = true; moving;) {
      emit();
      std::unique_lock lock(mutex_);
      const size_t frames = waiting();
      if (frames == 0) return;
      moving = moved_.wait_for(lock, std::chrono::nanoseconds(deadline()),
                               [&] { return waiting() != frames; });
    }
    emit(true);
  }

  /// Pushes every instant that is complete, or with `overdue` all, and EOS after the last.
  void emit(bool overdue = false) {
    const std::lock_guard output(output_mutex_);
    for (;;) {
      std::unique_lock lock(mutex_);
      if (ended_ || stopping_ || flow_ == GST_FLOW_ERROR) return;
      std::optional<int64_t> patience;
      if (has_deadline()) patience = deadline();
      if (overdue) patience = -1;
      std::optional<PairedInstant> instant = inputs_.pop(patience);
      const bool slower = instant && patience > 0 && instant->waited > latency_;
      if (slower) latency_ = instant->waited;
      const bool ends = ended_ = !instant && inputs_.finished();
      const bool live = live_.value_or(false);
      moved_.notify_all();
      lock.unlock();
      if (ends) stage_->end();
      if (!instant) return;
      if (slower) gst_element_post_message(self(), gst_message_new_latency(GST_OBJECT(self())));
      for (const auto& [pad, dead] : instant->changes) report(pad, dead);
      stage_->push(std::move(*instant), live);
    }
  }

  void note_pushed(GstFlowReturn flow, std::optional<int64_t> delay) {
    if (delay && held_time_.exchange(*delay) != *delay)
      gst_element_post_message(self(), gst_message_new_latency(GST_OBJECT(self())));
    const std::lock_guard lock(mutex_);
    // A flush that this input takes no part in must not stop it.
    if (flow_ != GST_FLOW_ERROR)
      flow_ = flow == GST_FLOW_FLUSHING && inputs_.active().size() > 1 ? GST_FLOW_OK : flow;
    moved_.notify_all();
  }

  void report(const std::string& pad, bool dead) const {
    if (dead) warn(text(pad, " has ended or missed its deadline; the stream goes on without it"));
    inform(Structure(gst_structure_new("mvd-input", "pad", G_TYPE_STRING, pad.c_str(), "alive",
                                       G_TYPE_BOOLEAN, !dead, nullptr)));
  }

  GstPad* source_;

  mutable std::mutex owner_mutex_;  // No other is taken under it.
  SenderOwner owner_;

  std::mutex output_mutex_;  // Taken before `mutex_`, and held while pushing.
  std::unique_ptr<FirstStage> stage_;
  std::atomic<int64_t> held_time_ = 0;  // Until the frame rate is known, all that is allowed.

  std::mutex mutex_;
  std::condition_variable moved_;
  Inputs inputs_;
  std::optional<bool> live_;
  int64_t latency_ = 0;
  bool started_ = false;
  bool seeking_ = false;
  bool stopping_ = false;
  bool ended_ = false;
  GstFlowReturn flow_ = GST_FLOW_OK;
};

Specs compdown_properties() {
  return merged(
      {packing_properties(),
       input_properties(),
       steering_properties(),
       {int_spec(
            "deadline",
            "Milliseconds that live inputs wait for one that is late; -1 takes all as recordings",
            -1, 10000, 200),
        enum_spec("pairing", "Which frames of the inputs go together; it is read at the start",
                  {{"time", "The nearest in running time"},
                   {"start", "The nearest in time since each input's first"},
                   {"order", "The nth of each"}})}});
}

}  // namespace

void lend_first_stage(GstElement* mvdcompdown, SenderOwner owner) {
  static_cast<CompDown&>(Element::of(mvdcompdown)).set_owner(std::move(owner));
}

const ElementClass& mvdcompdown_class() {
  static const ElementClass description{
      "mvdcompdown",
      "GstMvdCompDown",
      "Multiview sampler",
      "Filter/Video",
      "Samples views so that they complement each other, and packs them for an encoder",
      sender_pads(view_pad_type,
                  {"src", GST_PAD_SRC, GST_PAD_ALWAYS, GST_VIDEO_CAPS_MAKE("{ I420, NV12 }")}),
      compdown_properties,
      create<CompDown>};
  return description;
}

}  // namespace mvd::gst
