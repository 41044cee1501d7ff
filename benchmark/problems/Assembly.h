// SPDX-License-Identifier: MPL-2.0

#ifndef MLNBICGSTABT_PROBLEMS_ASSEMBLY_H
#define MLNBICGSTABT_PROBLEMS_ASSEMBLY_H

/** \file
 * A real system that is summed from small contributions, in memory that follows its entries and not their number. */

#include <cstddef>
#include <stdexcept>
#include <vector>

#include "problems/Stencil.h"

namespace problems::internal {

/** A and b while they are summed. A negative index stands for a value fixed at zero, which has no row or column. */
class Assembly {
 public:
  /** Zeros, with room for \a columnRoom entries in each column. */
  Assembly(int size, int columnRoom)
      : m_room(columnRoom), m_counts(size), m_rows(m_room * size), m_values(m_room * size), m_rhs(size) {}

  void add(int row, int column, double value) {
    if (row < 0 || column < 0) return;
    const std::size_t begin = m_room * column, end = begin + m_counts[column];
    std::size_t k = begin;
    while (k < end && m_rows[k] != row) ++k;
    if (k == end) {
      if (k == begin + m_room) throw std::logic_error("a column has more entries than its room");
      m_rows[k] = row;
      ++m_counts[column];
      ++m_nonZeros;
    }
    m_values[k] += value;
  }

  /** A flow of rate × x[from], which leaves \a from and enters \a to. */
  void addFlow(int from, int to, double rate) {
    add(from, from, rate);
    add(to, from, -rate);
  }

  /** A flow of conductance × (x[i] − x[j]). */
  void addConductance(int i, int j, double conductance) {
    addFlow(i, j, conductance);
    addFlow(j, i, conductance);
  }

  void addToRhs(int row, double value) {
    if (row >= 0) m_rhs[row] += value;
  }

  int size() const { return int(m_rhs.size()); }
  int nonZeros() const { return m_nonZeros; }
  const std::vector<double>& rhs() const { return m_rhs; }

  /** Writes A, with each column sorted. */
  void compress(CompressedColumns<double> matrix) const {
    int count = 0;
    for (int column = 0; column < size(); ++column) {
      matrix.starts[column] = count;
      for (std::size_t k = m_room * column; k < m_room * column + m_counts[column]; ++k) {
        int place = count++;
        for (; place > matrix.starts[column] && matrix.rows[place - 1] > m_rows[k]; --place) {
          matrix.rows[place] = matrix.rows[place - 1];
          matrix.values[place] = matrix.values[place - 1];
        }
        matrix.rows[place] = m_rows[k];
        matrix.values[place] = m_values[k];
      }
    }
    matrix.starts[size()] = count;
  }

 private:
  std::size_t m_room;
  int m_nonZeros = 0;
  std::vector<int> m_counts, m_rows;
  std::vector<double> m_values, m_rhs;
};

}  // namespace problems::internal

#endif  // MLNBICGSTABT_PROBLEMS_ASSEMBLY_H
