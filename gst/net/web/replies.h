// Reading a request and answering it, with libsoup.
#pragma once

#include <libsoup/soup.h>

#include <string>

namespace mvd::gst {

inline std::string header_of(SoupServerMessage* message, const char* name) {
  const char* value =
      soup_message_headers_get_one(soup_server_message_get_request_headers(message), name);
  return value != nullptr ? value : "";
}

inline void add_header(SoupServerMessage* message, const char* name, const std::string& value) {
  soup_message_headers_replace(soup_server_message_get_response_headers(message), name,
                               value.c_str());
}

inline void respond(SoupServerMessage* message, SoupStatus status, const std::string& body = {},
                    const char* type = "text/plain; charset=utf-8") {
  soup_server_message_set_status(message, status, nullptr);
  if (status == SOUP_STATUS_SERVICE_UNAVAILABLE) add_header(message, "Retry-After", "2");
  // With no length, libsoup would close the connection to mark the end.
  soup_message_headers_set_content_length(soup_server_message_get_response_headers(message),
                                          std::ssize(body));
  // From a 204 it takes the length out again, so that is put back once the headers have gone.
  const auto keep_open = +[](SoupServerMessage* answered, gpointer) {
    soup_message_headers_set_content_length(soup_server_message_get_response_headers(answered), 0);
  };
  if (status == SOUP_STATUS_NO_CONTENT)
    g_signal_connect(message, "wrote-headers", G_CALLBACK(keep_open), nullptr);
  if (!body.empty())
    soup_server_message_set_response(message, type, SOUP_MEMORY_COPY, body.data(), body.size());
}

inline bool only_reads(SoupServerMessage* message) {
  const std::string method = soup_server_message_get_method(message);
  return method == "GET" || method == "HEAD";
}

}  // namespace mvd::gst
