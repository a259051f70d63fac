#include "client/cli/commands/output.h"

#include <google/protobuf/util/json_util.h>

#include "client/cli/commands/requests.h"
#include "client/cli/data/file.h"
#include "core/base/status.h"

namespace couplet::cli {

std::string ToJsonText(const google::protobuf::Message& message) {
  google::protobuf::util::JsonPrintOptions options;
  options.preserve_proto_field_names = true;
  std::string text;
  return google::protobuf::util::MessageToJsonString(message, &text, options).ok() ? text : "null";
}

Json ToJson(const google::protobuf::Message& message) { return Json::parse(ToJsonText(message)); }

absl::Status CheckOutput(const CommonArguments& common, const std::string& input) {
  if (common.json && common.output == "-") {
    return Invalid("--json and --output - would both use standard output. Name a file");
  }
  return CheckWritable(common.output, input);
}

absl::Status PrintResult(const CommonArguments& common, const Json& json, const std::string& text) {
  if (common.output == "-") return absl::OkStatus();
  if (!common.json) return WriteFile("-", text);
  // In ASCII, no character of a user's text can act on a terminal.
  return WriteFile("-", json.dump(2, ' ', true, Json::error_handler_t::replace) + "\n");
}

std::string DescribeRun(const v1::RunInfo& info) {
  return absl::StrCat("Seed ", info.seed(), ", on the ", ToFlag(info.backend()), " back end.");
}

void AddRun(const v1::RunInfo& info, Json& json) {
  // As text, because many readers of JSON would round a 64-bit number.
  json["seed"] = absl::StrCat(info.seed());
  json["backend"] = ToFlag(info.backend());
}

}  // namespace couplet::cli
