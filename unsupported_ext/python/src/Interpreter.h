// SPDX-License-Identifier: MPL-2.0

// Lets other Python threads run during a solve, and takes the GIL back for callbacks and for Ctrl-C.

#ifndef MLNBICGSTABT_PYTHON_INTERPRETER_H
#define MLNBICGSTABT_PYTHON_INTERPRETER_H

#include <Eigen/Core>
#include <chrono>
#include <exception>
#include <thread>

#include "Module.h"

namespace Eigen::internal::mlnbicgstabt::python {

/** Does without the GIL while it lives. */
class ReleasedInterpreter {
  using Clock = std::chrono::steady_clock;

 public:
  ReleasedInterpreter() = default;
  ReleasedInterpreter(const ReleasedInterpreter&) = delete;
  ReleasedInterpreter& operator=(const ReleasedInterpreter&) = delete;
  ~ReleasedInterpreter() { acquire(); }

  /** Calls \a function with the GIL. */
  template <typename Function>
  void call(const Function& function) {
    acquire();
    struct Release {
      ~Release() { state = PyEval_SaveThread(); }
      PyThreadState*& state;
    } const release{m_state};
    surviveShutdown(function);
  }

  /** Runs Python's signal handlers ten times a second, and throws what they raise. \returns true, for a monitor. */
  bool poll() {
    if (Clock::now() - m_lastPoll < std::chrono::milliseconds(100)) return true;
    call([] {
      if (PyErr_CheckSignals() != 0) throw nb::python_error();
    });
    m_lastPoll = Clock::now();
    return true;
  }

 private:
  void acquire() const {
    surviveShutdown([this] { PyEval_RestoreThread(m_state); });
  }

  /** A Python that is shutting down ends a daemon thread by unwinding its stack, which would abort the process at the
   * first noexcept. So the thread sleeps instead, as Python 3.14 has it do. */
  template <typename Function>
  EIGEN_DONT_INLINE static void surviveShutdown(const Function& function) {
    struct Watch {
      ~Watch() {
        while (!hasReturned && std::uncaught_exceptions() == exceptions)
          std::this_thread::sleep_for(std::chrono::hours(1));
      }
      int exceptions = std::uncaught_exceptions();
      bool hasReturned = false;
    } watch;
    function();
    watch.hasReturned = true;
  }

  PyThreadState* m_state = PyEval_SaveThread();
  Clock::time_point m_lastPoll = Clock::now();
};

}  // namespace Eigen::internal::mlnbicgstabt::python

#endif  // MLNBICGSTABT_PYTHON_INTERPRETER_H
