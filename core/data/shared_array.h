#ifndef THALWEG_CORE_DATA_SHARED_ARRAY_H_
#define THALWEG_CORE_DATA_SHARED_ARRAY_H_

#include <memory>
#include <span>
#include <utility>

namespace thalweg::core {

// A view that keeps its entries alive, so that any number of solves can use one copy of the data.
template <class T>
class SharedArray : public std::span<const T> {
 public:
  SharedArray() = default;
  SharedArray(std::span<const T> entries, std::shared_ptr<const void> owner)
      : std::span<const T>(entries), owner_(std::move(owner)) {}

  // Takes over a std::vector or an Eigen array.
  template <class Container>
  static SharedArray Own(Container entries) {
    auto owner = std::make_shared<const Container>(std::move(entries));
    return {{owner->data(), static_cast<std::size_t>(owner->size())}, owner};
  }

 private:
  std::shared_ptr<const void> owner_;
};

}  // namespace thalweg::core

#endif  // THALWEG_CORE_DATA_SHARED_ARRAY_H_
