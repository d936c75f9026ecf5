// The coroutine type of a method's step and of its parts.

#ifndef THALWEG_CORE_RUNTIME_TASK_H_
#define THALWEG_CORE_RUNTIME_TASK_H_

#include <coroutine>
#include <exception>
#include <optional>
#include <utility>

namespace thalweg::core {

// A computation that starts at once and runs until it is done or has to wait for an oracle.
//
// A task that never waits is an ordinary call: awaiting it does not suspend. One that waits is
// resumed from the inside, by whoever holds the innermost handle, and then resumes its awaiter.
// Destroying a task abandons it and all that it awaits, which is how a solve stops in mid-step
// without a method having to check for it.
//
// Let co_await only begin a statement, or give its whole value to a variable or to co_return. GCC
// 12 can miscompile it in a condition or under ?:, so `./dev lint` looks for those.
template <class T>
class [[nodiscard]] Task {
 public:
  // NOLINTBEGIN(readability-identifier-naming): the language fixes these names.
  struct promise_type {
    struct ResumeAwaiter : std::suspend_always {
      std::coroutine_handle<> await_suspend(std::coroutine_handle<promise_type> self) noexcept {
        return self.promise().awaiter;
      }
    };

    Task get_return_object() { return Task(Handle::from_promise(*this)); }
    std::suspend_never initial_suspend() noexcept { return {}; }
    ResumeAwaiter final_suspend() noexcept { return {}; }
    void return_value(T result) { value = std::move(result); }
    void unhandled_exception() { exception = std::current_exception(); }

    T value{};
    std::exception_ptr exception;  // Only std::bad_alloc is expected.
    std::coroutine_handle<> awaiter = std::noop_coroutine();
  };

  bool await_ready() const noexcept { return done(); }
  void await_suspend(std::coroutine_handle<> awaiter) noexcept {
    handle_.promise().awaiter = awaiter;
  }
  T await_resume() { return Take(); }
  // NOLINTEND(readability-identifier-naming)

  Task(Task&& other) noexcept : handle_(std::exchange(other.handle_, nullptr)) {}
  Task& operator=(Task&&) = delete;
  ~Task() {
    if (handle_) handle_.destroy();
  }

  bool done() const { return handle_.done(); }

  // The result of a task that is done.
  T Take() {
    if (handle_.promise().exception) std::rethrow_exception(handle_.promise().exception);
    return std::move(handle_.promise().value);
  }

 private:
  using Handle = std::coroutine_handle<promise_type>;
  explicit Task(Handle handle) : handle_(handle) {}

  Handle handle_;
};

// The result of a task that has none.
struct Done {};

}  // namespace thalweg::core

#endif  // THALWEG_CORE_RUNTIME_TASK_H_
