// Chains on a device: one thread for each slot. The slots take several advances for each time that
// the host collects finished replicates and hands out new ones.
#include <algorithm>
#include <vector>

#include "core/backend/cuda/executor.h"
#include "core/backend/cuda/transfer.h"
#include "core/base/clock.h"
#include "core/base/status.h"
#include "core/chains/targets/built_in.h"
#include "core/chains/with_stepper.h"

namespace couplet {
namespace {

int64_t ChainScratchSize(const ChainLayout& layout) {
  const int64_t stepper = portable::WithStepper(layout.move, [&](auto code) {
    return portable::ScratchSize<typename decltype(code)::type>(layout, ChainArrays{});
  });
  const double* no_data = nullptr;
  return std::max(stepper, portable::ScratchSize<portable::BuiltInDensity>(layout.target, no_data,
                                                                           layout.derivatives));
}

// A slot's number and stage, then its outcome.
int64_t RecordSize(const ChainLayout& layout) { return 2 + SlotFields(layout).outcome_size(); }

class DeviceChains final : public ChainRunner {
 public:
  DeviceChains(const ChainProgram& program, int64_t slots, int64_t scratch_size,
               std::unique_ptr<Queue> queue)
      : program_(program),
        queue_(std::move(queue)),
        advance_{.layout = program.layout,
                 .seed = program.options.seed,
                 .first = program.options.first,
                 .slots = slots,
                 .state = Allocate(WholeWarps(slots), SlotFields(program.layout).size()),
                 .scratch = Allocate(2 * WholeWarps(slots), scratch_size)},
        found_(queue_->Allocate<Entry>(slots)),
        listed_(queue_->Allocate<Entry>(slots)),
        count_(queue_->Allocate<int64_t>(1)),
        records_(queue_->Allocate<double>(slots * RecordSize(program.layout))) {
    // A slot of zeros is empty.
    queue_->Clear(advance_.state.data.As<std::byte>(),
                  WholeWarps(slots) * advance_.state.size * sizeof(double));
    for (int64_t slot = slots - 1; slot >= 0; --slot) empty_.push_back(slot);
  }

  int64_t slots() const override { return advance_.slots; }

  Task<absl::Status> Work(Ledger& ledger, Call& call) override {
    if (!uploaded_) {
      COUPLET_CO_ASSIGN(advance_.parameters,
                        co_await Upload(std::span(program_.parameters), *queue_, call));
      COUPLET_CO_ASSIGN(advance_.target_data,
                        co_await Upload(std::span(program_.target->data), *queue_, call));
      uploaded_ = true;
    }
    const double epoch_end = SteadySeconds() + kEpochSeconds;
    do {
      Refill(ledger);
      if (std::ssize(empty_) == slots()) break;
      for (int i = 0; i < AdvancesEachExchange(); ++i) queue_->Run(advance_);
      COUPLET_CO_TRY(co_await Collect(ledger, call));
    } while (SteadySeconds() < epoch_end && !ledger.wants_attention());
    co_return queue_->status();
  }

 private:
  ThreadMemory Allocate(int64_t threads, int64_t size) {
    return {queue_->Allocate<double>(threads * size), size};
  }

  // A GPU thread is taken to be 100 times slower than a CPU's lane, and an exchange to be due every
  // few milliseconds.
  int AdvancesEachExchange() const {
    return static_cast<int>(std::clamp(5e-3 / (100 * program_.AdvanceSeconds()), 1.0, 16.0));
  }

  void Exchange(ExchangeSlots::Pass pass, int64_t size, DevicePointer<Entry> entries) {
    queue_->Run(ExchangeSlots{pass, size, entries, advance_.state,
                              SlotFields(program_.layout).outcome_size(), records_});
  }

  void Refill(Ledger& ledger) {
    const Ledger::Claimed claimed = ledger.Claim(std::ssize(empty_));
    if (claimed.count == 0) return;
    auto* entries = reinterpret_cast<Entry*>(queue_->staging().data());
    for (int64_t i = 0; i < claimed.count; ++i) {
      entries[i] = {static_cast<double>(empty_.back()), 0, static_cast<double>(claimed.first + i)};
      empty_.pop_back();
    }
    queue_->CopyIn(listed_.As<std::byte>(), claimed.count * sizeof(Entry));
    Exchange(ExchangeSlots::Pass::kFill, claimed.count, listed_);
  }

  Task<absl::Status> Collect(Ledger& ledger, Call& call) {
    Exchange(ExchangeSlots::Pass::kFind, slots(), found_);
    queue_->Compact(found_, slots(), listed_, count_);
    queue_->CopyOut(count_.As<const std::byte>(), sizeof(int64_t));
    COUPLET_CO_TRY(co_await AwaitIdle(*queue_, call));
    const int64_t finished = StagedCount(*queue_);
    if (finished == 0) co_return absl::OkStatus();

    const int64_t size = RecordSize(program_.layout);
    Exchange(ExchangeSlots::Pass::kEmpty, finished, listed_);
    queue_->CopyOut(records_.As<const std::byte>(), finished * size * sizeof(double));
    COUPLET_CO_TRY(co_await AwaitIdle(*queue_, call));
    const auto* record = reinterpret_cast<const double*>(queue_->staging().data());
    for (int64_t i = 0; i < finished; ++i, record += size) {
      empty_.push_back(static_cast<int64_t>(record[0]));
      ledger.Record(static_cast<Stage>(record[1]), std::span(record, size).subspan(2));
    }
    co_return absl::OkStatus();
  }

  const ChainProgram& program_;
  std::unique_ptr<Queue> queue_;
  AdvanceSlots advance_;
  DevicePointer<Entry> found_;
  DevicePointer<Entry> listed_;
  DevicePointer<int64_t> count_;
  DevicePointer<double> records_;
  std::vector<int64_t> empty_;
  bool uploaded_ = false;
};

}  // namespace

absl::StatusOr<std::unique_ptr<ChainRunner>> DeviceExecutor::NewRunner(const ChainProgram& program,
                                                                       Model* /*model*/,
                                                                       Call& /*call*/) const {
  const Device::Capacity capacity = device_->capacity();
  const int64_t scratch_size = ChainScratchSize(program.layout);
  const int64_t record_bytes = RecordSize(program.layout) * int64_t{sizeof(double)};
  const int64_t slot_bytes =
      (SlotFields(program.layout).size() + 2 * scratch_size) * int64_t{sizeof(double)};
  const int64_t slots = std::max<int64_t>(
      1, std::min({program.replicates, capacity.threads, capacity.scratch_bytes / slot_bytes,
                   capacity.page_bytes / record_bytes}));
  const int64_t data_bytes = std::ssize(program.target->data) * int64_t{sizeof(double)};
  COUPLET_ASSIGN(
      std::unique_ptr<Queue> queue,
      device_->NewQueue(std::max(slots * record_bytes, std::min(data_bytes, capacity.page_bytes))));
  return std::make_unique<DeviceChains>(program, slots, scratch_size, std::move(queue));
}

}  // namespace couplet
