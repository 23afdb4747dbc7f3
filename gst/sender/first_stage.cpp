#include "sender/first_stage.h"

#include "common/camera_event.h"
#include "common/projection_event.h"
#include "image/stopwatch.h"
#include "sender/frame_remarks.h"

namespace mvd::gst {
namespace {

void run_on(std::optional<Lane>& lane, std::function<void()> task) {
  lane ? lane->start(std::move(task)) : task();
}

}  // namespace

FirstStage::FirstStage(Element& element, GstPad* source, const SenderOwner& owner, Done done)
    : element_(element),
      owner_(owner),
      done_(std::move(done)),
      reader_(element.properties().integer("n-threads")),
      packing_(element, source, owner) {
  if (owner.element == &element) return;
  coding_.emplace("mvd-code");
  reading_.emplace("mvd-read");
}

bool FirstStage::attempt(const std::function<void()>& work) {
  if (!has_failed_ && element_.guarded(work)) return true;
  has_failed_ = true;
  done_(GST_FLOW_ERROR, std::nullopt);
  return false;
}

void FirstStage::push(PairedInstant paired, bool is_live) {
  // A recording's keyframes must not depend on how far the stages have come.
  if (!is_live) owner_.sender->feedback().set_next_time(paired.time + 1);
  auto job = std::make_shared<Job>(Job{std::move(paired), camera_, projection_});
  job->read.properties = element_.properties().snapshot();
  job->read.owners_properties = owner_.element->properties().snapshot();
  job->read.is_live = is_live;
  if (is_live && job->read.properties->flag("capture-time"))
    job->wall_time = wall_time_of(job->paired.time, element_.running_time());
  run_on(reading_, [this, job = std::move(job)] { read(job); });
}

void FirstStage::read(const std::shared_ptr<Job>& job) {
  const Stopwatch watch;
  const bool is_read = attempt([&] {
    const PairedInstant paired = std::exchange(job->paired, {});
    const Properties& properties = *job->read.properties;
    RawInstant& raw = job->read.raw = reader_.read(paired, properties, job->camera);
    if (paired.lead.info.fps_n > 0) raw.duration = static_cast<int64_t>(duration_of(paired.lead));
    raw.format.projection =
        unless_auto<Projection>(properties.integer("projection")).value_or(job->projection);
    raw.remarks = remarks_of_input(paired.lead.buffer.get());
    if (!raw.remarks.capture_time) raw.remarks.capture_time = job->wall_time;
    raw.cargo = stamps_of(paired.lead);
    job->read.segment = paired.lead.segment;
    if (const std::string warning = reader_.take_warning(); !warning.empty())
      element_.warn(warning);
    if (owner_.built_in.own_codec) owner_.sender->pack_ahead(raw);
  });
  job->read.reading_seconds = watch.seconds();
  if (is_read) run_on(coding_, [this, job] { send(std::move(job->read)); });
}

void FirstStage::send(ReadInstant instant) {
  GstFlowReturn flow = GST_FLOW_OK;
  if (attempt([&] { flow = packing_.push(std::move(instant)); })) done_(flow, packing_.delay());
}

void FirstStage::settle() {
  if (reading_) reading_->wait();
  if (coding_) coding_->wait();
}

void FirstStage::hold(EventRef event) {
  if (const auto camera = camera_in(event.get())) {
    camera_ = *camera;
  } else if (const auto projection = projection_in(event.get())) {
    projection_ = *projection;
  } else {
    settle();
    packing_.hold(std::move(event));
  }
}

void FirstStage::end() {
  settle();
  if (!has_failed_) packing_.end();
}

void FirstStage::flushed() {
  settle();
  has_failed_ = false;
  owner_.sender->feedback().set_next_time(std::nullopt);
  packing_.flushed();
}

}  // namespace mvd::gst
