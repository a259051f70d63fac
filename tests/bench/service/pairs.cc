// Prints, as JSON, the C++ client's median time for a million reflected pairs at d = 10: as a new
// reply, and into memory that is reused.
#include "tests/bench/service/workload.h"

int main(int argc, char** argv) {
  using namespace couplet::bench;
  if (argc != 2) {
    std::cerr << "usage: couplet-bench-pairs HOST:PORT\n";
    return 2;
  }
  const auto client = OrExit(couplet::client::Client::Connect({.server = argv[1]}));
  const auto request = Request(kPairs);
  PairMemory memory;
  const std::vector<double> seconds =
      MedianSeconds(7, {[&] { OrExit(client.SampleGaussian(request)); },
                        [&] { OrExit(client.SampleGaussianInto(request, memory.spans())); }});
  std::cout << R"({"seconds": )" << seconds[0] << R"(, "into_seconds": )" << seconds[1] << "}\n";
}
