// What commands print on standard output.
#pragma once

#include <nlohmann/json.hpp>
#include <string>

#include "absl/status/status.h"
#include "client/cli/arguments.h"
#include "couplet/v1/common.pb.h"

namespace couplet::cli {

using Json = nlohmann::ordered_json;

// The protocol's JSON on one line, with its fields named as in the .proto files.
std::string ToJsonText(const google::protobuf::Message& message);
Json ToJson(const google::protobuf::Message& message);

// Refuses an --output that could not be written, or that would mix with --json.
absl::Status CheckOutput(const CommonArguments& common, const std::string& input = "");

// Prints the one that was asked for, or neither if the CSV went to standard output.
absl::Status PrintResult(const CommonArguments& common, const Json& json, const std::string& text);

// "Seed 7, on the cpu back end."
std::string DescribeRun(const v1::RunInfo& info);
void AddRun(const v1::RunInfo& info, Json& json);

}  // namespace couplet::cli
