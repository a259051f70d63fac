#include "client/cpp/arrays.h"

#include <bit>

namespace couplet::client {
namespace {

static_assert(std::endian::native == std::endian::little && sizeof(bool) == 1,
              "raw arrays are read in place");

template <typename T, typename Array>
std::span<const T> ViewAs(const Array& array) {
  if (array.raw().empty()) {
    return {reinterpret_cast<const T*>(array.values().data()),
            static_cast<size_t>(array.values_size())};
  }
  return {reinterpret_cast<const T*>(array.raw().data()), array.raw().size() / sizeof(T)};
}

}  // namespace

v1::DoubleArray MakeArray(std::span<const double> values, const std::vector<int32_t>& shape) {
  v1::DoubleArray array;
  array.mutable_shape()->Assign(shape.begin(), shape.end());
  array.mutable_raw()->assign(reinterpret_cast<const char*>(values.data()), values.size_bytes());
  return array;
}

v1::DoubleArray MakeArray(std::initializer_list<double> values, const std::vector<int32_t>& shape) {
  return MakeArray(std::span(values.begin(), values.size()), shape);
}

std::span<const double> View(const v1::DoubleArray& array) { return ViewAs<double>(array); }
std::span<const int32_t> View(const v1::IntArray& array) { return ViewAs<int32_t>(array); }
std::span<const uint8_t> View(const v1::BoolArray& array) { return ViewAs<uint8_t>(array); }

}  // namespace couplet::client
