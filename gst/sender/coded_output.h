#pragma once

#include "sender/coded_form.h"
#include "sender/output.h"

namespace mvd::gst {

/// The cargo of a unit from the built-in encoder: what etaextract would otherwise have to decode.
struct Reconstructed {
  PlannedPicture planned;
  HeldPicture decoded;
};

/// Access units from the Sender's own encoder, in the form that the peer of `source` takes.
class CodedOutput : public PlanOutput {
 public:
  CodedOutput(Sender& sender, GstPad* source) : sender_(sender), source_(source) {}

  std::vector<Batch> make(const RawInstant& raw, const std::shared_ptr<const Plan>& plan) override;
  std::vector<Batch> drain() override;

 private:
  std::vector<Batch> batches_of(const std::vector<CodedPicture>& coded,
                                const CodedForm& form) const;

  Sender& sender_;
  GstPad* source_;
  std::optional<StreamFormat> negotiated_;
  std::optional<CodedForm> form_;
};

}  // namespace mvd::gst
