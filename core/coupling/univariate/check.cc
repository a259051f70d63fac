#include <algorithm>
#include <cmath>

#include "core/base/status.h"
#include "core/coupling/draw_limits.h"
#include "core/coupling/pair_job.h"
#include "core/coupling/rule.h"
#include "core/coupling/univariate/input.h"
#include "core/coupling/univariate/quantiles.h"

namespace couplet {
namespace {

constexpr double kSetupSeconds = 300e-9;
constexpr double kDrawSeconds = 40e-9;

absl::StatusOr<CouplingRule> CheckRule(const UnivariateRequest& request) {
  COUPLET_ASSIGN(const CouplingRule rule, CheckCoupling(request.coupling, "coupling"));
  if (rule.method == Method::kFixedCost || rule.method == Method::kTransport) {
    return Invalid("coupling.method is ", Name(rule.method), ", which is for SampleGaussian; use ",
                   rule.method == Method::kTransport ? "METHOD_COMMON_RANDOM" : "METHOD_MAXIMAL");
  }
  if (request.coupling.envelope != Envelope::kDefault) {
    return Invalid("coupling.envelope is set, but it is only for SampleGaussian");
  }
  if (request.spacing != Spacing::kIndependent && !UnivariateLayout{rule}.needs_quantiles()) {
    return Invalid("spacing is set, but ", Name(rule.method),
                   " would ignore it; it is for METHOD_COMMON_RANDOM and METHOD_ANTITHETIC");
  }
  return rule;
}

bool AreOneNormal(const UnivariateLayout& layout, const double* p, const double* q) {
  return layout.family_p == UnivariateFamily::kNormal && layout.family_q == layout.family_p &&
         p[slot::kMean] == q[slot::kMean] && std::abs(p[slot::kScale]) == std::abs(q[slot::kScale]);
}

Shortcut FindShortcut(const UnivariateLayout& layout, const double* p, const double* q) {
  if (layout.family_p != layout.family_q) return Shortcut::kNone;
  if (layout.family_p == UnivariateFamily::kNormal && p[slot::kScale] == q[slot::kScale] &&
      std::isinf(p[slot::kStart]) && std::isinf(q[slot::kStart])) {
    return Shortcut::kReflect;
  }
  const auto within = [](const double* inner, const double* outer) {
    return inner[slot::kLower] >= outer[slot::kLower] && inner[slot::kUpper] <= outer[slot::kUpper];
  };
  if (!AreOneNormal(layout, p, q) && !std::equal(p, p + slot::kLawSize, q)) return Shortcut::kNone;
  if (within(q, p)) return Shortcut::kQWithinP;
  return within(p, q) ? Shortcut::kPWithinQ : Shortcut::kNone;
}

// Chooses how an item is drawn, or says why its laws do not suit the method.
absl::Status PlanItem(const UnivariateLayout& layout, int64_t item, double* p) {
  const double* q = p + slot::kLawSize;
  const Method method = layout.rule.method;
  const bool maximal = method == Method::kDefault || method == Method::kReflection ||
                       (method == Method::kMaximal && layout.rule.c == 1);
  const Shortcut shortcut = maximal ? FindShortcut(layout, p, q) : Shortcut::kNone;
  p[slot::kShortcut] = static_cast<double>(shortcut);
  if (method == Method::kReflection && shortcut != Shortcut::kReflect) {
    return Invalid("METHOD_REFLECTION needs two whole normals of one std_dev, which batch item ",
                   item, " is not; METHOD_MAXIMAL takes any laws");
  }
  const auto is_tail = [](const double* law) {
    return std::isinf(law[slot::kWidth]) && std::isfinite(law[slot::kStart]);
  };
  if (method == Method::kRejection && !(AreOneNormal(layout, p, q) && is_tail(p) && is_tail(q) &&
                                        p[slot::kScale] == q[slot::kScale])) {
    return Invalid(
        "METHOD_REJECTION needs two tails of one normal, both with `lower` alone or both "
        "with `upper` alone, which batch item ",
        item, " is not; METHOD_MAXIMAL takes any laws");
  }
  return absl::OkStatus();
}

// A tail that starts far below the mean makes its exponential envelope a poor fit.
double MeanTailProposals(const double* p, const double* q) {
  return 1.5 - 1.1 * std::min(0.0, std::max(p[slot::kStart], q[slot::kStart]));
}

absl::StatusOr<double> PairSeconds(const UnivariateLayout& layout, int64_t item, const double* p) {
  const double* q = p + slot::kLawSize;
  if (layout.needs_quantiles()) {
    return QuantileSeconds(layout.family_p, p) + QuantileSeconds(layout.family_q, q);
  }
  if (layout.rule.method != Method::kRejection) return 2 * kDrawSeconds;
  const double proposals = MeanTailProposals(p, q);
  if (proposals > kMaxMeanRounds) {
    return OverLimit("a pair in batch item ", item, " would take about ", proposals,
                     " rounds, over the limit of ", kMaxMeanRounds, "; use METHOD_MAXIMAL");
  }
  return (proposals + layout.rule.ensemble_size) * kDrawSeconds;
}

}  // namespace

Task<absl::StatusOr<PairJob>> Check(const UnivariateRequest& request, Call& call) {
  const Limits& limits = call.limits();
  COUPLET_CO_ASSIGN(const CouplingRule rule, CheckRule(request));
  BatchAxis batch;
  COUPLET_CO_ASSIGN(const UnivariateInput p, UnivariateInput::Check(request.p, "p", batch));
  COUPLET_CO_ASSIGN(const UnivariateInput q, UnivariateInput::Check(request.q, "q", batch));
  const DrawShape shape{batch.present(), batch.items(), request.count, 1};
  COUPLET_CO_TRY(CheckPairs(shape, request.options, limits));
  Cost cost{.bytes = static_cast<double>(shape.items) * slot::kItemSize * sizeof(double)};
  COUPLET_CO_TRY(limits.CheckBytes(cost.bytes, "the batch's laws", kCutIntoCalls));

  const UnivariateLayout layout{rule,
                                p.family(),
                                q.family(),
                                request.spacing,
                                {0, slot::kItemSize, shape.items > 1 ? slot::kItemSize : 0}};
  Buffer<double> parameters(shape.items * slot::kItemSize);
  std::atomic<double> seconds = 0;
  const auto write = [&](int64_t begin, int64_t end) {
    double each = 0;
    for (int64_t item = begin; item < end; ++item) {
      double* record = &parameters[layout.laws.at(item)];
      COUPLET_TRY(p.Write(item, record));
      COUPLET_TRY(q.Write(item, record + slot::kLawSize));
      COUPLET_TRY(PlanItem(layout, item, record));
      COUPLET_ASSIGN(const double pair_seconds, PairSeconds(layout, item, record));
      each += pair_seconds;
    }
    seconds += each * request.count;
    return absl::OkStatus();
  };
  COUPLET_CO_TRY(co_await call.ForEachRange(shape.items, kSetupSeconds, write));
  cost.seconds = seconds;
  COUPLET_CO_TRY(limits.CheckWork(cost.seconds, kCutIntoCalls));
  co_return PairJob{shape, request.options, cost, layout, std::move(parameters), {}};
}

}  // namespace couplet
