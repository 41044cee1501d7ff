// SPDX-License-Identifier: MPL-2.0

// Each fast kernel against plain Eigen expressions. Built once for each instruction set.

#include "Support.h"

namespace test {
namespace {

constexpr Index kSizes[] = {1, 3, 7, 8, 9, 31, 65, 127, 257, 1003};

template <typename Scalar>
class Kernels : public ::testing::Test {
 protected:
  using V = Vector<Scalar>;
  using Matrix = Eigen::SparseMatrix<Scalar>;
  using Rows = ml::Strip<Scalar>;
  using Sums = ml::PartialSums<Scalar>;

  /** Five random vectors in a space of their own. */
  struct Vectors final : ml::LinearSystem<Scalar> {
    explicit Vectors(Index size) : ml::LinearSystem<Scalar>(ml::SystemShape{size, 0, size}), space(*this, work) {
      EXPECT_TRUE(work.prepare(this->shape()) && work.reserve(4, 1, false));
      for (Index j = 0; j < 5; ++j) {
        (*this)[j] = Random(std::uint64_t(j)).vector<Scalar>(size);
        space.clearPadding(columns[j]);
      }
    }
    Eigen::Map<V> operator[](Index j) const { return {columns[j], space.shape().rows}; }
    void apply(const Scalar* /*x*/, Scalar* /*y*/) override { FAIL(); }
    void applyAdjoint(const Scalar* /*x*/, Scalar* /*y*/) override { FAIL(); }
    void precondition(const Scalar* /*x*/, Scalar* /*y*/) override { FAIL(); }

    ml::SolveWorkspace<Scalar> work;
    ml::VectorSpace<Scalar> space;
    const ml::Columns<Scalar>& columns = work.G;
  };

  static double slack() { return 20 * Eigen::NumTraits<Scalar>::epsilon(); }

  template <int Order>
  static void expectPackedProductIn(const Matrix& source, Index* storedValues) {
    const Eigen::SparseMatrix<Scalar, Order>& A = source;
    ml::PackedMatrix<Scalar> packed;
    ASSERT_TRUE(packed.pack(ml::arraysOf(A)));
    const V x = Random(1).vector<Scalar>(A.rows()), expected = source * x;
    V y = V::Constant(A.rows(), Scalar(99));
    packed.apply(x.data(), y.data(), 1);
    EXPECT_LE((y - expected).norm(), slack() * (1 + expected.norm())) << "size " << A.rows() << ", order " << Order;
    *storedValues = packed.layout().slots();

    V plain = y;
    ml::arraysOf(A).apply(x.data(), plain.data(), 1);
    EXPECT_TRUE(plain == y) << "the plain product rounds differently";
    ml::arraysOf(A).applyAdjoint(x.data(), plain.data(), 1);
    EXPECT_LE((plain - source.adjoint() * x).norm(), slack() * (1 + plain.norm()));

    const Eigen::SparseMatrix<Scalar, Order> doubled = Scalar(2) * A;
    ASSERT_TRUE(packed.refresh(ml::arraysOf(doubled), 3));
    packed.apply(x.data(), plain.data(), 3);
    EXPECT_TRUE(plain == Scalar(2) * y);

    Eigen::SparseMatrix<Scalar, Order> withGaps = A;
    withGaps.reserve(Eigen::VectorXi::Constant(A.rows(), 2));
    EXPECT_TRUE(packed.refresh(ml::arraysOf(withGaps)) && expectSameBits(packed, ml::arraysOf(A)));
  }

  /** \returns the values that the packed copy stores, zeros included. */
  static Index expectPackedProduct(const Matrix& A) {
    Index byColumns = 0, byRows = 0;
    expectPackedProductIn<Eigen::ColMajor>(A, &byColumns);
    expectPackedProductIn<Eigen::RowMajor>(A, &byRows);
    EXPECT_EQ(byColumns, byRows);
    return byRows;
  }

  /** \returns true. */
  template <typename Arrays>
  static bool expectSameBits(const ml::PackedMatrix<Scalar>& packed, const Arrays& A) {
    const V x = Random(1).vector<Scalar>(A.size);
    V y(A.size), expected(A.size);
    packed.apply(x.data(), y.data(), 1);
    A.apply(x.data(), expected.data(), 1);
    EXPECT_TRUE(y == expected);
    return true;
  }

  /** Whether \a after fits into the layout of \a before. */
  template <int Order>
  static bool refreshes(const Eigen::SparseMatrix<Scalar, Order>& before,
                        const Eigen::SparseMatrix<Scalar, Order>& after) {
    ml::PackedMatrix<Scalar> packed;
    EXPECT_TRUE(packed.pack(ml::arraysOf(before)));
    return packed.refresh(ml::arraysOf(after)) && expectSameBits(packed, ml::arraysOf(after));
  }

