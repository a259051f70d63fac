#include "client/cli/data/decode.h"

#include <iconv.h>

#include <algorithm>
#include <array>
#include <cerrno>
#include <cstdint>
#include <string_view>
#include <utility>

#include "absl/cleanup/cleanup.h"
#include "absl/strings/match.h"
#include "client/cli/data/text.h"
#include "core/base/status.h"

namespace couplet::cli {
namespace {

using std::string_view_literals::operator""sv;

struct Signature {
  std::string_view start;
  const char* name;
};

// UTF-32LE comes before UTF-16LE, whose mark begins the same way.
constexpr std::array<Signature, 5> kMarks = {{{"\xEF\xBB\xBF"sv, "UTF-8"},
                                              {"\xFF\xFE\0\0"sv, "UTF-32LE"},
                                              {"\0\0\xFE\xFF"sv, "UTF-32BE"},
                                              {"\xFF\xFE"sv, "UTF-16LE"},
                                              {"\xFE\xFF"sv, "UTF-16BE"}}};

constexpr std::array<Signature, 4> kOtherFormats = {
    {{"PK\x03\x04"sv, "a workbook or a zip archive. Save its table as CSV"},
     {"\xD0\xCF\x11\xE0"sv, "an Excel workbook. Save its table as CSV"},
     {"\x1F\x8B"sv, "compressed with gzip. Unpack it first"},
     {"PAR1\x15"sv, "a Parquet file. Save its table as CSV"}}};

// The line on which `text` ends.
size_t LastLine(std::string_view text) {
  return 1 + std::max(std::count(text.begin(), text.end(), '\n'),
                      std::count(text.begin(), text.end(), '\r'));
}

// In UTF-16 with no mark, the digits and separators put a zero in every second byte.
const char* UnmarkedEncoding(std::string_view bytes) {
  bytes = bytes.substr(0, 4096);
  std::array<size_t, 2> zeros{};
  for (size_t i = 0; i < bytes.size(); ++i) zeros[i % 2] += bytes[i] == '\0' ? 1 : 0;
  if (zeros[1] > bytes.size() / 4 + zeros[0]) return "UTF-16LE";
  return zeros[0] > bytes.size() / 4 + zeros[1] ? "UTF-16BE" : "UTF-8";
}

absl::StatusOr<std::string> Convert(std::string& bytes, const std::string& encoding) {
  iconv_t converter = iconv_open("UTF-8", encoding.c_str());
  if (reinterpret_cast<intptr_t>(converter) == -1) {
    return Invalid("the encoding ", Quoted(encoding), " is unknown; `iconv -l` lists the names");
  }
  const absl::Cleanup close = [converter] { iconv_close(converter); };
  std::string text;
  char* in = bytes.data();
  size_t in_left = bytes.size();
  // The last pass, with no input, releases a letter that was held back for a possible accent.
  for (bool last = false; !last;) {
    last = in_left == 0;
    std::array<char, 1 << 16> block;
    char* out = block.data();
    size_t out_left = block.size();
    const size_t result = iconv(converter, last ? nullptr : &in, &in_left, &out, &out_left);
    const bool failed = result == static_cast<size_t>(-1) && errno != E2BIG;
    text.append(block.data(), out);
    if (failed) return Invalid("line ", LastLine(text), " is not valid ", encoding);
  }
  return text;
}

}  // namespace

absl::StatusOr<std::string> Decode(std::string bytes, const std::string& encoding) {
  for (const Signature& format : kOtherFormats) {
    if (bytes.starts_with(format.start)) return Invalid("this is not text, but ", format.name);
  }
  std::string chosen = encoding.empty() ? UnmarkedEncoding(bytes) : encoding;
  for (const Signature& mark : kMarks) {
    if (!bytes.starts_with(mark.start)) continue;
    bytes.erase(0, mark.start.size());
    chosen = mark.name;
    break;
  }
  if (!absl::EqualsIgnoreCase(chosen, "UTF-8")) {
    COUPLET_ASSIGN(bytes, Convert(bytes, chosen));
  }
  if (const size_t valid = ValidUtf8Prefix(bytes); valid < bytes.size()) {
    return Invalid("line ", LastLine({bytes.data(), valid}), " is not UTF-8: it has the byte 0x",
                   absl::Hex(static_cast<uint8_t>(bytes[valid])),
                   ". Save the file as UTF-8, or name its code page, as in --encoding "
                   "windows-1252 (Western), windows-1251 (Cyrillic), gbk, cp932 or cp949");
  }
  return bytes;
}

}  // namespace couplet::cli
