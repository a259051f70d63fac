#include "core/base/cores.h"

#include <sched.h>

#include <algorithm>
#include <cmath>
#include <fstream>
#include <thread>

namespace couplet {
namespace {

std::optional<double> QuotaIn(const std::string& folder) {
  double quota = 0;
  double period = 0;
  // No quota is "max" in version 2, which does not parse, and -1 in version 1.
  if (!(std::ifstream(folder + "/cpu.max") >> quota >> period)) {
    std::ifstream(folder + "/cpu.cfs_quota_us") >> quota;
    std::ifstream(folder + "/cpu.cfs_period_us") >> period;
  }
  if (quota > 0 && period > 0) return quota / period;
  return std::nullopt;
}

}  // namespace

std::optional<double> CgroupQuota(const std::string& mount, std::string group) {
  std::optional<double> tightest;
  while (true) {
    if (const auto quota = QuotaIn(mount + group)) {
      tightest = std::min(*quota, tightest.value_or(*quota));
    }
    const size_t slash = group.rfind('/');
    if (slash == std::string::npos) return tightest;
    group.resize(slash);
  }
}

int AvailableCores() {
  cpu_set_t mask;
  double cores = sched_getaffinity(0, sizeof mask, &mask) == 0
                     ? CPU_COUNT(&mask)
                     : static_cast<int>(std::thread::hardware_concurrency());
  // Each line is "id:controllers:path", with no controllers in version 2.
  std::ifstream groups("/proc/self/cgroup");
  for (std::string id, controllers, path; std::getline(groups, id, ':') &&
                                          std::getline(groups, controllers, ':') &&
                                          std::getline(groups, path);) {
    cores = std::min(cores, CgroupQuota("/sys/fs/cgroup/" + controllers, path).value_or(cores));
  }
  return std::max(1, static_cast<int>(std::ceil(cores)));
}

}  // namespace couplet
