// SPDX-License-Identifier: MPL-2.0
/** \file
 * Numbers the unknowns of several fields, and sums their system. */

#ifndef MLNBICGSTABT_PROBLEMS_COUPLED_ASSEMBLY_H
#define MLNBICGSTABT_PROBLEMS_COUPLED_ASSEMBLY_H

#include <algorithm>
#include <numeric>
#include <utility>
#include <vector>

#include "problems/CoupledModels.h"

namespace problems::internal {

/** A degree of freedom, which may turn out to be fixed. */
struct Freedom {
  int field;
  Position position;
  bool isFixed = false;
  double value = 0; /**< If it is fixed. */
};

/** Its members name a degree of freedom by its place in the list that it was given, which goes node by node. */
class CoupledAssembly {
 public:
  CoupledAssembly(std::vector<Freedom> freedoms, const CoupledRequest& request)
      : m_freedoms(std::move(freedoms)), m_numbers(m_freedoms.size(), -1) {
    std::vector<int> order(m_freedoms.size());
    std::iota(order.begin(), order.end(), 0);
    if (request.isByField) {
      std::stable_sort(order.begin(), order.end(),
                       [&](int k, int l) { return m_freedoms[k].field < m_freedoms[l].field; });
    }
    for (const int k : order) {
      Freedom& freedom = m_freedoms[k];
      if (request.source) freedom.value = 0;
      if (freedom.isFixed && !request.keepsFixedRows) continue;
      m_numbers[k] = int(m_columns.size());
      m_columns.emplace_back();
      if (freedom.isFixed) m_columns.back().emplace_back(m_numbers[k], 1);
      m_rhs.push_back(freedom.isFixed ? freedom.value : 0);
      m_system.fields.push_back(freedom.field);
      m_system.positions.push_back(freedom.position);
    }
  }

  void add(int row, int column, double value) {
    if (value == 0 || m_freedoms[row].isFixed) return;
    if (m_numbers[column] < 0) return addToRhs(row, -value * m_freedoms[column].value);
    std::vector<Entry>& entries = m_columns[m_numbers[column]];
    const int i = m_numbers[row];
    auto entry = std::partition_point(entries.begin(), entries.end(), [i](const Entry& e) { return e.first < i; });
    if (entry == entries.end() || entry->first != i) entry = entries.emplace(entry, i, 0);
    entry->second += value;
  }

  void addToRhs(int row, double value) {
    if (!m_freedoms[row].isFixed) m_rhs[m_numbers[row]] += value;
  }

  /** Ends it. */
  CoupledSystem finish() {
    const auto size = Eigen::Index(m_rhs.size());
    Eigen::SparseMatrix<double>& A = m_system.A;
    A.resize(size, size);
    for (Eigen::Index j = 0; j < size; ++j) A.outerIndexPtr()[j + 1] = A.outerIndexPtr()[j] + int(m_columns[j].size());
    A.resizeNonZeros(A.outerIndexPtr()[size]);
    for (Eigen::Index j = 0, k = 0; j < size; ++j) {
      for (const Entry& entry : std::exchange(m_columns[j], {})) {
        A.innerIndexPtr()[k] = entry.first;
        A.valuePtr()[k++] = entry.second;
      }
    }
    m_system.b = Eigen::Map<const Eigen::VectorXd>(m_rhs.data(), size);
    return std::move(m_system);
  }

 private:
  using Entry = std::pair<int, double>;

  std::vector<Freedom> m_freedoms;
  std::vector<int> m_numbers;  // in the system; −1 if it was removed
  std::vector<std::vector<Entry>> m_columns;
  std::vector<double> m_rhs;
  CoupledSystem m_system;
};

}  // namespace problems::internal

#endif  // MLNBICGSTABT_PROBLEMS_COUPLED_ASSEMBLY_H
