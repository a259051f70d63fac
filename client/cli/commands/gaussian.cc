// `couplet gaussian`.
#include <algorithm>
#include <cmath>
#include <span>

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

constexpr size_t kCoordinatesShown = 10;

absl::Status WritePairs(const std::string& path, const v1::SampleGaussianResponse& pairs,
                        size_t dimension) {
  const auto met = client::View(pairs.met());
  const auto rounds = client::View(pairs.rounds());
  return WriteLines(path, met.size() + 1, [&](size_t line, std::string& out) {
    for (const v1::DoubleArray* side : {&pairs.x(), &pairs.y()}) {
      const auto values = client::View(*side);
      for (size_t j = 0; j < dimension; ++j) {
        out += line == 0 ? absl::StrCat(side == &pairs.x() ? "x" : "y", j + 1)
                         : Exact(values[(line - 1) * dimension + j]);
        out += ',';
      }
    }
    out += line == 0 ? "met,rounds\n" : absl::StrCat(+met[line - 1], ",", rounds[line - 1], "\n");
  });
}

std::vector<Moments> ByCoordinate(std::span<const double> values, size_t dimension) {
  std::vector<Moments> moments(dimension);
  for (size_t row = 0; row < values.size(); row += dimension) {
    for (size_t j = 0; j < dimension; ++j) moments[j].Add(values[row + j]);
  }
  return moments;
}

absl::Status PrintPairs(const CommonArguments& common, const v1::SampleGaussianResponse& pairs,
                        size_t dimension) {
  const Moments met = Moments::Of(client::View(pairs.met()));
  const Moments rounds = Moments::Of(client::View(pairs.rounds()));
  const std::vector<Moments> x = ByCoordinate(client::View(pairs.x()), dimension);
  const std::vector<Moments> y = ByCoordinate(client::View(pairs.y()), dimension);
  Json json = {{"count", met.count()},
               {"meeting_rate", met.mean()},
               {"meeting_rate_std_error", met.std_error()},
               {"mean_rounds", rounds.mean()}};
  Sheet sheet{{"coordinate", "mean of x", "sd of x", "mean of y", "sd of y"}};
  for (size_t j = 0; j < dimension; ++j) {
    json["x"]["mean"].push_back(x[j].mean());
    json["x"]["std_dev"].push_back(x[j].std_dev());
    json["y"]["mean"].push_back(y[j].mean());
    json["y"]["std_dev"].push_back(y[j].std_dev());
    if (j >= kCoordinatesShown) continue;
    sheet.Add({j + 1, x[j].mean(), x[j].std_dev(), y[j].mean(), y[j].std_dev()});
  }
  AddRun(pairs.info(), json);
  const std::string headline =
      absl::StrCat(Counted(met.count(), "pair"), " in ", Counted(dimension, "dimension"),
                   ": meeting rate ", ToPrecisionOf(met.mean(), met.std_error()),
                   " (standard error ", ToPrecisionOf(met.std_error(), met.std_error()),
                   "), mean rounds ", Brief(rounds.mean()), ".");
  return PrintResult(
      common, json,
      absl::StrCat(Wrapped(headline), "\n", ToText(sheet),
                   dimension > kCoordinatesShown ? "--json gives the other coordinates.\n" : "",
                   "\n", DescribeRun(pairs.info()), "\n"));
}

absl::Status Analyze(const CommonArguments& common, const Session& session,
                     const v1::SampleGaussianRequest& laws) {
  v1::AnalyzeGaussianRequest request;
  *request.mutable_p() = laws.p();
  *request.mutable_q() = laws.q();
  *request.mutable_options() = laws.options();
  request.set_envelope(laws.coupling().envelope());
  request.set_ensemble_size(laws.coupling().ensemble_size());
  COUPLET_ASSIGN(const auto reply, session.client().AnalyzeGaussian(request, session.call()));
  Json json;
  Sheet sheet{{"coupled rejection", "value"}};
  const auto add = [&](const char* name, const auto& array) {
    for (const auto value : client::View(array)) {
      json[name] = value;
      sheet.Add({name, value});
    }
  };
  add("log_m_p", reply.log_m_p());
  add("log_m_q", reply.log_m_q());
  add("meeting_lower_bound", reply.meeting_lower_bound());
  add("meeting_upper_bound", reply.meeting_upper_bound());
  add("total_variation_upper_bound", reply.total_variation_upper_bound());
  add("mean_rounds_upper_bound", reply.mean_rounds_upper_bound());
  add("suggested_ensemble_size", reply.suggested_ensemble_size());
  for (const double variance : client::View(reply.envelope_variances())) {
    json["envelope_variances"].push_back(variance);
  }
  const auto envelope = client::View(reply.envelope_covariance());
  const size_t dimension = DimensionOf(laws.p());
  for (size_t i = 0; i < envelope.size(); ++i) {
    json["envelope_covariance"][i / dimension].push_back(envelope[i]);
  }
  return PrintResult(common, json, ToText(sheet));
}

}  // namespace

absl::Status GaussianCommand(const CommonArguments& common, const PairArguments& arguments) {
  COUPLET_TRY(CheckOutput(common));
  v1::SampleGaussianRequest request;
  COUPLET_ASSIGN(*request.mutable_p(), ToGaussian(arguments.p));
  COUPLET_ASSIGN(*request.mutable_q(), ToGaussian(arguments.q));
  const size_t dimension = std::max(DimensionOf(request.p()), DimensionOf(request.q()));
  BroadcastMean(*request.mutable_p(), dimension);
  BroadcastMean(*request.mutable_q(), dimension);
  request.set_count(arguments.count.value_or(10'000));
  *request.mutable_coupling() = ToCoupling(arguments.coupling);
  *request.mutable_options() = ToOptions(common);
  COUPLET_ASSIGN(const Session session, Session::Open(common));
  if (arguments.analyze) return Analyze(common, session, request);
  COUPLET_ASSIGN(const auto pairs, session.client().SampleGaussian(request, session.call()));
  if (!common.output.empty()) COUPLET_TRY(WritePairs(common.output, pairs, dimension));
  return PrintPairs(common, pairs, dimension);
}

}  // namespace couplet::cli
