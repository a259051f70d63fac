#include "core/base/array.h"

#include <algorithm>
#include <cmath>

#include "absl/strings/str_join.h"
#include "core/base/status.h"

namespace couplet {
namespace {

constexpr size_t kMaxAxes = 8;

}  // namespace

Array::Array(std::vector<double> values, Shape shape)
    : present_(true),
      shape_(std::move(shape)),
      owner_(std::make_shared<const std::vector<double>>(std::move(values))) {
  values_ = *owner_;
}

Array Array::Borrow(std::span<const double> values, Shape shape) {
  Array array;
  array.present_ = true;
  array.shape_ = std::move(shape);
  array.values_ = values;
  return array;
}

std::string Describe(const Shape& shape) {
  return absl::StrCat("[", absl::StrJoin(shape, ", "), "]");
}

absl::StatusOr<Shape> CheckedShape(const Array& array, absl::string_view field) {
  if (!array.present()) return Invalid(field, " is missing");
  const Shape& shape = array.shape();
  if (shape.size() > kMaxAxes) {
    return Invalid(field, " has ", shape.size(), " axes; no field takes more than 3");
  }
  if (array.size() == 0) return Invalid(field, " is empty; it needs at least one value");
  if (shape.empty()) return array.size() == 1 ? Shape{} : Shape{array.size()};
  double size = 1;
  for (const int64_t length : shape) {
    if (length < 1) {
      return Invalid(field, " has shape ", Describe(shape), "; each length must be at least 1");
    }
    size *= static_cast<double>(length);
  }
  if (size != static_cast<double>(array.size())) {
    return Invalid(field, " has shape ", Describe(shape), ", which needs ", size,
                   " values, but it has ", array.size());
  }
  return shape;
}

absl::Status CheckFinite(const Array& array, absl::string_view field) {
  const auto values = array.values();
  const auto bad = std::ranges::find_if(values, [](double v) { return !std::isfinite(v); });
  if (bad == values.end()) return absl::OkStatus();
  return Invalid(NameElement(array, field, bad - values.begin()), " is ", *bad,
                 "; it must be finite");
}

std::string NameElement(const Array& array, absl::string_view field, int64_t index) {
  if (array.shape().empty()) {
    return array.size() == 1 ? std::string(field) : absl::StrCat(field, "[", index, "]");
  }
  Shape place = array.shape();
  for (auto length = place.rbegin(); length != place.rend(); ++length) {
    const int64_t along = index % *length;
    index /= *length;
    *length = along;
  }
  return absl::StrCat(field, Describe(place));
}

absl::Status BatchAxis::Join(int64_t length, absl::string_view field) {
  if (length != 1 && items_ != 1 && length != items_) {
    return Invalid(field, " has a batch of ", length, " but ", field_, " has one of ", items_,
                   "; batches must be equal, or 1");
  }
  if (!present() || length > items_) {
    items_ = length;
    field_ = std::string(field);
  }
  return absl::OkStatus();
}

}  // namespace couplet
