#include "link/link_sender.h"

#include "link/wire/fec.h"

namespace mvd {
namespace {

constexpr double kHistorySeconds = 2;
constexpr size_t kMostHistory = 16384;
constexpr size_t kMostPicturePackets = 8192;
/// With no report for this long the receiver is taken to be gone.
constexpr double kSilentSeconds = 1.5;
constexpr double kBurstSeconds = 0.005;
/// A picture that is this late still costs the viewer less than forgetting it would.
constexpr double kGrace = 0.08;
/// Beyond the encoder's buffer and the latency: where coded pictures are dropped.
constexpr double kStaleSeconds = 0.3;
/// A picture that was captured this long after the link filled is one that the sender chose not to
/// skip.
constexpr double kHeedSeconds = 0.01;
/// Where shedding has cost a keyframe, that keyframe must not fill the link and cost the next.
constexpr double kWaryHeedSeconds = 0.045;

constexpr int kMostKeySendings = 4;

constexpr double kStatusGap = 0.25;
/// Until the receiver has a status, it does not know that it can ask for what is lost.
constexpr double kFirstStatusGap = 0.05;
constexpr int kFirstStatuses = 20;
constexpr double kProbeGap = 0.02;
constexpr double kKeyframeGap = 0.3;
constexpr double kMendingPatience = 0.4;
constexpr int kPicturesUnderWay = 2;
/// Of all that is sent, for a receiver that asks for packets without reporting.
constexpr double kMostResent = 0.25;
constexpr double kLeastResentBits = 100e3;
/// A queue that TCP fills overflows again and again, and a packet that is sent again waits in it.
constexpr int kRivalFecGroup = 8;
constexpr double kLeastDoubledLoss = 0.015;
constexpr double kMostDoubledLoss = 0.08;
constexpr double kLeastFecLoss = 0.003;
/// For a link that can learn nothing of its losses: one FEC packet for this many.
constexpr int kBlindFecGroup = 4;
/// Pictures are a millisecond apart at least, so this far back is between two.
constexpr uint32_t kLeastPictureTicks = 88;

}  // namespace

LinkSender::LinkSender(const Settings& settings)
    : settings_(settings),
      congestion_(std::min(settings.floor, settings.ceiling), settings.ceiling) {}

void LinkSender::set_ceiling(double ceiling) {
  settings_.ceiling = ceiling;
  congestion_.set_limits(std::min(settings_.floor, ceiling), ceiling);
}

bool LinkSender::hears(double now) const {
  return now - reported_at_ < kSilentSeconds + round_trip_;
}

LinkSender::Record* LinkSender::find(int64_t number) {
  if (history_.empty() || number < history_.front().number || number > history_.back().number) {
    return nullptr;
  }
  return &history_[number - history_.front().number];
}

void LinkSender::send(Packet packet, int64_t time, double age, double now) {
  const auto header = read_rtp(packet);
  if (!header) return;
  if (!picture_.empty() && picture_[0].timestamp != header->timestamp) take_picture();
  if (!codec_) codec_ = codec_of(header->payload);
  if (!unanswered_since_) unanswered_since_ = now;
  ssrc_ = header->ssrc;
  capture_clock_ = now - age;
  capture_timestamp_ = header->timestamp;
  const int64_t last = !picture_.empty()   ? picture_.back().number
                       : !history_.empty() ? history_.back().number
                                           : header->sequence;
  Record& record = picture_.emplace_back(Record{.bytes = {},
                                                .number = unwrap(header->sequence, last),
                                                .time = time,
                                                .timestamp = header->timestamp,
                                                .queued_at = now});
  picture_[0].kind.add(*header, *codec_);
  record.bytes = std::move(packet);
  if (header->marker || picture_.size() == kMostPicturePackets) take_picture();
}

/// A sender skips no frames for a full link while another consumer wants them. To queue them would
/// delay every later picture too.
bool LinkSender::is_to_be_shed() const {
  return capture_clock_ > full_since_ + (break_took_keyframe_ ? kWaryHeedSeconds : kHeedSeconds);
}

void LinkSender::take_picture() {
  const PictureKind kind = picture_[0].kind;
  if (kind.is_keyframe) wants_keyframe_ = false;
  if (kind.is_keyframe) whole_pictures_ = pictures_;
  if (is_to_be_shed()) {
    if (!break_) break_ = Break{picture_[0].time, picture_[0].timestamp};
    // This may have been the answer.
    break_->is_asked = false;
  } else if (break_ && kind.follows(break_->timestamp - kLeastPictureTicks)) {
    break_took_keyframe_ = kind.is_keyframe;
    stats_.forgotten += kind.is_keyframe ? 0 : 1;
    break_.reset();
  }
  if (break_ && break_->is_asked && ++break_->pictures_since == kPicturesUnderWay + 1)
    break_->ignored_at = picture_.back().queued_at;
  stats_.pictures_dropped += break_ ? 1 : 0;
  for (Record& record : std::exchange(picture_, {})) {
    if (history_.empty() || record.number != history_.back().number + 1) {
      history_.clear();
      next_to_send_ = unsettled_ = record.number;
    }
    record.picture = pictures_;
    record.is_of_keyframe = kind.is_keyframe;
    record.is_abandoned = break_.has_value();
    if (break_) record.state = State::kSettled;
    history_.push_back(std::move(record));
  }
  ++pictures_;
}

void LinkSender::count_other(size_t bytes, double now) {
  others_.add(wire_bits(bytes), now);
  bits_since_packet_ += wire_bits(bytes);
}

void LinkSender::note_sound(uint32_t timestamp, double age, double now) {
  if (!sound_clock_) announced_at_ = -INFINITY;
  sound_clock_ = {timestamp, now - age};
}

void LinkSender::take_arrival(Record& record, const PacketReports::Arrival& arrival, double time,
                              double now) {
  if (record.sendings == 0) return;
  if (!std::exchange(record.is_counted, true)) {
    judged_.add(1, now);
    if (arrival.ago) {
      const double arrived = time - *arrival.ago;
      congestion_.delivered(record.sent_at, arrived, record.bits, now);
      const double sample = std::max(now - record.sent_at - *arrival.ago, 0.0);
      round_trip_ += (sample - round_trip_) * (round_trip_ == 0 ? 1 : 0.15);
      least_round_trip_.add(sample, now);
      path_.delivered(arrived, sample - least_round_trip_.get(), now);
    } else {
      congestion_.lost(now);
      lost_.add(1, now);
      ++stats_.lost;
      path_.lost(now);
    }
  }
  if (record.state == State::kSettled) return;
  if (arrival.received) {
    arrival_at_ = now;
    stats_.fec_repairs += arrival.ago ? 0 : 1;
    record.state = State::kSettled;
  } else if (record.sendings == 1 || now - record.sent_at > round_trip_ + kReportSlack) {
    if (!record.is_wanted) record.state = State::kLost;
  }
}

void LinkSender::take_reports(const PacketReports& reports, double now) {
  if (reports.ssrc != ssrc_ || !last_sent_) return;
  const double step = std::remainder(reports.time - receiver_clock_, kReportPeriod);
  // One that was overtaken would call lost what has come.
  if (hears(now) && step < 0) return;
  receiver_clock_ += step;
  reported_at_ = now;
  has_asked_ = true;
  const int64_t first = unwrap(reports.first, *last_sent_);
  for (int64_t number = unsettled_; number < std::min(first, next_to_send_); ++number) {
    if (Record* record = find(number)) record->state = State::kSettled;
  }
  for (int64_t k = 0; k < std::ssize(reports.arrivals); ++k) {
    if (Record* record = find(first + k))
      take_arrival(*record, reports.arrivals[k], receiver_clock_, now);
  }
  if (settings_.ceiling > 0) congestion_.update(round_trip_, now);
  if (congestion_.take_new_route()) {
    least_round_trip_.forget();
    least_round_trip_.add(round_trip_, now);
  }
}

void LinkSender::take_requests_of(const Rtcp& rtcp, double now) {
  if (rtcp.media_ssrc != ssrc_) return;
  wants_keyframe_ |= rtcp.wants_keyframe;
  has_asked_ |= rtcp.wants_keyframe;
  if (hears(now) || !last_sent_) return;
  const double allowed = std::max(kMostResent * payload_.rate(now), kLeastResentBits);
  for (const uint16_t sequence : rtcp.nacks) {
    Record* record = find(unwrap(sequence, *last_sent_));
    if (record == nullptr || record->sendings == 0 || resent_.rate(now) > allowed ||
        (record->sendings > 1 && now - record->sent_at < kLeastBuffer)) {
      continue;
    }
    transmit(*record, now);
  }
}

void LinkSender::receive(PacketView bytes, double now) {
  const auto rtcp = read_rtcp(bytes);
  if (!rtcp) return;
  heard_at_ = now;
  if (rtcp->reports && !settings_.is_multicast) {
    if (std::exchange(receiver_, rtcp->ssrc) != rtcp->ssrc) {
      congestion_.forget_clock();
      path_ = {};
      receiver_clock_ = rtcp->reports->time;
    }
    if (rtcp->receiver) receiver_status_ = *rtcp->receiver;
    take_reports(*rtcp->reports, now);
  }
  take_requests_of(*rtcp, now);
}

/// All up to the next picture that does not need this one is of no use any more.
void LinkSender::give_up(const Record& record) {
  const Break lost{record.time, record.timestamp};
  for (auto each = history_.begin() + (record.number - history_.front().number);
       each != history_.end(); ++each) {
    if (each->timestamp != lost.timestamp && !each->is_abandoned &&
        each->kind.follows(lost.timestamp - kLeastPictureTicks))
      return;
    each->is_abandoned = true;
    each->state = State::kSettled;
    each->is_wanted = false;
  }
  if (!break_ || lost.time < break_->time) break_ = lost;
}

void LinkSender::repair(double now) {
  if (!hears(now)) return;
  const double queue = std::max(round_trip_ - least_round_trip_.get(), 0.0);
  const double wait = congestion_.is_competing() ? 0 : queue;
  for (int64_t number = unsettled_; Record* record = find(number); ++number) {
    const double age = now - record->queued_at;
    // What would take a keyframe's place is another, which would fare no better.
    if (record->state == State::kQueued && !record->is_of_keyframe &&
        age > buffer_seconds() + kStaleSeconds + receiver_status_.latency) {
      give_up(*record);
    }
    if (record->state != State::kLost || record->is_wanted) continue;
    if (is_at_brink(now) && age + wait > receiver_status_.latency) {
      record->is_wanted = number == unsettled_;
    } else if (age + wait <= receiver_status_.latency + kGrace ||
               (record->is_of_keyframe && record->sendings < kMostKeySendings &&
                now - record->sent_at < round_trip_ + kStaleSeconds)) {
      record->is_wanted = true;
    } else if (now > record->fec_at + round_trip_ + kReportSlack) {
      give_up(*record);
    }
  }
}

void LinkSender::ask_encoder(double now) {
  full_since_ = is_full(backlog(now), now) ? std::min(full_since_, now) : INFINITY;
  if (break_ && std::isinf(full_since_) &&
      (!break_->is_asked || now - break_->ignored_at > kMendingPatience)) {
    // An encoder that did not answer may know only of keyframes.
    wants_keyframe_ |= std::exchange(break_->is_asked, true);
    requests_.forget = break_->time;
    break_->pictures_since = 0;
    break_->ignored_at = INFINITY;
  }
  if (wants_keyframe_ && now - keyframe_asked_at_ > kKeyframeGap + round_trip_) {
    wants_keyframe_ = false;
    requests_.keyframe = true;
    keyframe_asked_at_ = now;
    ++stats_.keyframe_requests;
  }
}

void LinkSender::emit(Port port, Packet bytes, double now) {
  budget_ -= wire_bits(bytes.size());
  bits_since_packet_ += wire_bits(bytes.size());
  if (port == Port::kFec) framing_.add(wire_bits(bytes.size()), now);
  if (port == Port::kRtcp) others_.add(wire_bits(bytes.size()), now);
  out_.push_back({port, std::move(bytes)});
}

/// Where packets are lost at random, a repair that is lost too costs several pictures.
bool LinkSender::is_worth_doubling(const Record& record, double now) const {
  const double loss = congestion_.loss(now);
  return record.sendings == 2 && hears(now) && !congestion_.is_competing() && fec_group(now) == 0 &&
         loss > kLeastDoubledLoss && loss < kMostDoubledLoss;
}

void LinkSender::transmit(Record& record, double now) {
  emit(Port::kVideo, record.bytes, now);
  record.sent_at = now;
  record.is_wanted = false;
  record.state = State::kFlying;
  if (record.sendings++ > 0) {
    resent_.add(wire_bits(record.bytes.size()), now);
    ++stats_.retransmitted;
    if (is_worth_doubling(record, now)) {
      emit(Port::kVideo, record.bytes, now);
      resent_.add(wire_bits(record.bytes.size()), now);
    }
    return;
  }
  ++stats_.packets;
  record.bits = std::exchange(bits_since_packet_, 0);
  payload_.add(8.0 * static_cast<double>(record.bytes.size() - kRtpHeader), now);
  framing_.add(wire_bits(kRtpHeader), now);
  if (last_sent_ != record.number - 1) unprotected_.clear();
  last_sent_ = record.number;
  if (fec_group(now) == 0) return;
  record.fec_at = now + kProbeGap;
  unprotected_.push_back(record.number);
}

/// The most packets for one of FEC; 0 where a packet can be sent again in time, or none is lost.
int LinkSender::fec_group(double now) const {
  if (settings_.fixed_fec > 0) return settings_.fixed_fec;
  if (has_blind_fec(now)) return kBlindFecGroup;
  if (hears(now) && congestion_.is_competing() &&
      round_trip_ + kReportSlack > receiver_status_.latency)
    return kRivalFecGroup;
  const double loss = recent_loss(now);
  if (!hears(now) || loss < kLeastFecLoss ||
      least_round_trip_.get() + kReportSlack < receiver_status_.latency) {
    return 0;
  }
  // Two losses in one group cost a round trip, and that should befall one group in 200.
  return static_cast<int>(std::clamp(0.1 / loss, 3.0, 20.0));
}

/// Unless the groups are fixed, one ends with its instant, so that no picture waits for the next.
void LinkSender::protect(double now) {
  const int group = fec_group(now);
  const int count = static_cast<int>(unprotected_.size());
  const bool is_fixed = settings_.fixed_fec > 0;
  const bool has_ended = find(next_to_send_) == nullptr;
  if (count == 0 || (is_fixed ? count < group : count < 2 * group && !has_ended)) return;
  // Neighbours go in different groups, since losses come together.
  const int step = is_fixed || count <= group ? 1 : 2;
  for (int phase = 0; phase < step; ++phase) {
    std::vector<PacketView> covered;
    for (int k = phase; k < count; k += step) {
      Record* record = find(unprotected_[k]);
      if (record == nullptr) break;
      covered.emplace_back(record->bytes);
      record->fec_at = now;
    }
    if (covered.empty()) continue;
    emit(Port::kFec, make_fec(covered, step, {settings_.fec_ssrc, fec_sequence_++}), now);
  }
  unprotected_.clear();
}

/// The status also serves as a probe: when a report is overdue, it tells of the last packet sent.
void LinkSender::announce(double now) {
  if (history_.empty()) return;
  bool is_overdue = false;
  for (int64_t number = unsettled_; hears(now) && number < next_to_send_ && !is_overdue; ++number) {
    const Record& record = *find(number);
    is_overdue =
        record.state != State::kSettled && now - record.sent_at > round_trip_ + kReportSlack;
  }
  const bool is_first = statuses_ < kFirstStatuses && std::isinf(reported_at_);
  if (now - announced_at_ < (is_overdue ? kProbeGap : is_first ? kFirstStatusGap : kStatusGap))
    return;
  statuses_ += is_first ? 1 : 0;
  announced_at_ = now;
  Rtcp rtcp;
  rtcp.ssrc = ssrc_;
  rtcp.sender = {
      .last_sent = is_overdue && last_sent_ ? std::optional<uint16_t>(*last_sent_) : std::nullopt,
      .has_sound = settings_.has_sound,
      .has_fec =
          settings_.fixed_fec > 0 || has_blind_fec(now) || congestion_.is_competing() ||
          (hears(now) && least_round_trip_.get() + 2 * kReportSlack > receiver_status_.latency),
      .wants_reports = !settings_.is_multicast,
      .hears = hears(now),
      .timestamp = capture_timestamp_ +
                   static_cast<uint32_t>(std::llround((now - capture_clock_) * kVideoClock)),
      .round_trip = round_trip_,
      .least_round_trip = hears(now) ? least_round_trip_.get() : 0,
      .bit_rate = adapts(now) ? congestion_.rate() : 0,
      .camera = stats_.camera};
  if (sound_clock_) {
    rtcp.sender->sound_timestamp =
        sound_clock_->first +
        static_cast<uint32_t>(std::llround((now - sound_clock_->second) * kSoundClock));
  }
  emit(Port::kRtcp, write_rtcp(rtcp), now);
}

std::vector<Datagram> LinkSender::poll(double now) {
  while (!history_.empty() && history_.front().number < next_to_send_ &&
         (history_.size() > kMostHistory ||
          (history_.size() > 1 && now - history_.front().sent_at > kHistorySeconds &&
           now - history_.front().queued_at > kHistorySeconds + receiver_status_.latency))) {
    history_.pop_front();
  }
  if (history_.empty()) return {};
  unsettled_ = std::max(unsettled_, history_.front().number);
  for (; unsettled_ < next_to_send_ && find(unsettled_)->state == State::kSettled; ++unsettled_) {
    if (const Record& record = *find(unsettled_); !record.is_abandoned)
      whole_pictures_ = std::max(whole_pictures_, record.picture + 1);
  }
  repair(now);
  ask_encoder(now);
  announce(now);
  const double pace = congestion_.pace();
  const double step = std::min(now - std::exchange(polled_at_, now), 1.0);
  budget_ =
      std::min(budget_ + pace * step, pace * std::max(kBurstSeconds, std::min(step, kProbeGap)));
  const auto may_send = [&] { return budget_ > 0 || !adapts(now); };
  // With no reports nothing settles, and nothing is wanted again.
  for (int64_t number = unsettled_; hears(now) && number < next_to_send_ && may_send(); ++number) {
    if (Record& record = *find(number); record.is_wanted && record.state == State::kLost)
      transmit(record, now);
  }
  for (Record* record = nullptr; (record = find(next_to_send_)) != nullptr;) {
    if (record->state == State::kQueued) {
      if (!may_send()) break;
      transmit(*record, now);
    }
    ++next_to_send_;
    protect(now);
  }
  if (!adapts(now)) budget_ = 0;
  return std::exchange(out_, {});
}

LinkStats LinkSender::stats(double now) const {
  LinkStats stats = stats_;
  stats.bit_rate = payload_.rate(now) + framing_.rate(now) + others_.rate(now) + resent_.rate(now);
  stats.capacity = adapts(now) ? congestion_.rate() : 0;
  stats.loss = recent_loss(now);
  stats.round_trip = hears(now) ? round_trip_ : 0;
  stats.delay = hears(now) ? receiver_status_.delay : 0;
  return stats;
}

bool LinkSender::is_busy(double now) const {
  return !history_.empty() && (hears(now) ? unsettled_ : next_to_send_) <= history_.back().number;
}

}  // namespace mvd
