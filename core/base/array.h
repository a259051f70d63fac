#pragma once

#include <cstdint>
#include <initializer_list>
#include <memory>
#include <span>
#include <string>
#include <vector>

#include "absl/status/status.h"
#include "absl/status/statusor.h"
#include "absl/strings/string_view.h"

namespace couplet {

using Shape = std::vector<int64_t>;

// A row-major array of doubles that owns its values or borrows them. Copies share the values.
// The shape may be left empty for a scalar, a vector or one square matrix. It is not trusted:
// jobs check it against the values.
class Array {
 public:
  // An absent array.
  Array() = default;
  Array(std::initializer_list<double> values) : Array(std::vector<double>(values)) {}
  explicit Array(std::vector<double> values, Shape shape = {});
  // `values` must outlive the array, its copies and any job checked from it.
  static Array Borrow(std::span<const double> values, Shape shape = {});

  bool present() const { return present_; }
  const Shape& shape() const { return shape_; }
  std::span<const double> values() const { return values_; }
  int64_t size() const { return static_cast<int64_t>(values_.size()); }

 private:
  bool present_ = false;
  Shape shape_;
  std::span<const double> values_;
  std::shared_ptr<const std::vector<double>> owner_;
};

// "[2, 3]".
std::string Describe(const Shape& shape);

// The array's shape, once it is known to be present, not empty and of that size. Where the shape
// was left out it is [] for one value and [n] for more.
absl::StatusOr<Shape> CheckedShape(const Array& array, absl::string_view field);

// Names the first value that is NaN or infinite.
absl::Status CheckFinite(const Array& array, absl::string_view field);

// "p.mean[2, 0]" for the value at `index` in row-major order.
std::string NameElement(const Array& array, absl::string_view field, int64_t index);

// The leading axis that a request's parameters share, broadcast as in NumPy.
class BatchAxis {
 public:
  // Notes that `field` has a leading axis of `length`. Fails if that clashes with another's.
  absl::Status Join(int64_t length, absl::string_view field);

  bool present() const { return !field_.empty(); }
  // 1 where there is no axis.
  int64_t items() const { return items_; }

 private:
  int64_t items_ = 1;
  std::string field_;
};

}  // namespace couplet
