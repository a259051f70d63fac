#include "client/cpp/draws.h"

#include <algorithm>
#include <mutex>
#include <random>
#include <thread>

#include "client/cpp/page_reader.h"
#include "client/cpp/renumber.h"
#include "core/base/status.h"

namespace couplet::client {
namespace {

// Enough to keep a server computing while earlier pages travel.
constexpr int64_t kPagesPerReplica = 4;
constexpr int64_t kMostPagesInFlight = 128;

// 53 bits, which survive a trip through a JSON number.
uint64_t FreshSeed() {
  std::random_device device;
  return std::uniform_int_distribution<uint64_t>(0, (uint64_t{1} << 53) - 1)(device);
}

// Makes each page's request without copying the items that it leaves out.
template <typename Request>
class PageRequests {
 public:
  explicit PageRequests(const Request& whole) : parameters_(ParametersOf(whole)), common_(whole) {
    ReplaceBatched(common_, [](const Parameter&) { return v1::DoubleArray(); });
    common_.mutable_options()->set_raw(true);
    if (!whole.options().has_seed()) common_.mutable_options()->set_seed(FreshSeed());
  }

  const std::vector<Parameter>& parameters() const { return parameters_; }

  Request For(const Page& page) const {
    Request request = common_;
    ReplaceBatched(request, [&](const Parameter& whole) { return SliceItems(whole, page); });
    request.set_count(page.count);
    request.mutable_options()->set_first(common_.options().first() + page.offset);
    return request;
  }

 private:
  template <typename Maker>
  void ReplaceBatched(Request& request, Maker make) const {
    const std::vector<Parameter> own = ParametersOf(request);
    for (size_t i = 0; i < own.size(); ++i) {
      // The array is present, so it is a part of `request` and not a shared default.
      auto& array = const_cast<v1::DoubleArray&>(*own[i].array);
      if (BatchLength(parameters_[i]) > 1) array = make(parameters_[i]);
    }
  }

  std::vector<Parameter> parameters_;
  Request common_;
};

// Calls fetch(index, call) for every index, until one fails. That failure cancels the rest.
absl::Status FetchAll(int64_t count, int64_t workers, const CallOptions& call,
                      absl::FunctionRef<absl::Status(int64_t, const CallOptions&)> fetch) {
  std::stop_source stop;
  const std::stop_callback forward(call.stop, [&] { stop.request_stop(); });
  const CallOptions shared{.deadline = call.deadline, .stop = stop.get_token()};
  std::atomic<int64_t> next = 0;
  std::once_flag failed;
  absl::Status failure;
  const auto work = [&] {
    for (int64_t index = next++; index < count; index = next++) {
      const absl::Status status = fetch(index, shared);
      if (status.ok()) continue;
      std::call_once(failed, [&] { failure = status; });
      stop.request_stop();
      return;
    }
  };
  {
    std::vector<std::jthread> helpers(workers - 1);
    for (std::jthread& helper : helpers) helper = std::jthread(work);
    work();
  }
  return failure;
}

std::vector<Column> ColumnsOf(const Page& page, const DrawLayout& layout,
                              const std::vector<char*>& starts) {
  std::vector<Column> columns(starts.size());
  for (size_t i = 0; i < starts.size(); ++i) {
    if (starts[i] != nullptr) columns[i].data = starts[i] + page.offset * layout.column_bytes[i];
    columns[i].bytes = page.items * page.count * layout.column_bytes[i];
  }
  return columns;
}

}  // namespace

template <typename Request>
absl::StatusOr<v1::RunInfo> DrawPages(const Transport& transport, const char* method,
                                      const Request& request, const DrawLayout& layout,
                                      const Paging& pages, Allocator allocate,
                                      const CallOptions& call) {
  const PageRequests<Request> requests(request);
  std::mutex mutex;
  std::vector<char*> starts;
  v1::RunInfo total;

  const auto read = [&](const Page& page, auto& reply) -> absl::Status {
    std::unique_lock lock(mutex);
    if (starts.empty()) starts = allocate();
    lock.unlock();
    COUPLET_ASSIGN(v1::RunInfo info, ReadPage(reply, ColumnsOf(page, layout, starts)));
    lock.lock();
    info.set_compute_seconds(info.compute_seconds() + total.compute_seconds());
    total = std::move(info);
    return absl::OkStatus();
  };
  const auto fetch = [&](int64_t index, const CallOptions& shared) {
    const Page page = pages[index];
    const auto read_page = [&](auto& reply) { return read(page, reply); };
    const absl::Status status = transport.Unary(method, requests.For(page), read_page, shared);
    return Renumber(status, request, requests.parameters(), page.first_item);
  };
  const int64_t wanted = pages.size() > 1 ? kPagesPerReplica * transport.Replicas() : 1;
  const int64_t workers = std::min({pages.size(), wanted, kMostPagesInFlight});
  COUPLET_TRY(FetchAll(pages.size(), workers, call, fetch));
  return total;
}

template absl::StatusOr<v1::RunInfo> DrawPages(const Transport&, const char*,
                                               const v1::SampleGaussianRequest&, const DrawLayout&,
                                               const Paging&, Allocator, const CallOptions&);
template absl::StatusOr<v1::RunInfo> DrawPages(const Transport&, const char*,
                                               const v1::SampleUnivariateRequest&,
                                               const DrawLayout&, const Paging&, Allocator,
                                               const CallOptions&);
template absl::StatusOr<v1::RunInfo> DrawPages(const Transport&, const char*,
                                               const v1::ResampleRequest&, const DrawLayout&,
                                               const Paging&, Allocator, const CallOptions&);

}  // namespace couplet::client
