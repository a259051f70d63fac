#include "client/cli/data/number.h"

#include <bit>
#include <cmath>
#include <random>

#include "absl/strings/str_replace.h"
#include "client/cli/data/matrix.h"
#include "client/cli/view/format.h"
#include "tests/cli/reading.h"

namespace couplet::cli {
namespace {

TEST(Number, ReadsCommonSpellings) {
  EXPECT_EQ(ParseNumber("+.5", '.'), 0.5);
  EXPECT_EQ(ParseNumber("5.", '.'), 5);
  EXPECT_EQ(ParseNumber("1,5E+03", ','), 1500);
  EXPECT_EQ(ParseNumber("1,234,567.5", '.'), 1234567.5);
  EXPECT_EQ(ParseNumber("-1\u00A0234,5", ','), -1234.5);
  EXPECT_EQ(ParseNumber("1'234.5", '.'), 1234.5);
}

TEST(Number, RefusesWhatOnlyLooksLikeOne) {
  for (const char* cell : {"", "-", ".", "e5", "1e", "1,5", "0,123", "1234,567", "1,2345", "1.2.3",
                           "0x10", "1e999", "inf", "nan", "5-", "10²", "1 2", "2024-01-02"}) {
    EXPECT_EQ(ParseNumber(cell, '.'), std::nullopt) << cell;
  }
}

TEST(Number, ExactTextReadsBackUnderEitherMark) {
  std::mt19937_64 random(1);
  for (int trial = 0; trial < 2000; ++trial) {
    const auto value = std::bit_cast<double>(random());
    if (!std::isnormal(value)) continue;
    EXPECT_EQ(ParseNumber(Exact(value), '.'), value);
    EXPECT_EQ(ParseNumber(absl::StrReplaceAll(Exact(value), {{".", ","}}), ','), value);
  }
  EXPECT_EQ(Exact(100000), "100000");
}

TEST(Number, IsShownToThePrecisionOfItsError) {
  EXPECT_EQ(ToPrecisionOf(-0.123456, 0.0021), "-0.1235");
  EXPECT_EQ(ToPrecisionOf(123456.7, 250), "123457");
  EXPECT_EQ(ToPrecisionOf(1.23456e-12, 2e-15), "1.2346e-12");
  EXPECT_EQ(ToPrecisionOf(NAN, NAN), "n/a");
}

TEST(Matrix, SemicolonsPartRows) {
  const Matrix matrix = ParseMatrix("--m", "1, -2.5; -inf, 4e2").value_or(Matrix{});
  EXPECT_EQ(matrix.rows, 2);
  EXPECT_THAT(matrix.values, ElementsAre(1, -2.5, -INFINITY, 400));
  EXPECT_EQ(ParseMatrix("--m", "1,2;3").status().message(),
            "--m: row 2 has 1 number, but row 1 has 2");
  EXPECT_FALSE(ParseMatrix("--m", "1,,3").ok());
  EXPECT_FALSE(ParseMatrix("--m", "one;2").ok());
}

}  // namespace
}  // namespace couplet::cli
