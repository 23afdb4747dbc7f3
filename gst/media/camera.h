// Where live frames come from: an address on the network, a named pipe, or a source element.
#pragma once

#include "net/side_pipeline.h"
#include "net/uri.h"

namespace mvd::gst {

class Camera {
 public:
  /// Whether a source of that address can come and go. `is_live` is what the user says of it.
  static bool is_at(const std::string& address, std::optional<bool> is_live);

  /// `source` is null for an address. Throws InvalidInput.
  Camera(const std::string& address, ObjectRef<GstElement> source);

  /// For messages. That of a source element is its device's name.
  const Uri& uri() const { return uri_; }
  bool is_element() const { return source_ != nullptr; }
  bool is_pipe() const { return scheme_ == "file"; }
  /// The other end starts the stream, so a silence says nothing of it.
  bool listens() const;

  /// For one attempt. Its member "decoder" offers raw pads. A source element that has a
  /// choice gives pictures that are `wanted`, which may be null.
  std::unique_ptr<SidePipeline> open(GstCaps* wanted) const;
  /// After a failure of a source that has never worked: whether that may be only because the camera
  /// or the network is not up yet. It may block, until `cancel`.
  bool may_come(GCancellable* cancel) const;

 private:
  std::string address_;
  std::string scheme_;
  ObjectRef<GstElement> source_;
  Uri uri_;
};

}  // namespace mvd::gst
