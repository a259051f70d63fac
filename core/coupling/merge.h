// Joins small jobs, so that their pairs fill the same vectors or share a launch. Each pair keeps
// its seed and draw number, and so its bits.
#pragma once

#include <span>

#include "core/coupling/pair_job.h"

namespace couplet {

// Whether the job is so small that it gains from being merged.
bool WorthMerging(const PairJob& job);

// Whether two jobs that are worth merging can share a batch. It is an equivalence relation.
bool CanMerge(const PairJob& a, const PairJob& b);

// One job with the pairs of `jobs`, in order. There is at least one, and all can merge.
PairJob Merge(std::span<const PairJob* const> jobs);

}  // namespace couplet
