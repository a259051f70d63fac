#include "server/wire/parse.h"

#include <vector>

#include "core/base/status.h"
#include "couplet/v1/common.pb.h"
#include "google/protobuf/io/coded_stream.h"
#include "google/protobuf/wire_format_lite.h"

namespace couplet::server {
namespace {

using google::protobuf::Descriptor;
using google::protobuf::FieldDescriptor;
using google::protobuf::Message;
using google::protobuf::internal::WireFormatLite;
using google::protobuf::io::CodedInputStream;

// Upper estimates, which include the core's copy of the structure.
constexpr size_t kBytesPerMessage = 128;
constexpr size_t kBytesPerField = 48;
constexpr size_t kBytesPerAxis = 16;
constexpr int kLargeArrayBytes = 64 << 10;

// Walks the wire format, skipping over arrays, and adds up the memory that the rest would take.
// It also gives each large array its final size, because growing one by doubling would take up to
// three times as much.
class Survey {
 public:
  Survey(CodedInputStream& input, Message& message) : input_(input), message_(message) {}

  // False for malformed bytes, or as soon as the structure is too large.
  bool Walk(const Descriptor& type) {
    while (const uint32_t tag = input_.ReadTag()) {
      const FieldDescriptor* field = type.FindFieldByNumber(WireFormatLite::GetTagFieldNumber(tag));
      if (!Visit(tag, field) || structure_bytes_ > kMaxStructureBytes) return false;
    }
    return input_.ConsumedEntireMessage();
  }

  size_t structure_bytes() const { return structure_bytes_; }

 private:
  static bool Is(const FieldDescriptor* field, FieldDescriptor::Type type) {
    return field != nullptr && field->type() == type;
  }

  bool Visit(uint32_t tag, const FieldDescriptor* field) {
    const WireFormatLite::WireType kind = WireFormatLite::GetTagWireType(tag);
    // The protocol has no groups, and skipping one would hide what it holds.
    if (kind == WireFormatLite::WIRETYPE_START_GROUP) return false;
    const bool unpacked_value =
        kind == WireFormatLite::WIRETYPE_FIXED64 && Is(field, FieldDescriptor::TYPE_DOUBLE);
    if (!unpacked_value) structure_bytes_ += kBytesPerField;
    if (kind != WireFormatLite::WIRETYPE_LENGTH_DELIMITED) {
      return WireFormatLite::SkipField(&input_, tag);
    }
    int length = 0;
    if (!input_.ReadVarintSizeAsInt(&length)) return false;
    if (Is(field, FieldDescriptor::TYPE_MESSAGE)) return Enter(*field, length);
    if (!input_.Skip(length)) return false;
    if (Is(field, FieldDescriptor::TYPE_INT32)) structure_bytes_ += kBytesPerAxis * length;
    if (field != nullptr && length >= kLargeArrayBytes) MakeRoom(*field, length);
    return true;
  }

  bool Enter(const FieldDescriptor& field, int length) {
    structure_bytes_ += kBytesPerMessage;
    const CodedInputStream::Limit outer = input_.PushLimit(length);
    path_.push_back(&field);
    const bool ok = Walk(*field.message_type());
    path_.pop_back();
    input_.PopLimit(outer);
    return ok;
  }

  void MakeRoom(const FieldDescriptor& field, int length) {
    if (field.containing_type() != v1::DoubleArray::descriptor()) return;
    Message* holder = &message_;
    for (const FieldDescriptor* step : path_) {
      // Parsing appends to a repeated field, so an element that was made here would be an extra
      // one.
      if (step->is_repeated()) return;
      holder = holder->GetReflection()->MutableMessage(holder, step);
    }
    auto& array = static_cast<v1::DoubleArray&>(*holder);
    if (field.number() == v1::DoubleArray::kRawFieldNumber) array.mutable_raw()->reserve(length);
    if (field.number() == v1::DoubleArray::kValuesFieldNumber) {
      array.mutable_values()->Reserve(length / static_cast<int>(sizeof(double)));
    }
  }

  CodedInputStream& input_;
  Message& message_;
  std::vector<const FieldDescriptor*> path_;
  size_t structure_bytes_ = 0;
};

absl::Status Malformed(const Message& message) {
  return Invalid("the bytes are not a ", message.GetTypeName(), " message");
}

absl::StatusOr<size_t> MeasureStructure(Payload& payload, Message& message) {
  const auto stream = payload.Open();
  CodedInputStream input(stream.get());
  // With the end known, a length that overshoots it fails before any room is made.
  input.PushLimit(static_cast<int>(payload.size()));
  Survey survey(input, message);
  if (survey.Walk(*message.GetDescriptor())) return survey.structure_bytes();
  if (survey.structure_bytes() <= kMaxStructureBytes) return Malformed(message);
  return OverLimit("the request's sub-messages, shapes and unknown fields would take over the ",
                   "limit of ", kMaxStructureBytes, " bytes once parsed; send fewer of them");
}

}  // namespace

absl::Status Parse(Payload& payload, Message& message,
                   absl::FunctionRef<absl::Status(size_t)> reserve) {
  if (payload.size() > kTinyPayloadBytes) {
    COUPLET_ASSIGN(const size_t structure_bytes, MeasureStructure(payload, message));
    COUPLET_TRY(reserve(structure_bytes));
  }
  const auto stream = payload.Open();
  CodedInputStream input(stream.get());
  // Merging keeps the room that the survey made.
  if (message.MergeFromCodedStream(&input) && input.ConsumedEntireMessage())
    return absl::OkStatus();
  return Malformed(message);
}

}  // namespace couplet::server
