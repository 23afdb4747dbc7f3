#include "net/rtp/cipher.h"

#include <glib.h>
#include <srtp2/srtp.h>

#include <mutex>
#include <set>

#include "common/refs.h"
#include "image/error.h"
#include "link/wire/rtcp.h"

namespace mvd::gst {
namespace {

constexpr size_t kKeyBytes = 30;
constexpr int kTagBytes = 10;
/// Packets that a retransmission may be behind.
constexpr int kReplayWindow = 16384;
constexpr const char* kRolloverName = "mvdC";

Packet key_of(const std::string& written) {
  const Chars owner(g_strdup(written.c_str()));
  const std::string word = g_strstrip(owner.get());
  Packet key;
  if (g_regex_match_simple("^[0-9a-fA-F]{60}$", word.c_str(), {}, {}) != FALSE) {
    for (size_t k = 0; k < word.size(); k += 2)
      key.push_back(std::stoi(word.substr(k, 2), nullptr, 16));
  } else if (g_regex_match_simple("^[0-9a-zA-Z+/]{40}$", word.c_str(), {}, {}) != FALSE) {
    gsize size = 0;
    const std::unique_ptr<guchar, Calls<g_free>> bytes(g_base64_decode(word.c_str(), &size));
    key.assign(bytes.get(), bytes.get() + size);
  }
  if (key.size() == kKeyBytes) return key;
  throw InvalidInput(
      text("the key has ", word.size(), " characters; it must be ", kKeyBytes,
           " bytes in base64 or hexadecimal, as `head -c 30 /dev/urandom | base64` gives"));
}

bool is_rtcp(Port port) { return port == Port::kRtcp || port == Port::kSoundRtcp; }

}  // namespace

struct Cipher::State {
  using Session = std::unique_ptr<srtp_ctx_t, Calls<srtp_dealloc>>;

  srtp_policy_t policy(srtp_ssrc_type_t type, uint32_t ssrc = 0) {
    srtp_policy_t made{};
    srtp_crypto_policy_set_rtp_default(&made.rtp);
    srtp_crypto_policy_set_rtcp_default(&made.rtcp);
    made.ssrc = {type, ssrc};
    made.key = key.data();
    made.window_size = kReplayWindow;
    // A retransmission is the same bytes again, so it gives nothing away.
    made.allow_repeat_tx = 1;
    return made;
  }

  Session open(srtp_ssrc_type_t type) {
    const srtp_policy_t any = policy(type);
    srtp_t session = nullptr;
    if (srtp_create(&session, &any) != srtp_err_status_ok)
      throw Unsupported("libsrtp does not start");
    return Session(session);
  }

  void catch_up(uint32_t ssrc, uint32_t rollovers) {
    if (heard.contains(ssrc)) return;
    uint32_t known = 0;
    if (srtp_get_stream_roc(in.get(), ssrc, &known) != srtp_err_status_ok) {
      const srtp_policy_t own = policy(ssrc_specific, ssrc);
      srtp_add_stream(in.get(), &own);
    }
    if (rollovers >= known) srtp_set_stream_roc(in.get(), ssrc, rollovers);
  }

  Packet key;
  Session out;
  Session in;
  std::set<uint32_t> sent;   // SSRCs of RTP.
  std::set<uint32_t> heard;  // And whose last packet was right.
  int refused = 0;
};

Cipher::Cipher(const std::string& key) {
  if (key.empty()) return;
  // It fails if another plugin has started the library, which does no harm.
  static std::once_flag started;
  std::call_once(started, srtp_init);
  state_ = std::make_unique<State>();
  state_->key = key_of(key);
  state_->out = state_->open(ssrc_any_outbound);
  state_->in = state_->open(ssrc_any_inbound);
}

Cipher::~Cipher() = default;

int Cipher::refused_in_a_row() const { return state_ ? state_->refused : 0; }

int Cipher::overhead() const { return has_key() ? kTagBytes : 0; }

bool Cipher::protect(Port port, Packet& bytes) {
  if (!state_) return true;
  if (!is_rtcp(port)) state_->sent.insert(number_at(bytes, 8, 4));
  int size = static_cast<int>(bytes.size());
  bytes.resize(bytes.size() + SRTP_MAX_TRAILER_LEN + 4);
  const auto status =
      (is_rtcp(port) ? srtp_protect_rtcp : srtp_protect)(state_->out.get(), bytes.data(), &size);
  bytes.resize(size);
  return status == srtp_err_status_ok;
}

bool Cipher::unprotect(Port port, Packet& bytes) {
  if (!state_) return true;
  int size = static_cast<int>(bytes.size());
  if (bytes.size() < kRtpHeader + kTagBytes) return false;
  const auto status =
      (is_rtcp(port) ? srtp_unprotect_rtcp : srtp_unprotect)(state_->in.get(), bytes.data(), &size);
  if (status != srtp_err_status_ok) {
    // After a long outage, the numbers may have come round unseen.
    if (!is_rtcp(port) && status != srtp_err_status_replay_fail)
      state_->heard.erase(number_at(bytes, 8, 4));
    state_->refused += is_rtcp(port) && status != srtp_err_status_replay_fail ? 1 : 0;
    return false;
  }
  state_->refused = 0;
  bytes.resize(size);
  if (!is_rtcp(port)) {
    // libsrtp would hold to the count that it was told, even across the next wrap.
    if (const uint32_t ssrc = number_at(bytes, 8, 4); state_->heard.insert(ssrc).second)
      srtp_set_stream_roc(state_->in.get(), ssrc, 0);
    return true;
  }
  const std::vector<uint32_t> words = read_application(bytes, kRolloverName);
  for (size_t k = 0; k + 1 < words.size(); k += 2) state_->catch_up(words[k], words[k + 1]);
  return true;
}

Packet Cipher::rollovers(uint32_t from) const {
  if (!state_) return {};
  std::vector<uint32_t> words;
  for (const uint32_t ssrc : state_->sent) {
    uint32_t count = 0;
    srtp_get_stream_roc(state_->out.get(), ssrc, &count);
    if (count > 0) words.insert(words.end(), {ssrc, count});
  }
  return words.empty() ? Packet() : write_application(from, kRolloverName, words);
}

}  // namespace mvd::gst
