#include "core/resampling/survey.h"

#include <algorithm>
#include <bit>
#include <cmath>
#include <cstring>
#include <numbers>
#include <span>

#include "core/base/status.h"

namespace couplet {
namespace {

constexpr int64_t kBlock = 4096;
constexpr double kSecondsEach = 4e-10;
constexpr double kInfinity = INFINITY;

double Nothing(const Weights& weights) { return weights.log ? -kInfinity : 0; }

// exp(x) for x <= 0, to within 7%: a float's bits are nearly linear in its log.
float RoughExp(double x) {
  const auto octaves = static_cast<float>(x > -80 ? x : -80) * std::numbers::log2e_v<float>;
  return std::bit_cast<float>(static_cast<int32_t>((octaves + 127) * 0x1p23F));
}

// Of every `kStep`th weight.
template <size_t kStep>
double MassOf(std::span<const double> block, double largest, bool log) {
  double mass = 0;
#pragma omp simd reduction(+ : mass)
  for (size_t i = 0; i < block.size(); i += kStep) {
    mass += log ? RoughExp(block[i] - largest) : block[i] / largest;
  }
  return mass;
}

double RoughMass(std::span<const double> block, double largest, bool log) {
  // Where a sample alone shows that rejection is quick, the prediction needs no more.
  constexpr size_t kStep = 13;
  const double sampled =
      std::ssize(block) == kBlock ? kStep * MassOf<kStep>(block, largest, log) : 0;
  return sampled > kBlock / 8.0 ? sampled : MassOf<1>(block, largest, log);
}

// NaN if any weight is NaN or below `nothing`.
double Largest(std::span<const double> block, double nothing) {
  // Compilers do not vectorise a maximum that must notice NaN, so the vectors are written out.
  using Two = double __attribute__((vector_size(2 * sizeof(double))));
  constexpr size_t kChains = 4;
  const Two least = {nothing, nothing};
  Two largest[kChains] = {least, least, least, least};
  Two faults[kChains] = {};
  size_t i = 0;
  for (; i + 2 * kChains <= block.size(); i += 2 * kChains) {
#pragma GCC unroll 4
    for (size_t chain = 0; chain < kChains; ++chain) {
      Two weights;
      std::memcpy(&weights, &block[i + 2 * chain], sizeof weights);
      largest[chain] = weights > largest[chain] ? weights : largest[chain];
      faults[chain] += weights >= least ? Two{0, 0} : Two{1, 1};
    }
  }
  double most = nothing;
  for (size_t chain = 0; chain < kChains; ++chain) {
    if (faults[chain][0] + faults[chain][1] > 0) return NAN;
    most = std::max({most, largest[chain][0], largest[chain][1]});
  }
  for (; i < block.size(); ++i) {
    if (!(block[i] >= nothing)) return NAN;
    most = std::max(most, block[i]);
  }
  return most;
}

absl::StatusOr<RowSurvey> SurveyBlock(const SurveyedSide& side, int64_t begin, int64_t size,
                                      bool with_mass) {
  const auto block = side.weights.values.values().subspan(begin, size);
  const double nothing = Nothing(side.weights);
  const double largest = Largest(block, nothing);
  if (!(largest < kInfinity)) {
    const auto bad =
        std::ranges::find_if(block, [&](double w) { return !(w >= nothing && w < kInfinity); });
    return Invalid(NameElement(side.weights.values, side.field, begin + (bad - block.begin())),
                   " is ", *bad, "; ",
                   side.weights.log ? "a log weight must be finite or -infinity"
                                    : "a weight must be finite and not negative");
  }
  return RowSurvey{
      largest, with_mass && largest > nothing ? RoughMass(block, largest, side.weights.log) : 0};
}

absl::Status JoinBlocks(std::span<const RowSurvey> blocks, int64_t per_row, SurveyedSide& side) {
  for (int64_t row = 0; row * per_row < std::ssize(blocks); ++row) {
    const auto own = blocks.subspan(row * per_row, per_row);
    RowSurvey whole{std::ranges::max(own, {}, &RowSurvey::largest).largest, 0};
    if (whole.largest == Nothing(side.weights)) {
      return Invalid(
          side.field,
          side.weights.values.shape().size() > 1 ? absl::StrCat(" of batch item ", row) : "",
          " has only zero weights; at least one must be positive");
    }
    for (const RowSurvey& block : own) {
      if (block.mass == 0) continue;
      whole.mass += block.mass * (side.weights.log ? std::exp(block.largest - whole.largest)
                                                   : block.largest / whole.largest);
    }
    side.rows.push_back(whole);
  }
  return absl::OkStatus();
}

}  // namespace

Task<absl::Status> Survey(SurveyedSide& x, SurveyedSide& y, int64_t particles, bool with_mass,
                          Call& call) {
  const int64_t per_row = (particles + kBlock - 1) / kBlock;
  const int64_t blocks_x = x.weights.values.size() / particles * per_row;
  std::vector<RowSurvey> blocks(blocks_x + y.weights.values.size() / particles * per_row);
  const auto survey = [&](int64_t begin, int64_t end) {
    for (int64_t i = begin; i < end; ++i) {
      const int64_t own = i < blocks_x ? i : i - blocks_x;
      const int64_t within = own % per_row * kBlock;
      COUPLET_ASSIGN(blocks[i],
                     SurveyBlock(i < blocks_x ? x : y, own / per_row * particles + within,
                                 std::min(kBlock, particles - within), with_mass));
    }
    return absl::OkStatus();
  };
  const double seconds = 20e-9 + kSecondsEach * static_cast<double>(std::min(kBlock, particles));
  COUPLET_CO_TRY(co_await call.ForEachRange(std::ssize(blocks), seconds, survey));
  COUPLET_CO_TRY(JoinBlocks(std::span(blocks).first(blocks_x), per_row, x));
  co_return JoinBlocks(std::span(blocks).subspan(blocks_x), per_row, y);
}

}  // namespace couplet
