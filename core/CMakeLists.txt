find_package(absl CONFIG REQUIRED GLOBAL)
find_package(Eigen3 3.4 CONFIG REQUIRED GLOBAL)
find_package(Threads REQUIRED GLOBAL)

add_subdirectory(base)
add_subdirectory(chains)
couplet_library(core PUBLIC couplet::base couplet::summary)
