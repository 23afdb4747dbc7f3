#include "net/web/http_session.h"

#include <array>

#include "common/words.h"
#include "image/error.h"
#include "net/piece.h"

namespace mvd::gst {
namespace {

constexpr guint kTimeoutSeconds = 10;
constexpr guint kLeavingSeconds = 1;
constexpr size_t kMostAnswerBytes = 64 << 10;
constexpr size_t kMostShownBytes = 200;

GUri* parse(const Uri& uri) {
  return g_uri_parse(replaced("^wh[ie]p", "http", uri.location()).c_str(),
                     static_cast<GUriFlags>(SOUP_HTTP_URI_FLAGS), nullptr);
}

std::string token_of(const Uri& uri, const HttpSession::Terms& terms) {
  const auto stated = match("[?&]token=([^&]*)", uri.location());
  return terms.token.empty() && !stated.empty() ? unescaped(stated[1]) : terms.token;
}

/// Null for no file.
GioRef<GTlsCertificate> certificate_in(const std::string& file) {
  if (file.empty()) return nullptr;
  Trouble trouble;
  GioRef<GTlsCertificate> found(g_tls_certificate_new_from_file(file.c_str(), trouble.out()));
  if (!found)
    throw InvalidInput(text("cannot use the certificate in '", file, "': ", trouble.message()));
  return found;
}

}  // namespace

void HttpSession::check(const Uri& uri, const Terms& terms) {
  const Place place(parse(uri));
  if (!place || g_uri_get_host(place.get()) == nullptr || *g_uri_get_host(place.get()) == 0)
    throw InvalidInput(text(uri.shown(), " needs a host, as in whip://127.0.0.1:8889/rig/whip"));
  if (match(R"(^[!-~]*\z)", token_of(uri, terms)).empty())
    throw InvalidInput("a bearer token is printable ASCII, with no spaces");
  certificate_in(terms.certificate);
}

GioRef<SoupMessage> HttpSession::request(const char* method, GUri* place) const {
  GioRef<SoupMessage> message(soup_message_new_from_uri(method, place));
  // The token is for this server alone.
  soup_message_add_flags(message.get(), SOUP_MESSAGE_NO_REDIRECT);
  if (!token_.empty()) {
    soup_message_headers_replace(soup_message_get_request_headers(message.get()), "Authorization",
                                 ("Bearer " + token_).c_str());
  }
  const auto is_trusted = +[](SoupMessage*, GTlsCertificate* shown, int, gpointer trusted) {
    return g_tls_certificate_is_same(shown, G_TLS_CERTIFICATE(trusted));
  };
  if (trusted_)
    g_signal_connect(message.get(), "accept-certificate", G_CALLBACK(is_trusted), trusted_.get());
  return message;
}

HttpSession::HttpSession(const Uri& uri, const Terms& terms, const Rtc& rtc, GCancellable* cancel)
    : session_(
          soup_session_new_with_options("timeout", kTimeoutSeconds, "user-agent", "mvd", nullptr)),
      trusted_(certificate_in(terms.certificate)),
      token_(token_of(uri, terms)) {
  const Place place(parse(uri));
  // Left alone, ICE would offer every address but loopback's.
  try {
    const GioRef<GInetAddress> own =
        own_address_towards(resolve(g_uri_get_host(place.get())).get());
    if (own) rtc.confine(name_of(own.get()));
  } catch (const InvalidInput& error) {
    throw Failure(error.what());
  }
  const std::string offer = Chars(gst_sdp_message_as_text(rtc.offer().get())).get();
  const GioRef<SoupMessage> message = request("POST", place.get());
  const std::unique_ptr<GBytes, Calls<g_bytes_unref>> body(g_bytes_new(offer.data(), offer.size()));
  soup_message_set_request_body_from_bytes(message.get(), "application/sdp", body.get());
  Trouble trouble;
  const GioRef<GInputStream> reply(
      soup_session_send(session_.get(), message.get(), cancel, trouble.out()));
  if (!reply) {
    const bool is_tls = trouble.get()->domain == G_TLS_ERROR;
    throw Failure(text(trouble.message(), is_tls ? "; name one that you trust in tls-cert" : ""));
  }
  std::string answer(kMostAnswerBytes, 0);
  gsize size = 0;
  g_input_stream_read_all(reply.get(), answer.data(), answer.size(), &size, cancel, nullptr);
  g_input_stream_close(reply.get(), cancel, nullptr);
  answer.resize(size);
  if (const SoupStatus status = soup_message_get_status(message.get());
      !SOUP_STATUS_IS_SUCCESSFUL(status)) {
    throw Failure(text("the server answers ", status, " ", soup_status_get_phrase(status), ": ",
                       replaced("[^ -~]+", " ", answer.substr(0, kMostShownBytes))));
  }
  if (const char* location = soup_message_headers_get_one(
          soup_message_get_response_headers(message.get()), "Location")) {
    Place named(g_uri_parse_relative(place.get(), location,
                                     static_cast<GUriFlags>(SOUP_HTTP_URI_FLAGS), nullptr));
    if (named && g_strcmp0(g_uri_get_host(named.get()), g_uri_get_host(place.get())) == 0 &&
        g_strcmp0(g_uri_get_scheme(named.get()), g_uri_get_scheme(place.get())) == 0) {
      resource_ = std::move(named);
    }
  }
  try {
    connect(rtc, answer, cancel);
  } catch (const Failure&) {
    leave();
    throw;
  }
}

void HttpSession::connect(const Rtc& rtc, const std::string& answer, GCancellable* cancel) {
  rtc.take_answer(parse_sdp(answer).get());
  for (const double began = steady_seconds(); !rtc.is_connected(); g_usleep(2000)) {
    if (steady_seconds() - began > kTimeoutSeconds || g_cancellable_is_cancelled(cancel) != FALSE)
      throw Failure("the server answers, but UDP does not connect; a firewall may be stopping it");
  }
}

void HttpSession::leave() {
  if (!resource_) return;
  soup_session_set_timeout(session_.get(), kLeavingSeconds);
  const GioRef<GInputStream> reply(soup_session_send(
      session_.get(), request("DELETE", resource_.get()).get(), nullptr, nullptr));
  resource_.reset();
}

}  // namespace mvd::gst
