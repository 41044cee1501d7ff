// SPDX-License-Identifier: MPL-2.0

// Optimised copies of the functions by which the tests assemble their matrices. No header declares them: the linker
// prefers them to a body's own.

#include <Eigen/SparseCore>
#include <vector>

template <typename StorageIndex>
using Entries = std::vector<Eigen::Triplet<double, StorageIndex>>;

template void Eigen::SparseMatrix<double>::setFromTriplets(const Entries<int>::iterator&,
                                                           const Entries<int>::iterator&);
template void Eigen::SparseMatrix<double>::setFromTriplets(const Entries<int>::const_iterator&,
                                                           const Entries<int>::const_iterator&);
template void Eigen::SparseMatrix<double>::setFromTriplets(const Entries<Eigen::Index>::const_iterator&,
                                                           const Entries<Eigen::Index>::const_iterator&);
template double& Eigen::SparseMatrix<double>::insert(Eigen::Index, Eigen::Index);
