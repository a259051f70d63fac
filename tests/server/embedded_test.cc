#include "server/embedded.h"

#include <gmock/gmock.h>
#include <grpcpp/channel.h>

#include <optional>

#include "couplet/v1/service.grpc.pb.h"

namespace couplet::server {
namespace {

v1::SampleGaussianRequest TwoNormals(uint32_t count) {
  v1::SampleGaussianRequest request;
  request.mutable_p()->mutable_mean()->add_values(0);
  request.mutable_p()->mutable_std_dev()->add_values(1);
  *request.mutable_q() = request.p();
  request.set_count(count);
  return request;
}

TEST(EmbeddedTest, ServesLargeRepliesUnderItsLimitsAndSaysNothing) {
  testing::internal::CaptureStderr();
  {
    const auto server = Embedded::Start({.threads = 2, .limits = {.max_reply_bytes = 8 << 20}});
    ASSERT_TRUE(server.ok());
    const auto stub = v1::CouplingService::NewStub(server->channel());
    v1::SampleGaussianResponse response;
    grpc::ClientContext within;
    EXPECT_TRUE(stub->SampleGaussian(&within, TwoNormals(300'000), &response).ok());
    EXPECT_THAT(response.met().values(),
                testing::AllOf(testing::SizeIs(300'000), testing::Each(true)));
    grpc::ClientContext over;
    EXPECT_EQ(stub->SampleGaussian(&over, TwoNormals(600'000), &response).error_code(),
              grpc::StatusCode::OUT_OF_RANGE);
  }
  EXPECT_EQ(testing::internal::GetCapturedStderr(), "");
}

TEST(EmbeddedTest, EndsACallThatIsStillOpenWhenItIsDestroyed) {
  std::optional<Embedded> server = *Embedded::Start({.threads = 1});
  const auto stub = v1::CouplingService::NewStub(server->channel());
  grpc::ClientContext context;
  const auto stream = stub->RunChainsWithModel(&context);
  v1::RunChainsWithModelRequest request;
  request.mutable_start()->mutable_target()->mutable_client()->set_dimension(1);
  request.mutable_start()->set_replicates(1);
  ASSERT_TRUE(stream->Write(request));
  v1::RunChainsWithModelResponse response;
  ASSERT_TRUE(stream->Read(&response));
  EXPECT_TRUE(response.has_evaluate());
  server.reset();
  EXPECT_FALSE(stream->Read(&response));
  EXPECT_FALSE(stream->Finish().ok());
}

}  // namespace
}  // namespace couplet::server
