#include "server/wire/parse.h"

#include <gtest/gtest.h>

#include <random>

#include "couplet/v1/chains.pb.h"
#include "server/wire/requests.h"
#include "tests/server/string_payload.h"

namespace couplet::server {
namespace {

absl::Status ParseBytes(const std::string& bytes, v1::RunChainsRequest& message,
                        size_t* reserved = nullptr) {
  StringPayload payload(bytes);
  return Parse(payload, message, [&](size_t structure_bytes) {
    if (reserved != nullptr) *reserved = structure_bytes;
    return absl::OkStatus();
  });
}

v1::RunChainsRequest RegressionRequest(int values) {
  v1::RunChainsRequest request;
  v1::Regression& regression = *request.mutable_target()->mutable_regression();
  for (int i = 0; i < values; ++i) regression.mutable_design()->add_values(i);
  regression.mutable_response()->set_raw(std::string(8 * values, 'x'));
  request.set_replicates(3);
  return request;
}

v1::RunChainsRequest MixtureRequest(int components, int values) {
  v1::RunChainsRequest request;
  for (int i = 0; i < components; ++i) {
    v1::Gaussian& component = *request.mutable_target()->mutable_mixture()->add_components();
    if (values > 0) component.mutable_mean()->mutable_values()->Resize(values, i);
  }
  return request;
}

TEST(ParseTest, GivesLargeArraysTheirFinalSizeAtOnceAndDecodingBorrowsThem) {
  const v1::RunChainsRequest sent = RegressionRequest(70'000);
  v1::RunChainsRequest parsed;
  ASSERT_TRUE(ParseBytes(sent.SerializeAsString(), parsed).ok());
  EXPECT_TRUE(parsed.SerializeAsString() == sent.SerializeAsString());
  const v1::Regression& message = parsed.target().regression();
  EXPECT_EQ(message.design().values().Capacity(), 70'000);

  const auto regression = std::get<Regression>(Decode(parsed)->target);
  EXPECT_EQ(regression.design.values().data(), message.design().values().data());
  EXPECT_EQ(static_cast<const void*>(regression.response.values().data()),
            message.response().raw().data());
  EXPECT_FALSE(regression.prior_variance.present());
}

TEST(ParseTest, AgreesWithProtobufWhenMessagesAreConcatenated) {
  const std::string regression = RegressionRequest(10'000).SerializeAsString();
  const std::string mixture = MixtureRequest(2, 10'000).SerializeAsString();
  for (const std::string& bytes :
       {regression + mixture, mixture + regression, regression + regression, mixture + mixture}) {
    v1::RunChainsRequest expected;
    v1::RunChainsRequest parsed;
    ASSERT_TRUE(expected.ParseFromString(bytes));
    ASSERT_TRUE(ParseBytes(bytes, parsed).ok());
    EXPECT_TRUE(parsed.SerializeAsString() == expected.SerializeAsString());
  }
}

TEST(ParseTest, NeverAcceptsDamagedBytesThatProtobufRefuses) {
  const std::string whole = MixtureRequest(100, 2).SerializeAsString();
  std::mt19937 random(1);
  int accepted = 0;
  for (int i = 0; i < 1000; ++i) {
    std::string bytes = whole.substr(0, whole.size() - (i % 4 == 0 ? random() % 50 : 0));
    bytes[random() % bytes.size()] = static_cast<char>(random());
    v1::RunChainsRequest expected;
    v1::RunChainsRequest parsed;
    if (!ParseBytes(bytes, parsed).ok()) continue;
    ++accepted;
    ASSERT_TRUE(expected.ParseFromString(bytes));
    EXPECT_TRUE(parsed.SerializeAsString() == expected.SerializeAsString());
  }
  EXPECT_GT(accepted, 100);
  EXPECT_LT(accepted, 900);
}

TEST(ParseTest, ReservesAtLeastWhatTheStructureTakes) {
  v1::RunChainsRequest parsed;
  size_t reserved = 0;
  ASSERT_TRUE(ParseBytes(MixtureRequest(20'000, 1).SerializeAsString(), parsed, &reserved).ok());
  EXPECT_GE(reserved, parsed.SpaceUsedLong());
}

TEST(ParseTest, RefusesABalloonBeforeBuildingIt) {
  v1::RunChainsRequest long_shape;
  long_shape.mutable_start()->mutable_mean()->mutable_shape()->Resize(2'000'000, 1);
  std::string unknown_fields;
  for (int i = 0; i < 500'000; ++i) unknown_fields += "\x78\x01";
  for (const std::string& bytes : {MixtureRequest(200'000, 0).SerializeAsString(),
                                   long_shape.SerializeAsString(), unknown_fields}) {
    v1::RunChainsRequest parsed;
    EXPECT_TRUE(absl::IsOutOfRange(ParseBytes(bytes, parsed)));
    EXPECT_LT(parsed.SpaceUsedLong(), 1000);
  }
}

}  // namespace
}  // namespace couplet::server
