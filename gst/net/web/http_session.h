// The client's side of WHIP (RFC 9725) and WHEP: one offer, one answer, and a goodbye.
#pragma once

#include <libsoup/soup.h>

#include "net/uri.h"
#include "net/web/rtc.h"

namespace mvd::gst {

/// Its calls wait for the server, and so does its end.
class HttpSession {
 public:
  struct Terms {
    std::string token{};        ///< Sent as a bearer token; else that of the address's `?token=`.
    std::string certificate{};  ///< A file: the server may have this one, though nobody signed it.
  };

  /// Throws InvalidInput.
  static void check(const Uri& uri, const Terms& terms);

  /// Makes the offer of `rtc`, gives it the answer, and waits until it is connected. Throws
  /// Failure.
  HttpSession(const Uri& uri, const Terms& terms, const Rtc& rtc, GCancellable* cancel = nullptr);
  HttpSession(const HttpSession&) = delete;
  HttpSession& operator=(const HttpSession&) = delete;
  ~HttpSession() { leave(); }

 private:
  using Place = std::unique_ptr<GUri, Calls<g_uri_unref>>;

  GioRef<SoupMessage> request(const char* method, GUri* place) const;
  static void connect(const Rtc& rtc, const std::string& answer, GCancellable* cancel);
  void leave();

  const GioRef<SoupSession> session_;
  const GioRef<GTlsCertificate> trusted_;
  const std::string token_;
  Place resource_;
};

}  // namespace mvd::gst
