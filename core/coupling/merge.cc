#include "core/coupling/merge.h"

#include <algorithm>
#include <tuple>

namespace couplet {
namespace {

// Larger jobs fill vectors by themselves, and copying them would cost more than it saves.
constexpr int64_t kMaxPairs = 64;
constexpr double kMaxSeconds = 20e-6;
constexpr int64_t kMaxValues = 4096;

using Layout = decltype(PairJob::layout);

std::vector<Section*> SectionsOf(Layout& layout) {
  if (auto* gaussian = std::get_if<GaussianLayout>(&layout)) {
    return {&gaussian->mean_p, &gaussian->mean_q, &gaussian->factor_p, &gaussian->factor_q,
            &gaussian->relation};
  }
  return {&std::get<UnivariateLayout>(layout).laws};
}

// What must agree for one kernel to serve two jobs.
auto Signature(const PairJob& job) {
  const auto common = std::tuple(job.layout.index(), job.shape.dimension, job.options.backend);
  if (const auto* gaussian = std::get_if<GaussianLayout>(&job.layout)) {
    return std::tuple(common, gaussian->rule, int{gaussian->dense_p}, int{gaussian->dense_q});
  }
  const auto& univariate = std::get<UnivariateLayout>(job.layout);
  return std::tuple(common, univariate.rule, static_cast<int>(univariate.family_p),
                    static_cast<int>(univariate.family_q));
}

}  // namespace

bool WorthMerging(const PairJob& job) {
  const auto* univariate = std::get_if<UnivariateLayout>(&job.layout);
  return job.shape.pairs() <= kMaxPairs && job.cost.seconds <= kMaxSeconds &&
         job.shape.items * std::ssize(job.parameters) <= kMaxValues && job.addresses.empty() &&
         !job.borrowed && (univariate == nullptr || !univariate->needs_quantiles());
}

bool CanMerge(const PairJob& a, const PairJob& b) { return Signature(a) == Signature(b); }

PairJob Merge(std::span<const PairJob* const> jobs) {
  PairJob merged{.options = jobs.front()->options, .layout = jobs.front()->layout};
  // Each item becomes one record, with all its sections.
  const std::vector<Section*> sections = SectionsOf(merged.layout);
  int64_t record_size = 0;
  for (Section* section : sections) {
    section->offset = record_size;
    record_size += section->size;
  }
  for (Section* section : sections) section->stride = record_size;
  int64_t items = 0;
  for (const PairJob* job : jobs) items += job->shape.items;
  merged.parameters = Buffer<double>(items * record_size);

  int64_t record = 0;
  for (const PairJob* job : jobs) {
    Layout layout = job->layout;
    const std::vector<Section*> own = SectionsOf(layout);
    uint64_t draw = job->options.first;
    for (int64_t item = 0; item < job->shape.items; ++item, ++record) {
      for (size_t i = 0; i < own.size(); ++i) {
        std::copy_n(job->parameters.data() + own[i]->at(item), own[i]->size,
                    merged.parameters.data() + sections[i]->at(record));
      }
      for (int64_t i = 0; i < job->shape.count; ++i) {
        merged.addresses.push_back({job->options.seed, draw++, record});
      }
    }
    merged.cost.seconds += job->cost.seconds;
  }
  merged.cost.bytes = static_cast<double>(merged.parameters.size() * sizeof(double));
  merged.shape = {true, std::ssize(merged.addresses), 1, jobs.front()->shape.dimension};
  return merged;
}

}  // namespace couplet
