# Apart from the rest, because clients that join the replicates of several servers need it.
couplet_library(summary OPTIMIZE SOURCES summary.cc)

set(with_eigen tuning/defaults.cc tuning/guess.cc tuning/laplace.cc tuning/tuner.cc tuning/warm_up.cc)
couplet_library(chains OPTIMIZE
  SOURCES check.cc ledger.cc parameters.cc program.cc runner.cc
          targets/check_mixture.cc targets/check_regression.cc targets/reductions.cc
          targets/target.cc tuning/pilot.cc ${with_eigen}
  PUBLIC couplet::coupling couplet::summary
  PRIVATE $<BUILD_INTERFACE:Eigen3::Eigen>)
set_source_files_properties(targets/reductions.cc PROPERTIES COMPILE_OPTIONS -fopenmp-simd)
# Compiled together, these instantiate Eigen's templates once.
set_target_properties(couplet_chains PROPERTIES UNITY_BUILD ON UNITY_BUILD_MODE GROUP)
set_source_files_properties(${with_eigen} PROPERTIES UNITY_GROUP tuning)
set_source_files_properties(check.cc ledger.cc parameters.cc program.cc runner.cc targets/target.cc
                            targets/check_mixture.cc targets/check_regression.cc tuning/pilot.cc
                            PROPERTIES UNITY_GROUP driver)
