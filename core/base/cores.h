#pragma once

#include <optional>
#include <string>

namespace couplet {

// The cores that this process may use: its affinity mask, capped by its cgroup's quota.
int AvailableCores();

// The tightest CPU quota, in cores, on the cgroup at `group` under `mount` or on its ancestors.
// Reads both version 2 and version 1 files.
std::optional<double> CgroupQuota(const std::string& mount, std::string group);

}  // namespace couplet
