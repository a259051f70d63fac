// The kernels of pairs and of ancestors.
#include "core/backend/cuda/kernels/threads.h"
#include "core/coupling/gaussian/sampler.h"
#include "core/coupling/univariate/sampler.h"
#include "core/resampling/rejection.h"
#include "core/resampling/table_schemes.h"
#include "core/resampling/weights.h"

COUPLET_LANES_BEGIN

// A thread keeps one sampler for all its pairs, so it digests shared laws once.
template <typename Sampler>
COUPLET_LANE void RunRounds(Sampler& sampler, Rounds rounds, int64_t thread) {
  const Entry* resumed = rounds.resumed.OnDevice();
  for (int64_t i = thread; i < rounds.size; i += rounds.threads) {
    Entry entry =
        resumed != nullptr ? resumed[i] : Entry{static_cast<double>(rounds.first_pair + i), 0, 0};
    Mask done = false;
    for (int left = rounds.max_rounds; left > 0 && !Any(done); --left) {
      entry.round += 1;
      done = entry.round == 1 ? sampler.Begin(rounds.first_pair + i, 1, entry.note)
                              : sampler.Retry({entry.number, entry.round, true}, entry.note);
    }
    Assign(done, -1, entry.number);
    rounds.unfinished.OnDevice()[i] = entry;
  }
}

template <typename T>
COUPLET_LANE_INLINE T* PageColumn(const Rounds& rounds, int column) {
  return reinterpret_cast<T*>(rounds.columns[column].OnDevice());
}

template <typename Sampler>
struct PairKernel {
  DrawPairs<typename Sampler::Layout> launch;

  COUPLET_KERNEL void operator()(int64_t thread) const {
    const Rounds& rounds = launch.rounds;
    const PairBuffers out{PageColumn<double>(rounds, 0), PageColumn<double>(rounds, 1),
                          PageColumn<uint8_t>(rounds, 3), PageColumn<int32_t>(rounds, 2)};
    const PairArrays arrays{launch.parameters.OnDevice(),
                            launch.addresses.OnDevice(),
                            launch.numbers.seed,
                            launch.numbers.first,
                            launch.numbers.count,
                            out,
                            rounds.first_pair};
    Scratch scratch(MemoryOf(thread, rounds.scratch));
    Sampler sampler(launch.layout, arrays, scratch);
    RunRounds(sampler, rounds, thread);
  }
};

COUPLET_LANE_INLINE ResampleArrays ArraysOf(const DrawAncestors& launch) {
  const auto& [x, y] = launch.weights.sides;
  const Rounds& rounds = launch.rounds;
  return {launch.numbers.seed,
          launch.numbers.first,
          launch.numbers.count,
          launch.weights.relative.OnDevice(),
          {x.whole.OnDevice()},
          {y.whole.OnDevice()},
          launch.weights.excess_x.OnDevice(),
          {PageColumn<int32_t>(rounds, 0), PageColumn<int32_t>(rounds, 1),
           PageColumn<uint8_t>(rounds, 2)},
          rounds.first_pair};
}

struct RejectionResampleKernel {
  DrawAncestors launch;

  COUPLET_KERNEL void operator()(int64_t thread) const {
    Scratch scratch(MemoryOf(thread, launch.rounds.scratch));
    RejectionResampler sampler(launch.layout, ArraysOf(launch), scratch);
    RunRounds(sampler, launch.rounds, thread);
  }
};

struct TableResampleKernel {
  DrawAncestors launch;

  COUPLET_KERNEL void operator()(int64_t row) const {
    const int64_t pair = launch.rounds.first_pair + row;
    ResampleFromTables(launch.layout, ArraysOf(launch), pair, pair + 1);
    launch.rounds.unfinished.OnDevice()[row] = {-1, 1, 0};
  }
};

struct RelativeWeightKernel {
  PrepareWeights launch;

  COUPLET_KERNEL void operator()(int64_t part) const {
    const int64_t item = part / launch.ways;
    double* relative = launch.relative.OnDevice() + 2 * item * launch.particles;
    for (const DeviceWeights& side : launch.sides) {
      const double* values =
          side.values.OnDevice() + (side.shares_values ? 0 : item * launch.particles);
      const double reference = side.references.OnDevice()[side.shares_reference ? 0 : item];

      double sum = 0;
      for (int64_t i = part % launch.ways; i < launch.particles; i += launch.ways) {
        sum += relative[2 * i] = RelativeWeight(values[i], reference, side.log);
      }
      side.sums.OnDevice()[part] = sum;
      ++relative;
    }
  }
};

struct TotalWeightKernel {
  PrepareWeights launch;

  COUPLET_KERNEL void operator()(int64_t item) const {
    for (const DeviceWeights& side : launch.sides) {
      double* sums = side.sums.OnDevice() + item * launch.ways;
      double total = 0;
      for (int64_t way = 0; way < launch.ways; ++way) total += sums[way];
      sums[0] = total;
    }
  }
};

struct WholeWeightKernel {
  PrepareWeights launch;

  COUPLET_KERNEL void operator()(int64_t i) const {
    const auto& [x, y] = launch.sides;
    const int64_t total = i / launch.particles * launch.ways;
    uint64_t* excess_x = launch.excess_x.OnDevice();
    const double* relative = launch.relative.OnDevice() + 2 * i;
    const WholeWeights whole =
        MakeWhole(relative[0], relative[1], kTableTotal / x.sums.OnDevice()[total],
                  kTableTotal / y.sums.OnDevice()[total], excess_x != nullptr);
    x.whole.OnDevice()[i] = whole.x;
    y.whole.OnDevice()[i] = whole.y;
    if (excess_x != nullptr) excess_x[i] = whole.excess_x;
  }
};

void Enqueue(const DrawPairs<GaussianLayout>& launch, CUstream_st* stream) {
  ForEachThread(launch.rounds.threads, PairKernel<GaussianSampler>{launch}, stream);
}

void Enqueue(const DrawPairs<UnivariateLayout>& launch, CUstream_st* stream) {
  ForEachThread(launch.rounds.threads, PairKernel<UnivariateSampler>{launch}, stream);
}

void Enqueue(const DrawAncestors& launch, CUstream_st* stream) {
  if (launch.layout.resampler == Resampler::kRejection) {
    ForEachThread(launch.rounds.threads, RejectionResampleKernel{launch}, stream);
  } else {
    ForEachThread(launch.rounds.size, TableResampleKernel{launch}, stream);
  }
}

void Enqueue(const PrepareWeights& launch, CUstream_st* stream) {
  switch (launch.pass) {
    case PrepareWeights::Pass::kRelative:
      return ForEachThread(launch.items * launch.ways, RelativeWeightKernel{launch}, stream);
    case PrepareWeights::Pass::kTotal:
      return ForEachThread(launch.items, TotalWeightKernel{launch}, stream);
    case PrepareWeights::Pass::kWhole:
      return ForEachThread(launch.items * launch.particles, WholeWeightKernel{launch}, stream);
  }
}

COUPLET_LANES_END
