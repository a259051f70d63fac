#include "server/security/tokens.h"

#include <gmock/gmock.h>

namespace couplet::server {
namespace {

TEST(TokensTest, AcceptsWholeTokensUntilTheyExpire) {
  const auto tokens = Tokens::Parse("\xEF\xBB\xBFone\r\n# note\n\n  two\t2030-01-01T00:00:00Z\n");
  ASSERT_TRUE(tokens.ok());
  const absl::Time expiry = absl::FromUnixSeconds(1'893'456'000);
  const absl::Time before = expiry - absl::Seconds(1);
  for (const char* header : {"Bearer one", "bearer two", "BEARER  one"}) {
    EXPECT_TRUE(tokens->Check(header, before).ok()) << header;
  }
  for (const char* header : {"", "one", "Bearer ", "Bearer on", "Bearer one1", "Bearer ONE",
                             "Basic one", "Bearer #", "Bearer note"}) {
    EXPECT_TRUE(absl::IsUnauthenticated(tokens->Check(header, before))) << header;
  }
  EXPECT_EQ(tokens->Check("Bearer two", expiry).message(), "the bearer token has expired");
  EXPECT_TRUE(tokens->Check("Bearer one", expiry).ok());
}

TEST(TokensTest, NamesABadLineWithoutQuotingIt) {
  for (const char* text : {"good\nsecret tomorrow", "good\nsecret 2030-01-01T00:00:00Z more",
                           "good\nsecret\xC3\xA9"}) {
    const std::string message(Tokens::Parse(text).status().message());
    EXPECT_THAT(message, testing::StartsWith("line 2 "));
    EXPECT_THAT(message, testing::Not(testing::HasSubstr("secret")));
  }
}

}  // namespace
}  // namespace couplet::server