  /** Random values on some diagonals, of which a share is left out or stored as zero. */
  static Matrix banded(Index size, std::initializer_list<Index> offsets, Index gapEvery) {
    Random random(2);
    std::vector<Eigen::Triplet<Scalar, Index>> entries;
    for (Index row = 0; row < size; ++row) {
      for (const Index offset : offsets) {
        const Index dice = random.below(gapEvery);
        if (row + offset < 0 || row + offset >= size || dice == 0) continue;
        entries.emplace_back(row, row + offset, dice == 1 ? Scalar(0) : random.scalar<Scalar>());
      }
    }
    return fromEntries(size, entries);
  }
};
TYPED_TEST_SUITE(Kernels, AllScalars, );

TYPED_TEST(Kernels, AFusedSweep) {
  using Rows = typename TestFixture::Rows;
  for (const Index size : kSizes) {
    typename TestFixture::Vectors v(size);
    const Vector<TypeParam> a = Random(9).vector<TypeParam>(4);
    const Vector<TypeParam> expected = a[0] * v[3].cwiseProduct(v[0] + a[1] * v[1] + a[2] * v[2]);
    const TypeParam* sums = v.space.reduce(2, [&](Index row, typename TestFixture::Sums partial) {
      Rows strip = Rows::load(v.columns[0] + row);
      strip.add(a.data(), v.columns.starts, 1, 3, row).multiply(v.columns[3] + row).scale(a[0]);
      strip.store(v.columns[4] + row);
      strip.squaredNorm(partial[0]);
      strip.dot(v.columns[1] + row, partial[1]);
    });
    EXPECT_LE((v[4] - expected).norm(), this->slack() * expected.norm()) << size;
    EXPECT_LE(std::abs(sums[0] - expected.squaredNorm()), this->slack() * expected.squaredNorm()) << size;
    EXPECT_LE(std::abs(sums[1] - v[1].dot(expected)), this->slack() * v[1].norm() * expected.norm()) << size;
  }
}

TYPED_TEST(Kernels, NarrowShadowVectors) {
  using Real = RealOf<TypeParam>;
  constexpr Index kParts = sizeof(TypeParam) / sizeof(Real);
  for (const Index size : kSizes) {
    typename TestFixture::Vectors v(size);
    std::vector<std::int16_t> narrow(std::size_t(kParts * v.work.paddedRows()));
    Vector<TypeParam> q(size);
    const ml::RandomEntries entries(1, 2, 3);
    entries.fill(5, kParts * size, narrow.data());
    entries.fill(5, kParts * size, reinterpret_cast<Real*>(q.data()));
    q *= Real(32768);
    const TypeParam* sums = v.space.reduce(1, [&](Index row, typename TestFixture::Sums partial) {
      TestFixture::Rows::load(narrow.data() + kParts * row).store(v.columns[1] + row);
      TestFixture::Rows::load(v.columns[0] + row).dot(narrow.data() + kParts * row, partial[0]);
    });
    EXPECT_TRUE(v[1] == q) << size;
    EXPECT_LE(std::abs(sums[0] - q.dot(v[0])), this->slack() * q.norm() * v[0].norm()) << size;
  }
}

TYPED_TEST(Kernels, TheNormIsSafeOverTheWholeRange) {
  using Limits = std::numeric_limits<RealOf<TypeParam>>;
  for (const Index size : kSizes) {
    typename TestFixture::Vectors v(size);
    for (const auto scale : {Limits::min() * 1000, RealOf<TypeParam>(1), Limits::max() / 64}) {
      v[1] = v[0] * scale;
      EXPECT_NEAR(v.space.norm(v.columns[1]) / scale / v[0].norm(), 1, this->slack()) << size;
    }
    v[1][size - 1] = Limits::quiet_NaN();
    EXPECT_EQ(v.space.norm(v.columns[1]), Limits::infinity());
  }
}

TYPED_TEST(Kernels, ThePackedProduct) {
  Random random(1);
  for (const Index size : kSizes) {
    this->expectPackedProduct(typename TestFixture::Matrix(size, size));
    this->expectPackedProduct(randomSparse<TypeParam>(random, size, 1));
    for (const Index gapEvery : {3, 8, 1000})
      this->expectPackedProduct(this->banded(size, {-30, -9, -1, 0, 1, 7}, gapEvery));
  }
}

TYPED_TEST(Kernels, ThePackedProductWithLongIndices) {
  Random random(1);
  this->expectPackedProduct(this->banded(65537, {-65000, -1, 0, 40000}, 5));
  this->expectPackedProduct(randomSparse<TypeParam>(random, 65539, 1));
}

TYPED_TEST(Kernels, ARefreshGivesATrueCopyOrRefuses) {
  int byColumns = 0, byRows = 0;
  for (Index trial = 0; trial < 300; ++trial) {
    Random random{std::uint64_t(trial)};
    const auto before = trial % 2 == 0 ? this->banded(64, {-9, -1, 0, 1, 7}, trial % 5 == 0 ? 1000 : 8)
                                       : randomSparse<TypeParam>(random, 64, 1);
    auto A = before;
    const Index row = random.below(64), column = trial % 3 == 0 ? row : random.below(64);
    if (trial % 4 < 2) A.prune([&](Index i, Index, const TypeParam&) { return i != row; });
    A.coeffRef(row, column) = TypeParam(5);
    byColumns += int(this->template refreshes<Eigen::ColMajor>(before, A));
    byRows += int(this->template refreshes<Eigen::RowMajor>(before, A));
  }
  for (const int copies : {byColumns, byRows}) {
    EXPECT_GT(copies, 100);
    EXPECT_LT(copies, 280);
  }
}

// A Map may hold indices that are out of order, or the same twice. The length of each outer vector stays as it was.
TYPED_TEST(Kernels, StrayIndicesGiveATrueCopyOrARefusal) {
  int copies = 0;
  for (Index trial = 0; trial < 400; ++trial) {
    Random random{std::uint64_t(trial)};
    auto A = this->banded(40, {-9, -3, -1, 0, 1, 7}, trial % 2 == 0 ? 1000 : 8);
    const ml::SparseArrays<TypeParam, int, true> rows{40, A.outerIndexPtr(), nullptr, A.innerIndexPtr(), A.valuePtr()};
    ml::PackedMatrix<TypeParam> ofRows, ofColumns;
    ASSERT_TRUE(ofRows.pack(rows) && ofColumns.pack(ml::arraysOf(A)));
    int* const index = A.innerIndexPtr() + 1 + random.below(A.nonZeros() - 1);
    *index = trial % 4 < 2 ? index[-1] : int(random.below(40));
    copies += int(ofRows.refresh(rows) && this->expectSameBits(ofRows, rows));
    copies += int(ofRows.pack(rows) && this->expectSameBits(ofRows, rows));
    copies += int(ofColumns.refresh(ml::arraysOf(A)) && this->expectSameBits(ofColumns, ml::arraysOf(A)));
    copies += int(ofColumns.pack(ml::arraysOf(A)) && this->expectSameBits(ofColumns, ml::arraysOf(A)));
  }
  EXPECT_GT(copies, 400);
  EXPECT_LT(copies, 1500);
}

TYPED_TEST(Kernels, LongRowsDoNotInflateThePackedCopy) {
  Random random(1);
  std::vector<Eigen::Triplet<TypeParam, Index>> entries;
  for (Index row = 0; row < 1003; ++row) {
    const Index length = row % 97 == 0 ? 1003 - row : row % 11 == 0 ? 40 : random.below(4);
    for (Index k = 0; k < length; ++k)
      entries.emplace_back(row, (row * row + 7 * k) % 1003, random.scalar<TypeParam>());
  }
  const auto A = fromEntries(1003, entries);
  EXPECT_LT(this->expectPackedProduct(A), A.nonZeros() * 5 / 4);
}

TYPED_TEST(Kernels, CompensationKeepsWhatRoundingLoses) {
  using Real = RealOf<TypeParam>;
  const Real small = std::ldexp(Real(1), -std::numeric_limits<Real>::digits / 2 - 2);
  TypeParam sum(1), error(0);
  ml::subtractProduct(TypeParam(1 + small), TypeParam(1 - small), sum, error);
  EXPECT_EQ(sum, TypeParam(0));
  EXPECT_EQ(error, TypeParam(small * small));
  ml::subtractProduct(TypeParam(-1), TypeParam(1), sum, error);
  ml::subtractProduct(TypeParam(small), TypeParam(-small), sum, error);
  EXPECT_EQ(error, TypeParam(2 * small * small));
}

TYPED_TEST(Kernels, TheScaleOfARunIsAPowerOfTwoWithAFiniteReciprocal) {
  using Real = RealOf<TypeParam>;
  using Limits = std::numeric_limits<Real>;
  EXPECT_EQ(ml::scaleNear(Real(4)), Real(4));
  EXPECT_EQ(ml::scaleNear(Real(0.499)), Real(0.25));
  EXPECT_EQ(ml::scaleNear(Limits::denorm_min()), Limits::min());
  EXPECT_EQ(ml::scaleNear(Limits::max()), 1 / Limits::min());
  EXPECT_EQ(ml::scaleNear(7.0L), 4.0L);
}

TEST(RandomEntries, DependOnTheGlobalPositionAlone) {
  const ml::RandomEntries entries(1, 2, 3);
  VectorXd whole(4000), part(37);
  entries.fill(0, 4000, whole.data());
  EXPECT_NEAR(32768 * whole.norm() / std::sqrt(4000.0) / ml::RandomEntries::rootMeanSquare(), 1, 0.03);
  for (Index first = 0; first < 9; ++first) {
    entries.fill(first, 37, part.data());
    EXPECT_EQ(part, whole.segment(first, 37));
  }
}

}  // namespace
}  // namespace test
