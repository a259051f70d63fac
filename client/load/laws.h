// Tests of a law by how often events of known probability happen.
#pragma once

#include <array>
#include <cstdint>
#include <map>
#include <string>
#include <vector>

namespace couplet::load {

// An event over independent trials, whose probabilities may differ.
struct Frequency {
  double trials = 0;
  double hits = 0;
  // The sum of the probabilities.
  double expected = 0;

  // trials * KL(hits / trials, expected / trials). By Hoeffding's first theorem, a right sampler
  // exceeds s with probability at most 2 exp(-s), however few the trials are.
  double Surprise() const;
};

// Counts values that should be independent standard normals into intervals.
class NormalBins {
 public:
  static constexpr std::array<double, 9> kEdges = {-3, -2, -1, -0.5, 0, 0.5, 1, 2, 3};

  void Add(double value) {
    int bin = 0;
    for (const double edge : kEdges) bin += value >= edge ? 1 : 0;
    ++counts_[bin];
  }
  std::vector<Frequency> Frequencies() const;

 private:
  std::array<int64_t, kEdges.size() + 1> counts_{};
};

double NormalCdf(double x);

// What one reply, or a whole run, says about each law.
class Evidence {
 public:
  // A law is the same list of events each time that it is named.
  void Add(const std::string& law, const std::vector<Frequency>& events);
  void Add(const Evidence& other);

  // A sentence for each law with an event more surprising than `limit`.
  std::vector<std::string> Violations(double limit) const;
  // The trials behind each law.
  std::map<std::string, uint64_t> Trials() const;

 private:
  std::map<std::string, std::vector<Frequency>> laws_;
};

// With under 100 events, each limit raises a false alarm in fewer than one run in 10^8: the first
// over all the replies of a run together, and the second over up to 10^11 replies one by one.
inline constexpr double kRunSurprise = 24;
inline constexpr double kReplySurprise = 50;

}  // namespace couplet::load
