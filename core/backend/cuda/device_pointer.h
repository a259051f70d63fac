#pragma once

#include <cstdint>
#include <type_traits>

namespace couplet {

// An address in device memory. It neither converts to nor from a plain pointer and cannot be
// dereferenced, so mixing the two kinds fails to compile.
template <typename T>
class DevicePointer {
 public:
  constexpr DevicePointer() = default;
  // Only an allocator has reason to call this.
  static constexpr DevicePointer FromAllocation(T* address) { return DevicePointer(address); }

  template <typename Mutable>
    requires std::is_same_v<const Mutable, T>
  constexpr DevicePointer(DevicePointer<Mutable> other) : address_(other.OnDevice()) {}

  constexpr DevicePointer operator+(int64_t offset) const {
    return DevicePointer(address_ + offset);
  }

  template <typename Other>
  DevicePointer<Other> As() const {
    return DevicePointer<Other>::FromAllocation(reinterpret_cast<Other*>(address_));
  }

  // For code that runs on the device, and for the runtime's own calls.
  constexpr T* OnDevice() const { return address_; }

 private:
  constexpr explicit DevicePointer(T* address) : address_(address) {}

  T* address_ = nullptr;
};

}  // namespace couplet
