# Finds nvcc. Sets COUPLET_WITH_CUDA, and COUPLET_THRUST_INCLUDE wherever the toolkit is, since the
# tests run the kernels on Thrust's host system even in a build without CUDA.

set(COUPLET_CUDA AUTO CACHE STRING "Build the CUDA back end: ON, OFF, or AUTO for where nvcc is")

find_package(CUDAToolkit 13 QUIET GLOBAL)
if(CUDAToolkit_FOUND)
  find_path(COUPLET_THRUST_INCLUDE thrust/for_each.h HINTS ${CUDAToolkit_INCLUDE_DIRS}
            PATH_SUFFIXES cccl NO_DEFAULT_PATH)
endif()

if(COUPLET_CUDA AND CUDAToolkit_FOUND)
  set(COUPLET_WITH_CUDA ON)
  set(CMAKE_CUDA_COMPILER ${CUDAToolkit_NVCC_EXECUTABLE} CACHE FILEPATH "")
  enable_language(CUDA)
  # CMake 3.25 does not know that nvcc has C++20.
  set(CMAKE_CUDA20_STANDARD_COMPILE_OPTION -std=c++20)
  set(CMAKE_CUDA20_EXTENSION_COMPILE_OPTION -std=c++20)
  list(APPEND CMAKE_CUDA_COMPILE_FEATURES cuda_std_20)
elseif(COUPLET_CUDA AND NOT COUPLET_CUDA STREQUAL "AUTO")
  message(FATAL_ERROR "COUPLET_CUDA is on, but nvcc 13 or later was not found")
elseif(COUPLET_CUDA)
  message(STATUS "nvcc 13 or later was not found, so this build runs on the CPU alone")
endif()
