#include "core/backend/cpu/weight_tables.h"

#include <algorithm>
#include <bit>
#include <numeric>

#include "core/base/status.h"
#include "core/resampling/weights.h"

namespace couplet {
namespace {

constexpr int64_t kBlockSize = 2048;

template <typename T>
Buffer<T> Padded(int64_t size) {
  Buffer<T> buffer(size + kTablePadding);
  std::fill_n(&buffer[size], kTablePadding, 0);
  return buffer;
}

// Scans the weights of leaves [begin, end), and fills in the entries of the guide that point to
// them. The running total goes from `total` to `last_total`.
void ScanAndGuide(int32_t begin, int32_t end, uint64_t total, uint64_t last_total, int shift,
                  uint64_t* weights, int32_t* guide) {
  const uint64_t first_entry = begin == 0 ? 0 : (total >> shift) + 1;
  const uint64_t last_entry = last_total >> shift;
  std::fill(guide + first_entry, guide + last_entry + 1, begin);
  // Each leaf marks the entry after its own, and the last to do so wins. No branch here depends on
  // a weight, except the one that stops at the next block's entries.
  int32_t i = begin;
  for (; i < end && (total + weights[i]) >> shift < last_entry; ++i) {
    weights[i] = total += weights[i];
    guide[(total >> shift) + 1] = i + 1;
  }
  for (; i < end; ++i) weights[i] = total += weights[i];
  int32_t latest = begin;
  for (uint64_t entry = first_entry; entry <= last_entry; ++entry) {
    guide[entry] = latest = std::max(latest, guide[entry]);
  }
}

}  // namespace

WeightTables::WeightTables(const ResampleJob& job, const CpuKernels& kernels, AncestorBuffers out)
    : job_(job),
      kernels_(kernels),
      blocks_per_item_((job.layout.particles + kBlockSize - 1) / kBlockSize) {
  const int64_t items = job.shape.items;
  const int64_t particles = job.layout.particles;
  if (KeepsRelativeWeights(particles, job.shape.count)) {
    relative_ = Padded<double>(2 * items * particles);
  }
  if (job.layout.resampler != Resampler::kRejection) {
    scales_ = Buffer<double>(2 * items);
    for (Side& side : sides_) {
      side = {Padded<uint64_t>(items * job.layout.leaves()),
              Buffer<int32_t>(items * GuideSize(job.layout.leaves())), Buffer<uint8_t>(items),
              Buffer<double>(items * blocks_per_item_), Buffer<uint64_t>(items * blocks_per_item_)};
    }
  }
  const auto table = [](const Side& side) {
    return WeightTable{side.totals.data(), side.guides.data(), side.shifts.data()};
  };
  arrays_ = {.seed = job.options.seed,
             .first = job.options.first,
             .count = job.shape.count,
             .relative = relative_.data(),
             .given_x = job.x.Given(particles),
             .given_y = job.y.Given(particles),
             .scales = scales_.data(),
             .table_x = table(sides_[0]),
             .table_y = table(sides_[1]),
             .out = out};
}

WeightBlock WeightTables::BlockAt(int64_t index) const {
  const int64_t begin = index % blocks_per_item_ * kBlockSize;
  return {index / blocks_per_item_, begin, std::min(kBlockSize, job_.layout.particles - begin)};
}

// Null where the job does not keep its relative weights.
double* WeightTables::Kept(const WeightBlock& block) {
  if (relative_.size() == 0) return nullptr;
  return &relative_[2 * (block.item * job_.layout.particles + block.begin)];
}

void WeightTables::MakeRelative(int64_t index) {
  const WeightBlock block = BlockAt(index);
  double unkept[2 * kBlockSize];
  double* kept = Kept(block);
  const RelativeSums sums =
      kernels_.relative_weights(arrays_, block, kept != nullptr ? kept : unkept);
  if (job_.layout.resampler == Resampler::kRejection) return;
  sides_[0].block_sums[index] = sums.x;
  sides_[1].block_sums[index] = sums.y;
}

void WeightTables::FindScales(int64_t item) {
  for (size_t side = 0; side < sides_.size(); ++side) {
    const double* sums = &sides_[side].block_sums[item * blocks_per_item_];
    scales_[2 * item + side] =
        portable::kTableTotal / std::accumulate(sums, sums + blocks_per_item_, 0.0);
  }
}

void WeightTables::WeighLeaves(int64_t index) {
  const WeightBlock block = BlockAt(index);
  double unkept[2 * kBlockSize];
  const double* kept = Kept(block);
  if (kept == nullptr) kernels_.relative_weights(arrays_, block, unkept);
  const int64_t leaf = block.item * job_.layout.leaves() + block.begin / kLeafSize;
  const WholeTotals totals =
      kernels_.leaf_weights({block.size, kept != nullptr ? kept : unkept, &scales_[2 * block.item],
                             &sides_[0].totals[leaf], &sides_[1].totals[leaf]},
                            job_.layout.resampler == Resampler::kMaximal);
  sides_[0].block_totals[index] = totals.x;
  sides_[1].block_totals[index] = totals.y;
}

void WeightTables::TotalBlocks(int64_t item) {
  const auto guide_size = static_cast<uint64_t>(GuideSize(job_.layout.leaves()));
  for (Side& side : sides_) {
    uint64_t* totals = &side.block_totals[item * blocks_per_item_];
    std::partial_sum(totals, totals + blocks_per_item_, totals);
    // The least shift that leaves the item's total within its guide.
    side.shifts[item] =
        static_cast<uint8_t>(std::bit_width(totals[blocks_per_item_ - 1] / guide_size));
  }
}

void WeightTables::TotalLeaves(int64_t index) {
  const WeightBlock block = BlockAt(index);
  const int64_t leaves = job_.layout.leaves();
  const auto begin = static_cast<int32_t>(block.begin / kLeafSize);
  const auto end = static_cast<int32_t>(std::min(leaves, begin + kBlockSize / kLeafSize));
  for (Side& side : sides_) {
    ScanAndGuide(begin, end, begin == 0 ? 0 : side.block_totals[index - 1],
                 side.block_totals[index], side.shifts[block.item],
                 &side.totals[block.item * leaves], &side.guides[block.item * GuideSize(leaves)]);
  }
}

Task<absl::Status> WeightTables::ForEach(int64_t count, double seconds_each, Pass pass,
                                         Call& call) {
  const auto run = [&](int64_t begin, int64_t end) {
    for (int64_t index = begin; index < end; ++index) (this->*pass)(index);
    return absl::OkStatus();
  };
  // So short a pass is not worth a turn in the queue.
  if (static_cast<double>(count) * seconds_each < kWorthSharingSeconds / 2) co_return run(0, count);
  co_return co_await call.ForEachRange(count, seconds_each, run);
}

Task<absl::Status> WeightTables::Build(Call& call) {
  const int64_t items = job_.shape.items;
  const int64_t blocks = items * blocks_per_item_;
  const auto block_seconds = [size = static_cast<double>(BlockAt(0).size)](double each) {
    return 50e-9 + each * size;
  };
  const double item_seconds = 20e-9 + 3e-9 * static_cast<double>(blocks_per_item_);
  const bool keeps = relative_.size() > 0;
  const bool rejects = job_.layout.resampler == Resampler::kRejection;
  if (keeps || !rejects)
    COUPLET_CO_TRY(
        co_await ForEach(blocks, block_seconds(3e-9), &WeightTables::MakeRelative, call));
  if (rejects) co_return absl::OkStatus();
  COUPLET_CO_TRY(co_await ForEach(items, item_seconds, &WeightTables::FindScales, call));
  COUPLET_CO_TRY(co_await ForEach(blocks, block_seconds(keeps ? 1e-9 : 4e-9),
                                  &WeightTables::WeighLeaves, call));
  COUPLET_CO_TRY(co_await ForEach(items, item_seconds, &WeightTables::TotalBlocks, call));
  co_return co_await ForEach(blocks, block_seconds(1e-9), &WeightTables::TotalLeaves, call);
}

}  // namespace couplet
