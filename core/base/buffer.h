#pragma once

#include <cstddef>
#include <memory>
#include <new>
#include <span>
#include <type_traits>

namespace couplet {

// Memory aligned for any vector. A large block is on huge pages where the system has them, since
// page walks would otherwise take most of the time of a random access.
class RawBuffer {
 public:
  RawBuffer() = default;
  explicit RawBuffer(size_t bytes);

  void* data() const { return data_.get(); }

 private:
  struct Free {
    std::align_val_t alignment;
    void operator()(void* data) const { ::operator delete(data, alignment); }
  };

  std::unique_ptr<void, Free> data_;
};

// An array that is left uninitialised, because clearing it can cost as much as filling it.
template <typename T>
  requires std::is_trivial_v<T>
class Buffer {
 public:
  Buffer() = default;
  explicit Buffer(size_t size) : size_(size), memory_(size * sizeof(T)) {}

  size_t size() const { return size_; }
  T* data() { return static_cast<T*>(memory_.data()); }
  const T* data() const { return static_cast<const T*>(memory_.data()); }
  T& operator[](size_t i) { return data()[i]; }
  const T& operator[](size_t i) const { return data()[i]; }
  std::span<T> span() { return {data(), size_}; }
  std::span<const T> span() const { return {data(), size_}; }

 private:
  size_t size_ = 0;
  RawBuffer memory_;
};

}  // namespace couplet
