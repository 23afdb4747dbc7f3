// Now and then tries the likeliest choices on an excerpt of the scene, a little at each instant.
#pragma once

#include "sender/chooser/evidence.h"
#include "sender/chooser/trial.h"

namespace mvd {

struct Candidate {
  Choice choice;
  double cost;  ///< The model's.
};

class Prober {
 public:
  /// How the stream is being coded.
  struct Standing {
    Choice choice;
    double qp;
    double novelty;
  };

  /// Whether enough of the stream has passed to pay for another round. A new scene may borrow one.
  bool is_ready() const { return !excerpt_ && owed_ <= (has_forgotten_ ? round_cost_ : 0); }
  /// `candidates` hold the present choice.
  void begin(const StreamFormat& format, const Demand& demand, std::vector<Candidate> candidates,
             const Standing& standing);
  /// For every instant. True when a round has just ended.
  bool advance(std::span<const ConstPicture> views);
  /// The scene or the demand is another.
  void forget();
  /// Forgets if the scene has come to take twice the bits that it did in the last round, or half.
  void follow(const Standing& standing);

  double correction(const Choice& choice) const { return evidence_.correction(choice); }

 private:
  void start_trial(const Candidate& candidate);
  double qp_for(const Choice& choice) const;
  /// False after the last.
  bool take(const Trial::Result& result);

  StreamFormat format_;
  Demand demand_;
  Standing standing_{};
  std::vector<Candidate> untried_;
  std::unique_ptr<Excerpt> excerpt_;
  std::unique_ptr<Trial> trial_;
  int tried_ = 0;
  double modelled_ = 0;  // The model's cost for the trial that runs.
  double first_excess_ = 0;
  double present_cost_ = 0;
  int round_ = 0;
  double owed_ = 0;  // These two are in instants.
  double round_cost_ = 0;
  bool has_forgotten_ = false;
  Evidence evidence_;
};

}  // namespace mvd
