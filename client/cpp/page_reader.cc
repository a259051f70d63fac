#include "client/cpp/page_reader.h"

#include "google/protobuf/io/coded_stream.h"
#include "google/protobuf/wire_format_lite.h"

namespace couplet::client {
namespace {

using google::protobuf::internal::WireFormatLite;
using google::protobuf::io::CodedInputStream;

// Calls read(number, length) for each length-delimited field up to the stream's limit. It must
// consume just that field.
template <typename Reader>
bool ReadFields(CodedInputStream& in, Reader read) {
  for (uint32_t tag = in.ReadTag(); tag != 0; tag = in.ReadTag()) {
    if (WireFormatLite::GetTagWireType(tag) != WireFormatLite::WIRETYPE_LENGTH_DELIMITED) {
      if (!WireFormatLite::SkipField(&in, tag)) return false;
      continue;
    }
    int length = 0;
    if (!in.ReadVarintSizeAsInt(&length)) return false;
    const CodedInputStream::Limit outer = in.PushLimit(length);
    if (!read(WireFormatLite::GetTagFieldNumber(tag), length) || in.BytesUntilLimit() != 0) {
      return false;
    }
    in.PopLimit(outer);
  }
  return in.ConsumedEntireMessage();
}

bool ReadColumn(CodedInputStream& in, const Column& column) {
  bool filled = false;
  const bool parsed = ReadFields(in, [&](int number, int length) {
    if (number != v1::DoubleArray::kRawFieldNumber) return in.Skip(length);
    filled = length == column.bytes;
    return filled && (column.data != nullptr ? in.ReadRaw(column.data, length) : in.Skip(length));
  });
  return parsed && filled;
}

}  // namespace

absl::StatusOr<v1::RunInfo> ReadPage(google::protobuf::io::ZeroCopyInputStream& reply,
                                     std::span<const Column> columns) {
  const int count = static_cast<int>(columns.size());
  CodedInputStream in(&reply);
  v1::RunInfo info;
  unsigned seen = 0;
  const bool parsed = ReadFields(in, [&](int number, int length) {
    if (number < 1 || number > count + 1) return in.Skip(length);
    if (number == count + 1) return info.MergeFromCodedStream(&in);
    seen |= 1U << (number - 1);
    return ReadColumn(in, columns[number - 1]);
  });
  if (!parsed || seen != (1U << count) - 1) {
    return absl::DataLossError("the server's reply does not hold the arrays that were asked for");
  }
  return info;
}

}  // namespace couplet::client
