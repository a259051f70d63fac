#include "client/load/laws.h"

#include <algorithm>
#include <cmath>
#include <numbers>
#include <numeric>

#include "absl/strings/str_format.h"

namespace couplet::load {

double Frequency::Surprise() const {
  const auto term = [](double seen, double due) {
    return seen > 0 ? seen * std::log(seen / std::max(due, 0.0)) : 0;
  };
  return term(hits, expected) + term(trials - hits, trials - expected);
}

double NormalCdf(double x) { return std::erfc(-x / std::numbers::sqrt2) / 2; }

std::vector<Frequency> NormalBins::Frequencies() const {
  const double trials = std::accumulate(counts_.begin(), counts_.end(), 0.0);
  std::vector<Frequency> events(counts_.size());
  double below = 0;
  for (size_t bin = 0; bin < counts_.size(); ++bin) {
    const double through = bin < kEdges.size() ? NormalCdf(kEdges[bin]) : 1;
    events[bin] = {trials, static_cast<double>(counts_[bin]), trials * (through - below)};
    below = through;
  }
  return events;
}

void Evidence::Add(const std::string& law, const std::vector<Frequency>& events) {
  std::vector<Frequency>& totals = laws_[law];
  totals.resize(events.size());
  for (size_t i = 0; i < events.size(); ++i) {
    totals[i].trials += events[i].trials;
    totals[i].hits += events[i].hits;
    totals[i].expected += events[i].expected;
  }
}

void Evidence::Add(const Evidence& other) {
  for (const auto& [law, events] : other.laws_) Add(law, events);
}

std::vector<std::string> Evidence::Violations(double limit) const {
  std::vector<std::string> found;
  for (const auto& [law, events] : laws_) {
    const Frequency& worst = *std::max_element(
        events.begin(), events.end(),
        [](const Frequency& a, const Frequency& b) { return a.Surprise() < b.Surprise(); });
    if (worst.Surprise() <= limit) continue;
    found.push_back(absl::StrFormat("%s: an event came %.0f times in %.0f, where %.1f were due",
                                    law, worst.hits, worst.trials, worst.expected));
  }
  return found;
}

std::map<std::string, uint64_t> Evidence::Trials() const {
  std::map<std::string, uint64_t> trials;
  for (const auto& [law, events] : laws_) trials[law] = static_cast<uint64_t>(events[0].trials);
  return trials;
}

}  // namespace couplet::load
