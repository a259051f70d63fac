#include "client/cpp/chain_stream.h"

#include <optional>

#include "client/cpp/arrays.h"
#include "client/cpp/patience.h"
#include "core/base/status.h"

namespace couplet::client {
namespace {

class ChainFollower {
 public:
  ChainFollower(const Transport& transport, const v1::RunChainsRequest& request, const Model* model,
                EventSink sink, const CallOptions& call)
      : transport_(transport), whole_(request), model_(model), sink_(sink), call_(call) {}

  absl::Status Run() {
    while (true) {
      const absl::Status ended = Stream(rest_ ? *rest_ : whole_);
      // A callback's error is final, even if its code is one that would be retried.
      COUPLET_TRY(callback_status_);
      if (plan_ && received_ == whole_.replicates() && (ended.ok() || absl::IsUnavailable(ended))) {
        return absl::OkStatus();
      }
      if (ended.ok()) return absl::DataLossError("the server ended the stream before the run did");
      COUPLET_TRY(patience_.WaitAfter(ended));
      if (plan_) AskForTheRest();
    }
  }

 private:
  absl::Status Stream(const v1::RunChainsRequest& request) {
    const auto receive = [&](v1::RunChainsResponse& event) {
      return callback_status_ = Receive(event);
    };
    if (model_ == nullptr) return transport_.Chains(request, receive, call_);
    const Model evaluate = [&](const v1::Evaluate& question) {
      absl::StatusOr<v1::Evaluation> answer = (*model_)(question);
      callback_status_ = answer.status();
      return answer;
    };
    return transport_.ChainsWithModel(request, evaluate, receive, call_);
  }

  absl::Status Receive(v1::RunChainsResponse& event) {
    if (event.has_plan()) {
      if (plan_) return absl::OkStatus();
      plan_ = event.plan();
    } else if (event.has_replicates()) {
      const uint64_t size = View(event.replicates().meeting_times()).size();
      if (!plan_ || event.replicates().first() != next() ||
          size > whole_.replicates() - received_) {
        return absl::DataLossError(absl::StrCat("the server sent ", size, " replicates from ",
                                                event.replicates().first(), " when ", next(),
                                                " was due"));
      }
      received_ += size;
      patience_.Renew();
    } else if (rest_ || !event.has_summary()) {
      return absl::OkStatus();
    }
    return sink_(event);
  }

  void AskForTheRest() {
    if (!rest_) {
      rest_ = whole_;
      ApplyPlan(*plan_, *rest_);
      // A shorter run might be given another back end, which rounds differently.
      rest_->mutable_options()->set_backend(plan_->info().backend());
    }
    rest_->mutable_options()->set_first(next());
    rest_->set_replicates(whole_.replicates() - received_);
  }

  uint64_t next() const { return whole_.options().first() + received_; }

  const Transport& transport_;
  const v1::RunChainsRequest& whole_;
  const Model* model_;
  EventSink sink_;
  const CallOptions& call_;
  Patience patience_{transport_, call_};
  std::optional<v1::Plan> plan_;
  std::optional<v1::RunChainsRequest> rest_;
  uint64_t received_ = 0;
  absl::Status callback_status_;
};

}  // namespace

void ApplyPlan(const v1::Plan& plan, v1::RunChainsRequest& request) {
  *request.mutable_kernel() = plan.kernel();
  if (plan.has_start()) *request.mutable_start() = plan.start();
  request.set_lag(plan.lag());
  if (plan.has_estimate()) *request.mutable_estimate() = plan.estimate();
  request.mutable_options()->set_seed(plan.info().seed());
}

absl::Status FollowChains(const Transport& transport, const v1::RunChainsRequest& request,
                          const Model* model, EventSink sink, const CallOptions& call) {
  return ChainFollower(transport, request, model, sink, call).Run();
}

}  // namespace couplet::client
