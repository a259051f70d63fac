// `couplet reproduce`.
#include <array>
#include <filesystem>
#include <optional>
#include <system_error>

#include "client/cli/data/file.h"
#include "client/cli/data/text.h"
#include "client/cli/reproduce/experiments.h"
#include "client/cli/view/terminal.h"
#include "core/base/status.h"

namespace couplet::cli {
namespace {

struct Experiment {
  const char* name;
  absl::Status (*run)(Lab&);
};

// An experiment's place here decides its seeds.
constexpr std::array<Experiment, 9> kExperiments = {{{"tails", ReproduceTails},
                                                     {"resampling", ReproduceResampling},
                                                     {"gibbs", ReproduceGibbs},
                                                     {"manifold-mala", ReproduceManifoldMala},
                                                     {"envelopes", ReproduceEnvelopes},
                                                     {"parallel-cost", ReproduceParallelCost},
                                                     {"dimension", CompareByDimension},
                                                     {"near-laws", CompareOnNearLaws},
                                                     {"thorisson", CompareThorissonByC}}};

absl::Status RunExperiments(Lab& lab, const std::string& only) {
  Progress progress;
  for (size_t i = 0; i < kExperiments.size(); ++i) {
    const Experiment& experiment = kExperiments[i];
    if (!only.empty() && only != experiment.name) continue;
    progress.Show(absl::StrCat("experiments: ", experiment.name), i, kExperiments.size());
    lab.BeginExperiment(i);
    if (const absl::Status status = experiment.run(lab); !status.ok()) {
      return {status.code(), absl::StrCat(experiment.name, ": ", status.message())};
    }
  }
  return absl::OkStatus();
}

}  // namespace

std::vector<std::string> ExperimentNames() {
  std::vector<std::string> names;
  names.reserve(kExperiments.size());
  for (const Experiment& experiment : kExperiments) names.emplace_back(experiment.name);
  return names;
}

absl::Status ReproduceCommand(const CommonArguments& common, const ReproduceArguments& arguments) {
  std::optional<Fit> data;
  if (!arguments.data.file.empty()) {
    COUPLET_ASSIGN(data, PrepareFit(common, {.data = arguments.data}));
  } else if (arguments.only == "manifold-mala") {
    return Invalid("manifold-mala needs --data FILE --response COLUMN");
  } else if (arguments.only.empty()) {
    Complain("warning: without --data, the manifold MALA tables are left out");
  }
  std::error_code error;
  std::filesystem::create_directories(common.output, error);
  if (error) return Invalid("cannot make the folder ", common.output, ": ", error.message());
  COUPLET_TRY(CheckWritable(common.output + "/index.html"));

  COUPLET_ASSIGN(const Session session, Session::Open(common));
  COUPLET_ASSIGN(const auto server, session.client().GetServerInfo(session.call()));
  Lab lab(session, common, arguments.quick, std::move(data));
  lab.page().AddParagraph(
      absl::StrCat("The experiments of Corenflos and Särkkä (arXiv:2201.09585), and some more, run "
                   "through Couplet ",
                   server.version(), " with seed ", common.seed.value_or(1), ". Run times are for ",
                   Counted(server.threads(), "thread"), " with ", server.instruction_set(),
                   ", under whatever load the machine had. Unless a section says otherwise, bands "
                   "are 95% intervals "
                   "of the mean. The numbers are in the CSV files beside this page."));
  if (arguments.quick) lab.page().AddWarning("This was a quick run, so the plots are noisy.");
  COUPLET_TRY(RunExperiments(lab, arguments.only));
  COUPLET_TRY(lab.SavePage());
  return WriteLines("-", lab.files().size(),
                    [&](size_t i, std::string& line) { line = Printable(lab.files()[i]) + "\n"; });
}

}  // namespace couplet::cli
