// The two-block Gibbs sampler, from N(0, I) at lag 0.
#include <cmath>
#include <vector>

#include "client/cli/commands/requests.h"
#include "client/cli/reproduce/experiments.h"
#include "client/cli/reproduce/repeats.h"
#include "client/cli/view/lines.h"
#include "core/base/status.h"

namespace couplet::cli {
namespace {

constexpr uint32_t kGibbsChains = 10'000;
constexpr uint32_t kGibbsRepeats = 20;

absl::Status MeasureGibbs(Lab& lab, int block, const v1::Coupling& coupling, Sheet& sheet) {
  v1::RunChainsRequest request;
  request.mutable_target()->mutable_two_block()->set_block_dimension(block);
  request.mutable_kernel()->set_type(v1::KERNEL_TYPE_GIBBS);
  *request.mutable_kernel()->mutable_coupling() = coupling;
  *request.mutable_start() = Spherical(2 * block, 0, 1);
  request.set_lag(0);
  request.set_replicates(lab.quick() ? kGibbsChains / 10 : kGibbsChains);
  Repeats times;
  Repeats seconds;
  for (uint32_t repeat = 0; repeat < lab.Size(kGibbsRepeats); ++repeat) {
    COUPLET_ASSIGN(const Lab::Meetings meetings, lab.Meet(request));
    times.Add(meetings.times.moments().mean());
    seconds.Add(meetings.seconds);
  }
  const bool is_default = coupling.method() == v1::METHOD_UNSPECIFIED;
  std::vector<Entry> row = {block, is_default ? "default" : ToFlag(coupling.method()),
                            coupling.ensemble_size() > 0 ? 1.0 * coupling.ensemble_size() : NAN,
                            coupling.has_c() ? coupling.c() : NAN, request.replicates()};
  times.AppendTo(row);
  seconds.AppendTo(row);
  sheet.Add(std::move(row));
  return absl::OkStatus();
}

void PlotGibbs(const Sheet& sheet, Page& page) {
  std::vector<Plot> plots;
  for (const bool timed : {false, true}) {
    for (const bool rejection : {true, false}) {
      plots.push_back(PlotLines(sheet.Where("method", rejection ? "rejection" : "thorisson"),
                                {.title = absl::StrCat(timed ? "Figure 5: " : "Figure 4: ",
                                                       rejection ? "rejection" : "Thorisson"),
                                 .x = rejection ? "ensemble_size" : "c",
                                 .y = timed ? "seconds" : "mean_meeting_time",
                                 .by = "block_dimension",
                                 .legend_prefix = "d = ",
                                 .log_x = rejection,
                                 .log_y = timed}));
    }
    ShareVerticalAxis(plots[plots.size() - 2], plots.back());
  }
  page.AddPlots(plots);
  page.AddParagraph("The mean meeting times of the couplings that the paper does not have:");
  Sheet others{{"block_dimension", "default", "maximal", "fixed-cost"}};
  for (const auto& block : sheet.Where("method", "default").rows) {
    auto& row = others.rows.emplace_back(1, block[0]);
    for (size_t i = 1; i < others.header.size(); ++i) {
      const Sheet one = sheet.Where("block_dimension", block[0]).Where("method", others.header[i]);
      row.push_back(one.Only({"mean_meeting_time"}).rows[0][0]);
    }
  }
  page.AddTable(others);
}

}  // namespace

absl::Status ReproduceGibbs(Lab& lab) {
  Sheet sheet{{"block_dimension", "method", "ensemble_size", "c", "chains_a_repeat"}};
  Repeats::AppendHeader("mean_meeting_time", sheet.header);
  Repeats::AppendHeader("seconds", sheet.header);
  for (const int block : {1, 5, 10}) {
    for (const v1::Coupling& coupling :
         {Rejection(1), Rejection(4), Rejection(16), Rejection(64), Thorisson(0.5), Thorisson(0.7),
          Thorisson(0.9), Thorisson(0.99), Thorisson(1), Using(v1::METHOD_UNSPECIFIED),
          Using(v1::METHOD_MAXIMAL), Using(v1::METHOD_FIXED_COST)}) {
      COUPLET_TRY(MeasureGibbs(lab, block, coupling, sheet));
    }
  }
  lab.page().AddHeading("Coupled Gibbs sampling (Figures 4 and 5)");
  lab.page().AddParagraph(
      absl::StrCat("Two blocks of dimension d, started from N(0, I). Bands hold 95% of ",
                   lab.Size(kGibbsRepeats), " repeats, each of ",
                   sheet.Only({"chains_a_repeat"}).rows[0][0].text, " pairs of chains."));
  PlotGibbs(sheet, lab.page());
  return lab.Save("gibbs", sheet);
}

}  // namespace couplet::cli
