#include "server/wire/reply.h"

#include <gtest/gtest.h>

#include <random>

#include "couplet/v1/gaussian.pb.h"

namespace couplet::server {
namespace {

using Response = v1::SampleGaussianResponse;

std::string Flatten(const Reply& reply) {
  std::string bytes;
  for (const Reply::Piece& piece : reply.pieces()) {
    bytes += piece.head;
    for (const std::byte byte : piece.body) bytes += static_cast<char>(byte);
  }
  return bytes;
}

template <typename T, typename Message>
void FillArray(const std::vector<T>& values, const Shape& shape, bool raw, Message* message) {
  message->mutable_shape()->Add(shape.begin(), shape.end());
  if (raw) {
    message->set_raw(values.data(), values.size() * sizeof(T));
  } else {
    message->mutable_values()->Add(values.begin(), values.end());
  }
}

TEST(ReplyTest, HasTheBytesThatProtobufWouldWrite) {
  std::mt19937 random(3);
  for (int trial = 0; trial < 200; ++trial) {
    const bool raw = trial % 2 == 0;
    const int64_t count = 1 + random() % (trial % 3 == 0 ? 5000 : 20);
    const Shape shape = trial % 5 == 0 ? Shape{} : Shape{1, count};
    // Up to all 32 bits, which takes in negative numbers.
    const int bits = 1 + trial / 2 % 32;
    std::vector<double> x(count);
    std::vector<uint8_t> met(count);
    std::vector<int32_t> rounds(count);
    for (int64_t i = 0; i < count; ++i) {
      x[i] = static_cast<double>(random()) / 7;
      met[i] = random() % 2;
      rounds[i] = static_cast<int32_t>(random() >> (32 - bits));
    }
    Response expected;
    FillArray(x, shape, raw, expected.mutable_x());
    FillArray(met, shape, raw, expected.mutable_met());
    FillArray(rounds, shape, raw, expected.mutable_rounds());
    expected.mutable_info()->set_seed(trial);

    Reply reply(raw, nullptr);
    reply.Add(Response::kXFieldNumber, shape, x);
    reply.Add(Response::kMetFieldNumber, shape, met);
    reply.Add(Response::kRoundsFieldNumber, shape, rounds);
    reply.Add(Response::kInfoFieldNumber, expected.info());
    ASSERT_TRUE(Flatten(reply) == expected.SerializeAsString()) << "trial " << trial;
    EXPECT_EQ(reply.size(), expected.ByteSizeLong());
    EXPECT_TRUE(Flatten(Reply(expected)) == expected.SerializeAsString());
  }
}

TEST(ReplyTest, SharesALargeArrayInEitherForm) {
  const auto x = std::make_shared<std::vector<double>>(10'000);
  for (const bool raw : {false, true}) {
    Reply reply(raw, x);
    reply.Add(Response::kXFieldNumber, {10'000}, *x);
    EXPECT_EQ(static_cast<const void*>(reply.pieces().front().body.data()), x->data());
    EXPECT_EQ(reply.pieces().front().owner, x);
  }
}

}  // namespace
}  // namespace couplet::server
