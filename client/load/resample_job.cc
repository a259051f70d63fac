// Maximal resampling. Particles fall into classes by their index: class c has weight c on one side
// and 7 - c on the other, so each side has particles that must never be returned.
#include <algorithm>
#include <array>
#include <vector>

#include "client/cpp/arrays.h"
#include "client/load/jobs.h"

namespace couplet::load {
namespace {

constexpr int kClasses = 8;
// A class in the first half of the particles, or in the second.
constexpr int kCells = 2 * kClasses;

class Particles {
 public:
  explicit Particles(const JobCall& call)
      : size_(call.settings.particles), turn_(static_cast<int>(call.seed % kClasses)) {
    for (std::vector<double>& side : weights_) side.resize(size_);
    for (int i = 0; i < size_; ++i) {
      const int cell = Cell(i);
      weights_[0][i] = cell % kClasses;
      weights_[1][i] = kClasses - 1 - cell % kClasses;
      for (const int side : {0, 1}) {
        mass_[side][cell] += weights_[side][i];
        total_[side] += weights_[side][i];
      }
    }
  }

  int size() const { return size_; }
  const std::vector<double>& weights(int side) const { return weights_[side]; }

  // Weights are constant in a cell, so the overlap of the cells is that of the particles.
  double Overlap() const {
    double overlap = 0;
    for (int cell = 0; cell < kCells; ++cell) overlap += std::min(Share(0, cell), Share(1, cell));
    return overlap;
  }

  std::vector<Frequency> Count(int side, std::span<const int32_t> ancestors) const {
    std::vector<Frequency> events(kCells);
    for (int cell = 0; cell < kCells; ++cell) {
      events[cell] = {.trials = static_cast<double>(size_), .expected = size_ * Share(side, cell)};
    }
    for (const int32_t ancestor : ancestors) ++events[Cell(ancestor)].hits;
    return events;
  }

 private:
  int Cell(int index) const {
    return (index + turn_) % kClasses + (index < size_ / 2 ? 0 : kClasses);
  }
  double Share(int side, int cell) const { return mass_[side][cell] / total_[side]; }

  int size_;
  int turn_;
  std::array<std::vector<double>, 2> weights_;
  std::array<std::array<double, kCells>, 2> mass_{};
  std::array<double, 2> total_{};
};

std::string FindFault(const JobCall& call, const Particles& particles,
                      const v1::ResampleResponse& reply) {
  const auto x = client::View(reply.x());
  const auto y = client::View(reply.y());
  const auto met = client::View(reply.met());
  if (reply.info().seed() != call.seed) return "the reply is for another seed";
  if (std::ssize(x) != particles.size() || y.size() != x.size() || met.size() != x.size()) {
    return "an array has the wrong size";
  }
  for (size_t i = 0; i < x.size(); ++i) {
    if (std::min(x[i], y[i]) < 0 || std::max(x[i], y[i]) >= particles.size()) {
      return "an ancestor is out of range";
    }
    if (particles.weights(0)[x[i]] == 0 || particles.weights(1)[y[i]] == 0) {
      return "an ancestor has zero weight";
    }
    if ((x[i] == y[i]) != (met[i] == 1)) return "met does not say whether x equals y";
  }
  return "";
}

}  // namespace

Outcome CallResample(const JobCall& call) {
  const Particles particles(call);
  v1::ResampleRequest request;
  *request.mutable_x()->mutable_linear() = client::MakeArray(particles.weights(0));
  *request.mutable_y()->mutable_linear() = client::MakeArray(particles.weights(1));
  call.Fill(*request.mutable_options());

  const auto reply = call.client.Resample(request, call.options);
  Outcome outcome{.status = reply.status(), .finished = Clock::now()};
  if (!reply.ok()) return outcome;
  outcome.fault = FindFault(call, particles, *reply);
  if (!outcome.fault.empty()) return outcome;
  const auto met = client::View(reply->met());
  const auto slots = static_cast<double>(met.size());
  const auto meetings = static_cast<double>(std::count(met.begin(), met.end(), 1));
  outcome.evidence.Add("resample.x", particles.Count(0, client::View(reply->x())));
  outcome.evidence.Add("resample.y", particles.Count(1, client::View(reply->y())));
  outcome.evidence.Add("resample.met", {{slots, meetings, slots * particles.Overlap()}});
  return outcome;
}

}  // namespace couplet::load
