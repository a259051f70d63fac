cmake_minimum_required(VERSION 3.25)
project(outside LANGUAGES CXX)

find_package(couplet 0.1 REQUIRED COMPONENTS core)
add_executable(three_jobs three_jobs.cc)
target_link_libraries(three_jobs PRIVATE couplet::core)
