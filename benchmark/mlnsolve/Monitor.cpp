// SPDX-License-Identifier: MPL-2.0

#include "mlnsolve/Monitor.h"

#include <cmath>
#include <iomanip>
#include <iostream>
#include <sstream>

#include "problems/Numbers.h"
#include "problems/OutputFile.h"

namespace mlnsolve {

void Monitor::observe(const Step& step) {
  if (m_keepsHistory) m_history.push_back(step);
  if (m_terminal == nullptr) return;
  const auto now = std::chrono::steady_clock::now();
  if (now < m_nextRedraw) return;
  m_nextRedraw = now + std::chrono::milliseconds(100);

  std::ostringstream text;
  if (step.rhs > 1) text << "rhs " << step.rhs << "  ";
  text << "iteration " << step.iteration << "  residual " << std::scientific << std::setprecision(2) << step.residual
       << "  n " << step.shadowDim;
  if (step.level != nullptr) text << "  level " << step.level;
  showProgress(text.str());
}

void Monitor::observeSetup(const char* method, double share) {
  const bool isKnown = share > 0 && share < 1;
  showProgress(std::string("setting up: ") + method + (isKnown ? "  " + std::to_string(int(100 * share)) + "%" : ""));
}

void Monitor::warnOfMemory(const char* method, double neededMiB) {
  eraseProgress();
  std::cerr << "mlnsolve: warning: " << method << " does not fit; it needs a --memory-limit of about "
            << std::llround(std::ceil(neededMiB)) << " MiB or more\n";
}

void Monitor::showProgress(std::string line) {
  if (m_terminal == nullptr) return;
  if (line.size() < m_lineWidth) line.resize(m_lineWidth, ' ');
  m_lineWidth = line.size();
  *m_terminal << '\r' + line << std::flush;
}

void Monitor::eraseProgress() {
  if (m_lineWidth > 0) *m_terminal << '\r' + std::string(m_lineWidth, ' ') + '\r' << std::flush;
  m_lineWidth = 0;
}

void Monitor::writeHistory(const std::string& path) const {
  problems::OutputFile file(path);
  file.write("rhs,iteration,residual,n\n");
  for (const Step& step : m_history) {
    file.write(std::to_string(step.rhs) + "," + std::to_string(step.iteration) + "," +
               problems::formatNumber(step.residual) + "," + std::to_string(step.shadowDim) + "\n");
  }
  file.commit();
}

}  // namespace mlnsolve
