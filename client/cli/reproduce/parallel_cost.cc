// What an ensemble costs when M draws run side by side and all wait for the slowest.
#include <algorithm>
#include <array>
#include <cmath>
#include <span>
#include <vector>

#include "client/cli/reproduce/experiments.h"
#include "client/cli/view/lines.h"
#include "client/cpp/arrays.h"
#include "core/base/status.h"

namespace couplet::cli {
namespace {

constexpr std::array kAcceptances = {0.5, 0.1, 0.02};
constexpr std::array kProposalCosts = {0.5, 1.0, 2.0};
constexpr std::array<uint32_t, 3> kDrawsSideBySide = {4, 64, 1024};

// The mean of the largest of `count` geometric variables: the sum over t of P(largest > t).
double MeanSlowest(double acceptance, uint32_t count) {
  double mean = 0;
  double unfinished = 1;
  while (unfinished * count > 1e-12) {
    mean += 1 - std::pow(1 - unfinished, count);
    unfinished *= 1 - acceptance;
  }
  return mean;
}

Moments MeasureSlowest(std::span<const int32_t> rounds, uint32_t count) {
  Moments slowest;
  for (; rounds.size() >= count; rounds = rounds.subspan(count)) {
    slowest.Add(*std::max_element(rounds.begin(), rounds.begin() + count));
  }
  return slowest;
}

absl::Status MeasureCost(Lab& lab, double acceptance, uint32_t size, Sheet& sheet) {
  // With p = q this is plain rejection sampling, and its isotropic envelope accepts at that rate.
  v1::Gaussian law = Spherical(2, 0, 1);
  *law.mutable_std_dev() = client::MakeArray({1, acceptance}, {2});
  COUPLET_ASSIGN(const auto reply, lab.Draw(law, law, Rejection(size, v1::ENVELOPE_ISOTROPIC),
                                            lab.Size(100) * kDrawsSideBySide.back()));
  const double assumed = size * acceptance / ((size - 1) * acceptance + 1);
  for (const uint32_t count : kDrawsSideBySide) {
    const Moments slowest = MeasureSlowest(client::View(reply.rounds()), count);
    for (const double proposal_cost : kProposalCosts) {
      const double round_cost = proposal_cost + std::log2(size);
      sheet.Add({proposal_cost, acceptance, count, size, round_cost * slowest.mean(),
                 round_cost * slowest.std_error(), round_cost * MeanSlowest(assumed, count)});
    }
  }
  return absl::OkStatus();
}

Plot PlotCost(const Sheet& sheet, double proposal_cost, double acceptance) {
  const Sheet part = sheet.Where("proposal_cost", proposal_cost).Where("acceptance", acceptance);
  Lines lines{.title = absl::StrCat("K = ", proposal_cost, ", acceptance ", acceptance),
              .x = "ensemble_size",
              .y = "cost",
              .by = "draws",
              .legend_prefix = "M = ",
              .log_x = true};
  Plot plot = PlotLines(part, lines);
  lines.y = "model_cost";
  lines.mark = Mark::kDashed;
  for (Series& model : PlotLines(part, lines).series) {
    model.label.clear();
    plot.series.push_back(std::move(model));
  }
  return plot;
}

}  // namespace

absl::Status ReproduceParallelCost(Lab& lab) {
  Sheet sheet{{"proposal_cost", "acceptance", "draws", "ensemble_size", "cost", "cost_std_error",
               "model_cost"}};
  for (const double acceptance : kAcceptances) {
    for (uint32_t size = 1; size <= 128; size *= 2)
      COUPLET_TRY(MeasureCost(lab, acceptance, size, sheet));
  }
  lab.page().AddHeading("The ensemble's cost on parallel hardware (Figure 8)");
  lab.page().AddParagraph(
      "A round of N proposals costs K + log2(N), and M draws wait for the slowest. Solid lines use "
      "the rounds that the service took. Dashed lines are the paper's model, which puts the "
      "ensemble's acceptance rate at its lower bound.");
  for (const double proposal_cost : kProposalCosts) {
    std::vector<Plot> plots;
    plots.reserve(kAcceptances.size());
    for (const double acceptance : kAcceptances)
      plots.push_back(PlotCost(sheet, proposal_cost, acceptance));
    lab.page().AddPlots(plots);
  }
  return lab.Save("parallel_cost", sheet);
}

}  // namespace couplet::cli
