// `couplet resample`.
#include <algorithm>
#include <span>
#include <vector>

#include "client/cli/commands/output.h"
#include "client/cli/commands/requests.h"
#include "client/cli/commands/session.h"
#include "client/cli/data/file.h"
#include "client/cli/data/text.h"
#include "client/cli/view/sheet.h"
#include "client/cli/view/statistics.h"
#include "client/cli/view/terminal.h"
#include "client/cpp/arrays.h"
#include "core/base/status.h"

namespace couplet::cli {
namespace {

constexpr size_t kSlotsShown = 10;

absl::StatusOr<v1::Weights> ToWeights(const std::string& flag, const std::string& text, bool log,
                                      std::optional<double> bound) {
  v1::Weights weights;
  v1::DoubleArray& values = log ? *weights.mutable_log() : *weights.mutable_linear();
  COUPLET_ASSIGN(values, ToVector(flag, text));
  if (bound) *weights.mutable_bound() = client::MakeArray({*bound});
  return weights;
}

size_t CountDistinct(std::span<const int32_t> ancestors) {
  std::vector<int32_t> sorted(ancestors.begin(), ancestors.end());
  std::sort(sorted.begin(), sorted.end());
  return std::unique(sorted.begin(), sorted.end()) - sorted.begin();
}

absl::Status ReportAncestors(const CommonArguments& common, const v1::ResampleResponse& reply) {
  const auto x = client::View(reply.x());
  const auto y = client::View(reply.y());
  const auto met = client::View(reply.met());
  if (!common.output.empty()) {
    COUPLET_TRY(WriteLines(common.output, x.size() + 1, [&](size_t line, std::string& out) {
      out = line == 0 ? "x,y,met\n"
                      : absl::StrCat(x[line - 1], ",", y[line - 1], ",", +met[line - 1], "\n");
    }));
  }
  const double rate = Moments::Of(met).mean();
  const size_t distinct_x = CountDistinct(x);
  const size_t distinct_y = CountDistinct(y);
  Json json = {{"count", x.size()},
               {"meeting_rate", rate},
               {"distinct_x", distinct_x},
               {"distinct_y", distinct_y}};
  AddRun(reply.info(), json);
  Sheet sheet{{"slot", "x", "y", "met"}};
  for (size_t i = 0; i < std::min(x.size(), kSlotsShown); ++i) {
    sheet.Add({i, x[i], y[i], met[i] != 0 ? "yes" : "no"});
  }
  const std::string headline =
      absl::StrCat(Counted(x.size(), "pair"), " of ancestors, counted from 0: meeting rate ",
                   Brief(rate), ". x has ", Counted(distinct_x, "different ancestor"),
                   " and y has ", Grouped(distinct_y), ".");
  return PrintResult(common, json,
                     absl::StrCat(Wrapped(headline), "\n", ToText(sheet),
                                  x.size() > kSlotsShown ? "--output gives the other slots.\n" : "",
                                  "\n", DescribeRun(reply.info()), "\n"));
}

}  // namespace

absl::Status ResampleCommand(const CommonArguments& common, const ResampleArguments& arguments) {
  COUPLET_TRY(CheckOutput(common));
  v1::ResampleRequest request;
  COUPLET_ASSIGN(*request.mutable_x(),
                 ToWeights("--x", arguments.x, arguments.log, arguments.x_bound));
  COUPLET_ASSIGN(*request.mutable_y(),
                 ToWeights("--y", arguments.y, arguments.log, arguments.y_bound));
  request.set_count(arguments.count.value_or(0));
  request.set_resampler(FromFlag<v1::Resampler>(arguments.resampler));
  request.set_ensemble_size(arguments.ensemble_size.value_or(0));
  request.set_own_index_first(arguments.own_index_first);
  *request.mutable_options() = ToOptions(common);
  COUPLET_ASSIGN(const Session session, Session::Open(common));
  COUPLET_ASSIGN(const auto reply, session.client().Resample(request, session.call()));
  return ReportAncestors(common, reply);
}

}  // namespace couplet::cli
