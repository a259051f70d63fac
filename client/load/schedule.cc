#include "client/load/schedule.h"

namespace couplet::load {

Schedule::Schedule(const Settings& settings)
    : settings_(settings),
      random_(settings.seed),
      jobs_(settings.mix.begin(), settings.mix.end()) {}

std::optional<Slot> Schedule::Next(double now) {
  if (settings_.rate == 0) {
    last_due_ = now;
  } else if (settings_.poisson) {
    last_due_ += std::exponential_distribution<double>(settings_.rate)(random_);
  } else {
    last_due_ = static_cast<double>(issued_) / settings_.rate;
  }
  if (last_due_ >= settings_.warm_up_seconds + settings_.duration_seconds) return std::nullopt;
  return Slot{.due = last_due_,
              .job = jobs_(random_),
              .seed = random_(),
              .connection = static_cast<int>(issued_++ % settings_.connections)};
}

}  // namespace couplet::load
