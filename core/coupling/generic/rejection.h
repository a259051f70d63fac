// Rejection sampling, and its coupled and ensemble forms (Corenflos and Särkkä, "The Coupled
// Rejection Sampler", Algorithms 1 and 2), over a caller's own laws.
#pragma once

#include <cmath>
#include <cstdint>
#include <vector>

#include "core/coupling/ensemble.h"
#include "core/coupling/generic/laws.h"
#include "core/coupling/method.h"

namespace couplet {

// A target whose density is at most exp(log_bound) times its envelope's. Neither density need be
// normalised, and the target need not be drawable.
template <typename Target, DrawableDensity Proposal>
  requires DensityOver<Target, ValueOf<Proposal>>
struct Dominated {
  using Value = ValueOf<Proposal>;

  Target target;
  Proposal envelope;
  double log_bound;

  // The chance of accepting `value`. A density above the bound would bias every draw, so it is an
  // error.
  absl::StatusOr<double> Acceptance(const Value& value) const {
    constexpr double kRounding = 1e-9;
    const double log_density = target.LogDensity(value);
    if (log_density == -INFINITY) return 0.0;
    const double log_ratio = log_density - envelope.LogDensity(value);
    if (!(log_ratio <= log_bound + kRounding)) {
      return Invalid("the log of the target's density over the envelope's is ", log_ratio,
                     " at a proposal; it must be at most log_bound, which is ", log_bound);
    }
    return std::fmin(1, std::exp(log_ratio - log_bound));
  }
};

template <typename Target, typename Proposal>
Dominated(Target, Proposal, double) -> Dominated<Target, Proposal>;

template <typename Value>
struct Accepted {
  Value value;
  int64_t rounds;
};

template <typename Target, typename Proposal>
absl::StatusOr<Accepted<ValueOf<Proposal>>> SampleByRejection(
    const Dominated<Target, Proposal>& law, Random& random,
    int64_t max_rounds = kDefaultMaxRounds) {
  for (int64_t round = 1; round <= max_rounds; ++round) {
    ValueOf<Proposal> value = law.envelope.Draw(random);
    COUPLET_ASSIGN(const double chance, law.Acceptance(value));
    if (random.Uniform() < chance) return Accepted<ValueOf<Proposal>>{std::move(value), round};
  }
  return OutOfRounds(max_rounds);
}

struct RejectionOptions {
  // Proposals a round. More of them meet more often.
  int ensemble_size = 1;
  int64_t max_rounds = kDefaultMaxRounds;
};

// The proposal if it was accepted, else a fresh draw from the target.
template <typename Law>
absl::StatusOr<typename Law::Value> KeepOrRedraw(const Law& law, bool accepted,
                                                 const typename Law::Value& proposal,
                                                 Random& random, int64_t max_rounds) {
  if (accepted) return proposal;
  if constexpr (Drawable<decltype(law.target)>) {
    return law.target.Draw(random);
  } else {
    COUPLET_ASSIGN(auto fresh, SampleByRejection(law, random, max_rounds));
    return std::move(fresh.value);
  }
}

// `p` and `q` are Dominated laws. `propose(random)` gives a std::pair of draws from any coupling of
// their envelopes. Mean rounds are at most (N + M - 1) / N, for the smaller normalised bound M.
template <typename P, typename Q, std::invocable<Random&> Propose>
absl::StatusOr<CoupledDraw<typename P::Value>> CoupleByRejection(const P& p, const Q& q,
                                                                 const Propose& propose,
                                                                 Random& random,
                                                                 RejectionOptions options = {}) {
  using Value = typename P::Value;
  const int size = options.ensemble_size;
  if (size < 1 || size > static_cast<int>(kMaxEnsembleSize)) {
    return Invalid("ensemble_size is ", size, "; it must be from 1 to ", kMaxEnsembleSize);
  }
  std::vector<double> weights(2 * static_cast<size_t>(size));
  portable::Scratch scratch({weights.data()});
  const portable::Ensemble ensemble(size, scratch);
  std::vector<std::pair<Value, Value>> members;
  for (int64_t round = 1; round <= options.max_rounds; ++round) {
    members.clear();
    for (int i = 0; i < size; ++i) {
      members.push_back(propose(random));
      COUPLET_ASSIGN(const double chance_x, p.Acceptance(members.back().first));
      COUPLET_ASSIGN(const double chance_y, q.Acceptance(members.back().second));
      ensemble.Set(i, chance_x, chance_y);
    }
    const portable::EnsembleChoice choice = ensemble.Choose({random(), random()});
    if (!Any(choice.accept_x || choice.accept_y)) continue;
    const Value& proposal_x = members[static_cast<size_t>(choice.x)].first;
    const Value& proposal_y = members[static_cast<size_t>(choice.y)].second;
    COUPLET_ASSIGN(Value x,
                   KeepOrRedraw(p, Any(choice.accept_x), proposal_x, random, options.max_rounds));
    COUPLET_ASSIGN(Value y,
                   KeepOrRedraw(q, Any(choice.accept_y), proposal_y, random, options.max_rounds));
    const bool met = x == y;
    return CoupledDraw<Value>{std::move(x), std::move(y), met, round};
  }
  return OutOfRounds(options.max_rounds);
}

}  // namespace couplet
