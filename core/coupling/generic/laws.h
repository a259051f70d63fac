// What the generic samplers ask of a caller's own laws. A value may be of any type that has ==.
#pragma once

#include <concepts>
#include <cstdint>
#include <utility>

#include "core/base/status.h"
#include "core/random/random.h"

namespace couplet {

template <typename Law>
concept Drawable = requires(const Law& law, Random& random) { law.Draw(random); };

template <Drawable Law>
using ValueOf = decltype(std::declval<const Law&>().Draw(std::declval<Random&>()));

// LogDensity() gives -infinity outside the support.
template <typename Law, typename Value>
concept DensityOver = requires(const Law& law, const Value& value) {
  { law.LogDensity(value) } -> std::convertible_to<double>;
};

template <typename Law>
concept DrawableDensity = Drawable<Law> && DensityOver<Law, ValueOf<Law>>;

template <typename Value>
struct CoupledDraw {
  Value x;
  Value y;
  bool met;
  // Proposals, the first included.
  int64_t rounds;
};

// A loop that reaches this gives OUT_OF_RANGE, never a stand-in value.
inline constexpr int64_t kDefaultMaxRounds = 100'000'000;

inline absl::Status OutOfRounds(int64_t max_rounds) {
  return OverLimit("no proposal was accepted in ", max_rounds, " rounds, which is the limit");
}

}  // namespace couplet
