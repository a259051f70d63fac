#include "client/cli/commands/report.h"

#include <algorithm>
#include <cmath>

#include "client/cli/commands/describe.h"
#include "client/cli/data/text.h"
#include "client/cli/view/page.h"
#include "client/cpp/arrays.h"
#include "core/base/status.h"

namespace couplet::cli {
namespace {

constexpr size_t kMostMarginals = 48;
constexpr double kMostMeasureReplicates = 2000;
// About how many numbers the signed measures may hold in all.
constexpr double kMeasureNumbers = 2e7;

Plot MeetingTimePlot(const Fit& fit) {
  const std::vector<Tally::Bin> bins = fit.meeting_times.Bins(40);
  const int64_t width = bins[0].last - bins[0].first + 1;
  Series bars{.mark = Mark::kBars, .bar_width = static_cast<double>(width)};
  std::string title = "Meeting times";
  for (const Tally::Bin& bin : bins) {
    const int64_t lag = fit.plan.lag();
    if (bin.last - bin.first + 1 != width) {
      absl::StrAppend(&title, " (", Grouped(bin.count), " more took up to ", bin.last - lag,
                      " steps)");
      break;
    }
    bars.x.push_back(static_cast<double>(bin.first + bin.last) / 2 - lag);
    bars.y.push_back(static_cast<double>(bin.count));
  }
  return {title, "steps to meet, after the lag", "replicates", false, false, {bars}};
}

Plot BoundPlot(const Fit& fit) {
  const auto bound = client::View(fit.summary.total_variation_bound());
  Series line{.label = "estimated bound", .mark = Mark::kLine};
  for (size_t step = 0; step < bound.size(); step += 1 + bound.size() / 500) {
    line.x.push_back(static_cast<double>(step));
    line.y.push_back(bound[step]);
  }
  const Series goal{
      .label = absl::StrCat(kCloseEnough, ", reached at step ", fit.SufficientBurnIn().value_or(0)),
      .mark = Mark::kDashed,
      .x = {0, static_cast<double>(bound.size()) - 1},
      .y = {kCloseEnough, kCloseEnough},
      .colour = std::nullopt};
  return {"Distance to the posterior", "step", "total variation", false, true, {line, goal}};
}

Plot MarginalPlot(const Coefficient& coefficient, const Histogram& histogram, double replicates) {
  Series bars{.mark = Mark::kBars,
              .x = histogram.Midpoints(),
              .y = histogram.Densities(replicates),
              .bar_width = histogram.width()};
  const Series mean{.mark = Mark::kDashed,
                    .x = {coefficient.mean, coefficient.mean},
                    .y = {0, *std::max_element(bars.y.begin(), bars.y.end())},
                    .colour = std::nullopt};
  return {.title = coefficient.name, .y_label = "density", .series = {bars, mean}};
}

absl::Status AddMarginals(const Session& session, const Fit& fit,
                          const std::vector<Coefficient>& coefficients, Page& page) {
  std::vector<const Coefficient*> shown;
  std::vector<Histogram> histograms;
  for (const Coefficient& coefficient : coefficients) {
    if (!(coefficient.std_dev > 0) || shown.size() == kMostMarginals) continue;
    shown.push_back(&coefficient);
    const double reach = 4.2 * coefficient.std_dev;
    histograms.emplace_back(coefficient.mean - reach, coefficient.mean + reach, 35);
  }
  const size_t dimension = fit.dimension();
  const double affordable = kMeasureNumbers / (fit.summary.mean_cost() * dimension);
  const auto replicates =
      std::min(fit.request.replicates(),
               static_cast<uint32_t>(std::clamp(affordable, 10.0, kMostMeasureReplicates)));
  v1::Estimate estimate = fit.plan.estimate();
  estimate.set_signed_measure(true);
  estimate.set_cross_moments(false);
  const auto add_atoms = [&](const v1::Replicates& some) {
    const auto atoms = client::View(some.signed_measure().atoms());
    const auto weights = client::View(some.signed_measure().weights());
    for (size_t i = 0; i < weights.size(); ++i) {
      for (size_t j = 0; j < shown.size(); ++j) {
        histograms[j].Add(shown[j]->At(atoms.subspan(i * dimension)), weights[i]);
      }
    }
  };
  COUPLET_TRY(Replay(session, fit, replicates, estimate, add_atoms).status());

  page.AddHeading("Marginal posteriors");
  page.AddParagraph(absl::StrCat(
      "Each bar is an unbiased estimate, from the signed measures of ",
      Counted(replicates, "replicate"), ", so it may dip below 0. The dashed line is the mean.",
      shown.size() == coefficients.size() ? ""
                                          : absl::StrCat(" Shown are ", shown.size(), " of ",
                                                         coefficients.size(), " coefficients.")));
  std::vector<Plot> plots;
  plots.reserve(shown.size());
  for (size_t j = 0; j < shown.size(); ++j) {
    plots.push_back(MarginalPlot(*shown[j], histograms[j], replicates));
  }
  page.AddPlots(plots);
  return absl::OkStatus();
}

}  // namespace

absl::StatusOr<std::string> MakeReport(const Session& session, const Fit& fit,
                                       const std::vector<Coefficient>& coefficients) {
  Page page("Posterior estimates for " + fit.design.response.name);
  page.AddParagraph(DescribeModel(fit));
  for (const std::string& note : fit.design.notes) page.AddParagraph(note);
  for (const std::string& warning : fit.design.warnings) page.AddWarning(warning);
  page.AddTable(CoefficientSheet(coefficients));
  page.AddParagraph(
      "Coefficients are on the data's own scale. The posterior sd is what the data leave "
      "uncertain. The Monte Carlo error is the standard error of the computed mean, which more "
      "replicates reduce.");
  for (const std::string& sentence : DescribeCoefficients(fit, coefficients)) {
    page.AddParagraph(sentence);
  }
  page.AddParagraph(DescribePrior(fit));
  COUPLET_TRY(AddMarginals(session, fit, coefficients, page));
  page.AddHeading("Convergence");
  page.AddParagraph(DescribeBurnIn(fit));
  page.AddParagraph(DescribePlan(fit));
  page.AddPlots({MeetingTimePlot(fit), BoundPlot(fit)});
  return page.Html();
}

}  // namespace couplet::cli
