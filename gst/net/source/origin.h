// How mvdsrc reads one address.
#pragma once

#include "net/control/remote.h"
#include "net/side_pipeline.h"
#include "net/uri.h"

namespace mvd::gst {

struct SourceSettings {
  int latency_ms = 0;
  std::string key{};
  int fec = 0;
  std::string hold{};
  std::string token{};
  std::string certificate{};
  std::shared_ptr<ControlRemote> remote{};  ///< For RTP.
};

struct Origin {
  /// Throws InvalidInput for an address that cannot work.
  static Origin of(const Uri& uri, const SourceSettings& settings);

  struct Value {
    const char* member;
    const char* property;
    std::string text;
  };

  /// It ends in the element "demux", whose pads are followed.
  std::string line;
  std::vector<Value> values{};
  Scheme scheme = Scheme::kFile;  ///< That of an SDP file is RTP.
  bool is_live = false;
  bool drains = false;         ///< Told to end, it does so at once, after passing on what it holds.
  bool is_connection = false;  ///< When it ends or falls silent, another is made.
  bool tries_again = false;    ///< After an error, once it has worked.
  bool has_sound = false;      ///< As far as is known beforehand.
  /// If there is one, it is called once the pipeline plays. What it gives lasts as the connection
  /// does.
  std::function<std::shared_ptr<void>(const SidePipeline&, GCancellable*)> negotiate{};
};

}  // namespace mvd::gst
