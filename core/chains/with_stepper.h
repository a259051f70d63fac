#pragma once

#include <type_traits>

#include "core/chains/stepper.h"

COUPLET_LANES_BEGIN

// Calls `use` with std::type_identity of the stepper for this kind of move.
template <typename Use>
auto WithStepper(MoveKind kind, const Use& use) {
  if (kind == MoveKind::kMetropolis) return use(std::type_identity<Stepper<MetropolisMove>>());
  if (kind == MoveKind::kFullKernel) return use(std::type_identity<Stepper<FullKernelMove>>());
  if (kind == MoveKind::kHamiltonian) return use(std::type_identity<Stepper<HamiltonianMove>>());
  return use(std::type_identity<Stepper<GibbsMove>>());
}

COUPLET_LANES_END
