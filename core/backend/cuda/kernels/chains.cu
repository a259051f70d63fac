// The kernels of chains.
#include "core/backend/cuda/kernels/threads.h"
#include "core/chains/targets/built_in.h"
#include "core/chains/with_stepper.h"

COUPLET_LANES_BEGIN

template <typename Code>
struct AdvanceKernel {
  AdvanceSlots launch;

  COUPLET_KERNEL void operator()(int64_t slot) const {
    const ChainArrays arrays{launch.parameters.OnDevice(), launch.target_data.OnDevice(),
                             launch.seed, launch.first};
    Scratch scratch(MemoryOf(slot, launch.scratch));
    Code(launch.layout, arrays, scratch).Advance(MemoryOf(slot, launch.state));
  }
};

// All of X's candidates and then all of Y's, so that a warp of chains that have met skips at once.
struct EvaluateKernel {
  AdvanceSlots launch;

  COUPLET_KERNEL void operator()(int64_t thread) const {
    const int64_t padded = WholeWarps(launch.slots);
    const int side = thread < padded ? kX : kY;
    const Column state = MemoryOf(thread % padded, launch.state);
    if (!Any(IsSet(state[SlotFields::kWantsX + side]))) return;
    const SlotFields fields(launch.layout);
    Scratch scratch(MemoryOf(thread, launch.scratch));
    const BuiltInDensity density(launch.layout.target, launch.target_data.OnDevice(),
                                 launch.layout.derivatives, scratch);
    density.Evaluate(ChainPoint(state.From(fields.candidate(side)), fields).density());
  }
};

struct ExchangeKernel {
  ExchangeSlots launch;

  COUPLET_KERNEL void operator()(int64_t i) const {
    Entry& entry = launch.entries.OnDevice()[i];
    if (launch.pass == ExchangeSlots::Pass::kFind) {
      const bool finished =
          MemoryOf(i, launch.state)[SlotFields::kStage] >= static_cast<double>(Stage::kDone);
      entry = {finished ? static_cast<double>(i) : -1, 0, 0};
      return;
    }
    const Column state = MemoryOf(static_cast<int64_t>(entry.number), launch.state);
    if (launch.pass == ExchangeSlots::Pass::kFill) {
      state[SlotFields::kStage] = static_cast<double>(Stage::kNew);
      state[SlotFields::kIndex] = entry.note;
      return;
    }
    double* record = launch.records.OnDevice() + i * (2 + launch.outcome_size);
    record[0] = entry.number;
    record[1] = state[SlotFields::kStage];
    ReadLane(launch.outcome_size, state.From(SlotFields::kOutcome), 0, record + 2);
    state[SlotFields::kStage] = static_cast<double>(Stage::kEmpty);
  }
};

void Enqueue(const AdvanceSlots& launch, CUstream_st* stream) {
  WithStepper(launch.layout.move, [&](auto code) {
    ForEachThread(launch.slots, AdvanceKernel<typename decltype(code)::type>{launch}, stream);
  });
  ForEachThread(2 * WholeWarps(launch.slots), EvaluateKernel{launch}, stream);
}

void Enqueue(const ExchangeSlots& launch, CUstream_st* stream) {
  ForEachThread(launch.size, ExchangeKernel{launch}, stream);
}

COUPLET_LANES_END
