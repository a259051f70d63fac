#include "core/backend/cpu/weight_tables.h"

#include <algorithm>
#include <bit>
#include <numeric>

#include "core/base/status.h"
#include "core/resampling/weights.h"

namespace couplet {
namespace {

constexpr int64_t kBlockSize = 2048;

// The least shift that leaves `total` within a guide of this size.
int GuideShift(uint64_t total, int64_t guide_size) {
  return static_cast<int>(std::bit_width(total / static_cast<uint64_t>(guide_size)));
}

}  // namespace

WeightTables::WeightTables(const ResampleJob& job, const CpuKernels& kernels)
    : job_(job),
      kernels_(kernels),
      blocks_per_item_((job.layout.particles + kBlockSize - 1) / kBlockSize) {
  const int64_t items = job.shape.items;
  const int64_t size = items * job.layout.particles;
  if (job.layout.resampler == Resampler::kRejection) {
    chances_ = Buffer<double>(2 * size);
    return;
  }
  for (Side* side : {&x_, &y_}) {
    side->weights = Buffer<uint64_t>(size + kTablePadding);
    std::fill_n(&side->weights[size], kTablePadding, 0);
    side->sums.resize(items * blocks_per_item_);
    side->guides = Buffer<int32_t>(items * GuideSize(job.layout.particles));
    side->shifts.resize(items);
    side->totals.resize(items * blocks_per_item_);
  }
  if (job.layout.resampler == Resampler::kMaximal) excess_x_ = Buffer<uint64_t>(size);
}

WeightTables::Block WeightTables::BlockAt(int64_t index) const {
  const int64_t particles = job_.layout.particles;
  const int64_t item = index / blocks_per_item_;
  const int64_t begin = index % blocks_per_item_ * kBlockSize;
  return {item, begin, std::min(kBlockSize, particles - begin), item * particles + begin};
}

double WeightTables::WriteRelative(const CheckedWeights& weights, const Block& block,
                                   double* to) const {
  return kernels_.relative_weights(weights.Row(block.item, job_.layout.particles) + block.begin,
                                   block.size, weights.Reference(block.item), weights.log, to);
}

// Side by side, a proposal's two chances cost one cache miss.
void WeightTables::MakeChances(int64_t index) {
  const Block block = BlockAt(index);
  double x[kBlockSize];
  double y[kBlockSize];
  WriteRelative(job_.x, block, x);
  WriteRelative(job_.y, block, y);
  double* chances = &chances_[2 * block.at];
  for (int64_t i = 0; i < block.size; ++i) {
    chances[2 * i] = x[i];
    chances[2 * i + 1] = y[i];
  }
}

void WeightTables::MakeRelative(int64_t index) {
  const Block block = BlockAt(index);
  x_.sums[index] = WriteRelative(job_.x, block, x_.relative(block.at));
  y_.sums[index] = WriteRelative(job_.y, block, y_.relative(block.at));
}

void WeightTables::MakeWhole(int64_t index) {
  const Block block = BlockAt(index);
  const auto scale = [&](const Side& side) {
    const double* sums = &side.sums[block.item * blocks_per_item_];
    return portable::kTableTotal / std::accumulate(sums, sums + blocks_per_item_, 0.0);
  };
  const WholeTotals totals = kernels_.whole_weights(
      {block.size, x_.relative(block.at), y_.relative(block.at), &x_.weights[block.at],
       &y_.weights[block.at], excess_x_.size() > 0 ? &excess_x_[block.at] : nullptr},
      scale(x_), scale(y_));
  x_.totals[index] = totals.x;
  y_.totals[index] = totals.y;
}

void WeightTables::Accumulate(int64_t index) {
  AccumulateSide(index, x_);
  AccumulateSide(index, y_);
}

// Scans a block, and fills in the entries of the guide that point into it.
void WeightTables::AccumulateSide(int64_t index, Side& side) {
  const Block block = BlockAt(index);
  const uint64_t* totals = &side.totals[block.item * blocks_per_item_];
  const int64_t guide_size = GuideSize(job_.layout.particles);
  const int shift = GuideShift(std::reduce(totals, totals + blocks_per_item_), guide_size);
  if (block.begin == 0) side.shifts[block.item] = static_cast<uint8_t>(shift);

  uint64_t total = std::reduce(totals, totals + block.begin / kBlockSize);
  const uint64_t first_entry = block.begin == 0 ? 0 : (total >> shift) + 1;
  const uint64_t last_entry = (total + side.totals[index]) >> shift;
  uint64_t* weights = &side.weights[block.at];
  int32_t* guide = &side.guides[block.item * guide_size];
  const auto first_particle = static_cast<int32_t>(block.begin);
  std::fill(guide + first_entry, guide + last_entry + 1, first_particle);
  // Each particle marks the entry after its own, and the last to do so wins. No branch here
  // depends on a weight, except the one that stops at the next block's entries.
  int32_t i = 0;
  const auto size = static_cast<int32_t>(block.size);
  for (; i < size && (total + weights[i]) >> shift < last_entry; ++i) {
    weights[i] = total += weights[i];
    guide[(total >> shift) + 1] = first_particle + i + 1;
  }
  for (; i < size; ++i) weights[i] = total += weights[i];
  int32_t latest = first_particle;
  for (uint64_t entry = first_entry; entry <= last_entry; ++entry) {
    guide[entry] = latest = std::max(latest, guide[entry]);
  }
}

Task<absl::Status> WeightTables::ForEachBlock(void (WeightTables::*pass)(int64_t),
                                              double seconds_each, Call& call) {
  const auto run = [&](int64_t begin, int64_t end) {
    for (int64_t index = begin; index < end; ++index) (this->*pass)(index);
    return absl::OkStatus();
  };
  const double seconds = 50e-9 + seconds_each * static_cast<double>(BlockAt(0).size);
  co_return co_await call.ForEachRange(job_.shape.items * blocks_per_item_, seconds, run);
}

Task<absl::Status> WeightTables::Build(Call& call) {
  if (job_.layout.resampler == Resampler::kRejection)
    co_return co_await ForEachBlock(&WeightTables::MakeChances, 3e-9, call);
  COUPLET_CO_TRY(co_await ForEachBlock(&WeightTables::MakeRelative, 2e-9, call));
  COUPLET_CO_TRY(co_await ForEachBlock(&WeightTables::MakeWhole, 1e-9, call));
  co_return co_await ForEachBlock(&WeightTables::Accumulate, 2e-9, call);
}

ResampleArrays WeightTables::Arrays(AncestorBuffers out) const {
  return {.seed = job_.options.seed,
          .first = job_.options.first,
          .count = job_.shape.count,
          .chances = chances_.data(),
          .table_x = x_.table(),
          .table_y = y_.table(),
          .excess_x = excess_x_.data(),
          .out = out};
}

}  // namespace couplet
