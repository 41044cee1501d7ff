// SPDX-License-Identifier: MPL-2.0

#ifndef MLNBICGSTABT_PROBLEMS_MATRIX_MARKET_H
#define MLNBICGSTABT_PROBLEMS_MATRIX_MARKET_H

/** \file
 * Matrix Market files as Eigen matrices. Scalar is double or std::complex<double>; a real file can be read as either.
 * Every fault is a FileError. */

#include <Eigen/SparseCore>
#include <algorithm>
#include <cstdint>
#include <string>
#include <vector>

#include "problems/FileError.h"
#include "problems/MarketReader.h"

namespace problems {

/** A dense, column-major matrix. */
template <typename Scalar>
using Dense = Eigen::Matrix<Scalar, Eigen::Dynamic, Eigen::Dynamic>;

/** The most values in a dense matrix. */
constexpr std::int64_t kMaxDenseValues = 200'000'000;
/** Rows and columns cost memory even when empty. Beyond this many, a file needs an entry for every two. */
constexpr std::int64_t kMaxEmptyDimension = 1'000'000;

namespace internal {

// Duplicates are summed once this many entries have come, and again whenever they may make up three quarters.
constexpr std::size_t kFirstSum = std::size_t{1} << 18;

inline void refuseIfMostlyEmpty(const MarketReader& reader, std::int64_t dimension) {
  const MarketHeader& header = reader.header();
  if (dimension <= std::max(kMaxEmptyDimension, 2 * header.entries)) return;
  reader.refuseSize("the size is implausible for " + std::to_string(header.entries) + " entries: beyond the limit of " +
                    std::to_string(kMaxEmptyDimension) + " rows or columns, a file needs an entry for every two");
}

// Memory follows the distinct entries that were read, never the count that the header claims.
template <typename Scalar>
Eigen::SparseMatrix<Scalar> assemble(MarketReader& reader) {
  if (reader.isComplex() && !Eigen::NumTraits<Scalar>::IsComplex) {
    throw FileError(reader.path(), "the file is complex, but a real matrix was asked for");
  }
  Eigen::SparseMatrix<Scalar> matrix;
  std::vector<Eigen::Triplet<Scalar>> triplets;
  const auto sumTriplets = [&] {
    matrix.resize(reader.header().rows, reader.header().cols);
    matrix.setFromTriplets(triplets.begin(), triplets.end());
    triplets.clear();
    for (int col = 0; col < matrix.cols(); ++col) {
      for (typename Eigen::SparseMatrix<Scalar>::InnerIterator it(matrix, col); it; ++it) {
        if (!Eigen::numext::isfinite(it.value())) {
          throw FileError(reader.path(), "the sum of the entries at row " + std::to_string(it.row() + 1) + ", column " +
                                             std::to_string(col + 1) + " is not finite in double precision");
        }
        triplets.emplace_back(it.index(), col, it.value());
      }
    }
  };
  std::size_t capacity = kFirstSum;
  while (const std::optional<MarketEntry> entry = reader.next()) {
    if (reader.header().isArray && entry->value == 0.0) continue;
    if constexpr (Eigen::NumTraits<Scalar>::IsComplex) {
      triplets.emplace_back(entry->row, entry->col, entry->value);
    } else {
      triplets.emplace_back(entry->row, entry->col, entry->value.real());
    }
    if (triplets.size() < capacity) continue;
    sumTriplets();
    capacity = std::max(capacity, 4 * triplets.size());
  }
  sumTriplets();
  return matrix;
}

}  // namespace internal

/** The sparse matrix in \a reader, with its symmetry expanded and duplicates summed. */
template <typename Scalar>
Eigen::SparseMatrix<Scalar> readMatrix(MarketReader& reader) {
  internal::refuseIfMostlyEmpty(reader, std::max(reader.header().rows, reader.header().cols));
  return internal::assemble<Scalar>(reader);
}

/** The same as a dense matrix, for right-hand sides. */
template <typename Scalar>
Dense<Scalar> readDense(MarketReader& reader) {
  if (reader.header().rows * reader.header().cols > kMaxDenseValues) {
    reader.refuseSize("too large for a dense matrix: the limit is " + std::to_string(kMaxDenseValues) + " values");
  }
  internal::refuseIfMostlyEmpty(reader, reader.header().cols);
  return internal::assemble<Scalar>(reader).toDense();
}

/** The sparse matrix in the file at \a path. */
template <typename Scalar>
Eigen::SparseMatrix<Scalar> readMatrix(const std::string& path) {
  MarketReader reader(path);
  return readMatrix<Scalar>(reader);
}

/** The dense matrix in the file at \a path. */
template <typename Scalar>
Dense<Scalar> readDense(const std::string& path) {
  MarketReader reader(path);
  return readDense<Scalar>(reader);
}

}  // namespace problems

#endif  // MLNBICGSTABT_PROBLEMS_MATRIX_MARKET_H
