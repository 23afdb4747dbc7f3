// Gives an x264enc or x265enc the QP and the references that a plan needs.
#pragma once

#include <optional>
#include <string>

#include "common/refs.h"
#include "sender/chooser/chooser.h"
#include "sender/plan.h"

namespace mvd::gst {

/// It must be linked directly; with any other element, this does nothing. For the streaming thread.
class Steering {
 public:
  struct Needs {
    int pictures = 1;  ///< For each instant.
    int qp_drop = 0;
    /// Where the codec's headers may not change: the picture's size, and its samples a second.
    int fixed_width = 0;
    int fixed_height = 0;
    double fixed_sample_rate = 0;
    bool operator==(const Needs&) const = default;
  };

  explicit Steering(GstPad* source);
  Steering(const Steering&) = delete;
  Steering& operator=(const Steering&) = delete;
  /// Gives the encoder its own settings back, if it has stopped.
  ~Steering();

  /// Fills in the codec, `steerable`, and the QP.
  void describe(Demand& demand) const;

  /// For each instant. The encoder takes these only when stopped, so it is drained and started
  /// again. If so, this returns true, and the encoder has lost its sticky events.
  bool steer(const Plan& plan);

 private:
  struct Settings {
    int qp = -1;  // Constant QP, or -1.
    int key_interval = 0;
    int frame_packing = 0;
    std::string options;
  };
  Settings read() const;
  void write(const Settings& settings) const;
  bool lists_key_instants(const Needs& needs) const;
  Settings adapted(const Needs& needs, int kbit_rate) const;

  ObjectRef<GstElement> encoder_;
  bool is_x264_ = false;
  bool is_x265_ = false;
  std::optional<Codec> codec_;
  Settings own_;
  Needs needs_;
  int listed_instants_ = 0;
};

}  // namespace mvd::gst
