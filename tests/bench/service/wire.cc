// Times the service beside the kernel alone and gRPC alone. run.py starts it twice:
//
//   couplet-bench-wire                the bare server
//   couplet-bench-wire SERVER BARE    the measurements, as JSON
#include "core/backend/engine.h"
#include "tests/bench/service/bare.h"
#include "tests/bench/service/workload.h"

namespace couplet::bench {
namespace {

Gaussian Borrow(const v1::Gaussian& law) {
  return {.mean = Array::Borrow(client::View(law.mean())),
          .spread_kind = Spread::kCholesky,
          .spread = Array::Borrow(client::View(law.cholesky()))};
}

void TimeLargeReplies(const client::Client& client, BareClient& bare) {
  const v1::SampleGaussianRequest request = Request(kPairs);
  PairMemory memory;
  ThreadPool pool;
  const Engine engine = OrExit(Engine::Create({.backend = Backend::kCpu}));
  const auto kernel = [&] {
    Call call(pool);
    const GaussianRequest core{.p = Borrow(request.p()), .q = Borrow(request.q()), .count = kPairs};
    const PairJob job = OrExit(Wait(Check(core, call)));
    const PairBuffers out{memory.x.data(), memory.y.data(), memory.met.data(),
                          memory.rounds.data()};
    OrExit(Wait(engine.Run(job, out, call)));
  };
  const grpc::ByteBuffer asked = BufferOf(request.SerializeAsString());
  const int pages = int64_t{kPairs} * kPairBytes / kBarePageBytes;
  const std::vector<double> seconds =
      MedianSeconds(15, {kernel, [&] { bare.Call(kPageMethod, asked, pages, 4); },
                         [&] { OrExit(client.SampleGaussianInto(request, memory.spans())); }});
  std::cout << R"("bytes": )" << int64_t{kPairs} * kPairBytes << R"(, "kernel": )" << seconds[0]
            << R"(, "bare_pages": )" << seconds[1] << R"(, "client": )" << seconds[2];
}

void TimeSmallCalls(const client::Client& client, BareClient& bare) {
  constexpr int kCalls = 100;
  const v1::SampleGaussianRequest request = Request(1);
  const grpc::ByteBuffer asked = BufferOf(request.SerializeAsString());
  const auto small = [&] {
    for (int i = 0; i < kCalls; ++i) OrExit(client.SampleGaussian(request));
  };
  const std::vector<double> seconds =
      MedianSeconds(101, {[&] { bare.Call(kEchoMethod, asked, kCalls, 1); }, small});
  std::cout << R"("bare_echo": )" << seconds[0] / kCalls << R"(, "small_call": )"
            << seconds[1] / kCalls;
}

}  // namespace
}  // namespace couplet::bench

int main(int argc, char** argv) {
  using namespace couplet::bench;
  if (argc != 3) {
    ServeBare();
    return 0;
  }
  const auto client = OrExit(couplet::client::Client::Connect({.server = argv[1]}));
  BareClient bare(argv[2]);
  std::cout << "{";
  TimeLargeReplies(client, bare);
  std::cout << ", ";
  TimeSmallCalls(client, bare);
  std::cout << "}\n";
}
