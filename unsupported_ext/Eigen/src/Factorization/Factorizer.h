// SPDX-License-Identifier: MPL-2.0

// A copy of A, its arrangement and its factors, in one Workspace: what both preconditioners are made of.

#ifndef MLNBICGSTABT_FACTORIZATION_FACTORIZER_H
#define MLNBICGSTABT_FACTORIZATION_FACTORIZER_H

#include <atomic>

#include "../Arrangement/Arrangement.h"
#include "../Support/Buffer.h"
#include "Elimination.h"
#include "Multifrontal.h"
#include "Multilevel.h"
#include "TriangularFactors.h"
#include "ZeroFill.h"

MLNBICGSTABT_BEGIN_NAMESPACE

/** Says which arrangement to make. */
struct Layout {
  bool operator==(const Layout& other) const {
    return pivots == other.pivots && order == other.order && negligible == other.negligible &&
           scaling == other.scaling && parts == other.parts;
  }

  Pivots pivots;
  Order order;
  double negligible;  // the ordering disregards smaller entries of B
  Scaling scaling;
  int parts = 1;  // the most that a band order is cut into, for as many threads
};

/** The kept stack holds the arrangement and then the factors. The scratch stack holds A and the Arranger's arrays. A
 * factorization that fails leaves the former factors in place, unless it needed their memory. */
template <typename Scalar, typename StorageIndex>
class Factorizer {
  using Real = typename NumTraits<Scalar>::Real;
  using Copier = RowCopier<Scalar, StorageIndex>;

 public:
  using Rows = SparseRows<Scalar, StorageIndex>;

  Workspace& workspace() { return m_workspace; }
  const Workspace& workspace() const { return m_workspace; }

  /** Forgets the matrix and its factors, and the arrangement too unless \a keepsArrangement. */
  void clear(bool keepsArrangement) {
    if (!keepsArrangement || !m_isArranged) {
      m_arrangement = Arrangement<Real, StorageIndex>();
      m_belowFactors = Workspace::Stack::Mark();
      m_isArranged = false;
    }
    m_workspace.kept().rewind(m_belowFactors);
    m_workspace.scratch().clear();
    m_inverse = nullptr;
    m_hasArranger = m_holdsColumns = false;
  }

  /** Copies valid and finite arrays, after clear(). If \a mayGoUnused, their transposition waits until it is needed. */
  template <typename Arrays>
  Outcome load(const Arrays& a, const InputSurvey& survey, bool mayGoUnused) {
    m_survey = survey;
    m_holdsColumns = mayGoUnused && !a.isRowMajor && survey.isSorted();
    if (!(m_holdsColumns ? Copier::copyAsStored(a, survey, m_workspace, m_a)
                         : Copier::copy(a, survey, m_workspace, m_a))) {
      return Outcome::OutOfMemory;
    }
    if (m_arrangement.columnScale == nullptr) {
      if (!m_arrangement.allocate(a.size, m_workspace.kept())) return Outcome::OutOfMemory;
      m_belowFactors = m_workspace.kept().mark();
    }
    // A sum of repeated entries can overflow.
    const bool isFinite =
        survey.isSorted() || std::all_of(m_a.value, m_a.value + m_a.nonZeros(), hasFiniteMagnitude<Scalar>);
    if (m_isArranged && isFinite) m_isArranged = rows() != nullptr && arrangementServes() && partsStayApart();
    return isFinite ? Outcome::Done : Outcome::NotFinite;
  }

  /** \returns null if there is no room. */
  const Rows* rows() {
    if (!m_holdsColumns) return &m_a;
    const Workspace::Stack::Mark mark = m_workspace.scratch().mark();
    Rows rows;
    if (!Copier::copy(m_a.arrays(false), m_survey, m_workspace, rows)) {
      m_workspace.scratch().rewind(mark);
      return nullptr;
    }
    m_a = rows;
    m_holdsColumns = false;
    return &m_a;
  }

  /** Makes arranger() valid. */
  Outcome equilibrate() {
    if (m_hasArranger) return Outcome::Done;
    if (rows() == nullptr) return Outcome::OutOfMemory;
    const Workspace::Stack::Mark mark = m_workspace.scratch().mark();
    m_hasArranger = m_arranger.assign(m_a, m_workspace);
    if (m_hasArranger) return Outcome::Done;
    m_workspace.scratch().rewind(mark);
    return failureToArrange();
  }

  const Arranger<Scalar, StorageIndex>& arranger() const { return m_arranger; }

  bool isArranged(const Layout& layout) const { return m_isArranged && layout == m_layout; }

  Outcome arrange(const Layout& layout) {
    if (isArranged(layout)) return Outcome::Done;
    const bool isPlain = layout.order == Order::PlainBand;
    const Outcome outcome = !isPlain ? equilibrate() : rows() != nullptr ? Outcome::Done : Outcome::OutOfMemory;
    if (outcome != Outcome::Done) return outcome;
    m_layout = layout;
    m_isArranged = isPlain ? arrangePlainly(m_a, m_arrangement, m_workspace)
                           : m_arranger.choosePivots(layout.pivots, layout.scaling, m_arrangement, m_workspace) &&
                                 m_arranger.chooseOrder(layout.order, layout.negligible, m_arrangement, m_workspace);
    if (!m_isArranged) return isPlain ? Outcome::OutOfMemory : failureToArrange();
    m_arrangement.partition =
        cutIntoParts<StorageIndex>(m_a, m_arrangement.rowOf, layout.parts, m_arrangement.order, m_workspace);
    return Outcome::Done;
  }

  const Arrangement<Real, StorageIndex>& arrangement() const { return m_arrangement; }

  /** Factorizes the arrangement that was made last. If it \a mayRound, coarse factors are stored in single precision.
   */
  Outcome eliminate(const EliminationSettings& settings, bool mayRound = true) {
    const Workspace::Frame frame(m_workspace);
    Elimination<Scalar, StorageIndex> elimination(m_a, m_arrangement, settings);
    const Outcome outcome = elimination.run(m_workspace);
    m_work = elimination.work();
    m_expectedWork = elimination.expectedWork();
    const bool isApproximate = settings.droptol >= kLeastNarrowDroptol;
    return outcome == Outcome::Done ? store(elimination, isApproximate && mayRound, isApproximate) : outcome;
  }

  /** Complete factors of the arrangement that was made last, which must be in minimum-degree order. */
  Outcome eliminateByFronts(double pivotTolerance, double workLimit) {
    const Workspace::Stack::Mark mark = markAboveFactors(), scratchMark = m_workspace.scratch().mark();
    Multifrontal<Scalar, StorageIndex> elimination(m_a, m_arrangement, m_workspace);
    PanelFactors<Scalar, StorageIndex> panels;
    Outcome outcome = elimination.run(pivotTolerance, workLimit, panels);
    m_workspace.scratch().rewind(scratchMark);
    m_work = m_expectedWork = elimination.work();
    // Without a matching, this is the first sign of a structurally singular matrix.
    if (elimination.hasMadeUpPivot() && equilibrate() == Outcome::Done && !m_arranger.hasFullDiagonal()) {
      m_arranger.match(m_workspace);
      if (m_arranger.isStructurallySingular()) outcome = Outcome::Singular;
    }
    return adopt(outcome, panels, m_panels, mark);
  }

  /** The diagonal of A must have no zero. */
  Outcome eliminateWithoutFill(double compensation) {
    if (rows() == nullptr) return Outcome::OutOfMemory;
    const Workspace::Frame frame(m_workspace);
    ZeroFill<Scalar, StorageIndex> elimination(m_a, compensation);
    m_work = kEntryWork * double(m_a.nonZeros());
    const Outcome outcome = elimination.run(partsFor(m_a.size, compensation > 0), m_workspace);
    return outcome == Outcome::Done ? store(elimination, true, true) : outcome;
  }

  /** Likewise. If it \a isReordered, it takes the order of the arrangement that was made last. */
  Outcome eliminateOnGrids(bool isReordered) {
    if (rows() == nullptr) return Outcome::OutOfMemory;
    const Workspace::Stack::Mark mark = markAboveFactors();
    Multilevel<Scalar, StorageIndex> grids;
    m_work = 3 * kEntryWork * double(m_a.nonZeros());
    return adopt(grids.assign(m_a, isReordered ? m_arrangement.order : nullptr, m_workspace), grids, m_grids, mark);
  }

  /** Of the last elimination. \sa Elimination */
  double work() const { return m_work; }
  double expectedWork() const { return m_expectedWork; }

  bool hasFactors() const { return m_inverse != nullptr; }
  bool hasGrids() const { return m_inverse == &m_grids; }
  const Inverse<Scalar>& factors() const { return *m_inverse; }

  void discardFactors() {
    m_workspace.kept().rewind(m_belowFactors);
    m_inverse = nullptr;
  }

  /** Applies the factors to \a b, which may be \a x itself. Calls may overlap in time. */
  void solve(const Scalar* b, Scalar* x) const {
    // A call that finds the shared work space taken by another thread makes its own.
    const Lease lease(m_isWorkTaken);
    Buffer<Scalar> ownWork;
    if (!lease.isGranted && !ownWork.allocate(m_inverse->workSize())) throw_std_bad_alloc();
    m_inverse->solve(b, x, ownWork.data());
  }

 private:
  // Single precision suits factors whose dropped entries are far larger than its rounding errors.
  static constexpr double kLeastNarrowDroptol = 1e-4;
  // A kept arrangement serves until a pivot has lost this many factors of two against its row.
  static constexpr Log kToleratedSlack = 5;

  struct Lease {
    explicit Lease(std::atomic<bool>& flag) : isTaken(flag), isGranted(!flag.exchange(true)) {}
    Lease(const Lease&) = delete;
    Lease& operator=(const Lease&) = delete;
    ~Lease() {
      if (isGranted) isTaken.store(false, std::memory_order_release);
    }
    std::atomic<bool>& isTaken;
    const bool isGranted;
  };

  Outcome failureToArrange() const {
    return m_arranger.isStructurallySingular() ? Outcome::Singular : Outcome::OutOfMemory;
  }

  /** Whether, with new values, the pivots are about as large in their rows as they were. */
  bool arrangementServes() const {
    const Real least = scaleOf<Real>(-m_arrangement.diagonalSlack - kToleratedSlack),
               drift = scaleOf<Real>(-kToleratedSlack);
    for (StorageIndex j = 0; j < m_a.size; ++j) {
      const Index i = m_arrangement.rowOf[j];
      Real pivot(0), largest(0);
      for (Index k = m_a.start[i], end = m_a.start[i + 1]; k < end; ++k) {
        const Real size =
            (magnitude(m_a.value[k]) * m_arrangement.scaleOfRow(i)) * m_arrangement.scaleOfColumn(m_a.column[k]);
        largest = numext::maxi(largest, size);
        pivot = m_a.column[k] == j ? size : pivot;
      }
      // Where the pivots are left to the elimination, it is the equilibration that has to last.
      const bool serves = m_arrangement.diagonalSlack < kInfiniteLog ? pivot > least * largest
                                                                     : largest > drift && largest * drift < Real(1);
      if (!isFinite(largest) || !serves) return false;
      if (m_arrangement.isScaled && !isSafeSquare(largest * largest)) return false;
    }
    return true;
  }

  /** A stored zero may have become an entry that joins two parts, and the threads would then race. */
  bool partsStayApart() {
    const Partition& partition = m_arrangement.partition;
    if (partition.parts == 0) return true;
    const Workspace::Frame frame(m_workspace);
    int* const partOf = m_workspace.scratch().takeFilled(m_a.size, -1);
    if (partOf == nullptr) return false;
    for (int part = 0; part < partition.parts; ++part) {
      for (Index k = partition.begin(part); k < partition.end(part); ++k) partOf[m_arrangement.order[k]] = part;
    }
    for (Index j = 0; j < m_a.size; ++j) {
      const auto joins = [&](StorageIndex l) { return partOf[l] != partOf[j] && partOf[l] >= 0; };
      const Index i = m_arrangement.rowOf[j];
      if (partOf[j] >= 0 && std::any_of(m_a.column + m_a.start[i], m_a.column + m_a.start[i + 1], joins)) return false;
    }
    return true;
  }

  template <typename Source>
  Outcome store(const Source& source, bool isNarrow, bool isUsedOften) {
    discardFactors();
    TriangularFactors<Scalar, StorageIndex> factors;
    const bool hasRoom = factors.assign(source, isNarrow, m_workspace, isUsedOften, source.partition());
    return adopt(hasRoom ? Outcome::Done : Outcome::OutOfMemory, factors, m_triangular, m_belowFactors);
  }

  /** For factors that are computed in place. So that no more than two sets pile up, it may discard the present ones. */
  Workspace::Stack::Mark markAboveFactors() {
    if (m_liesAboveFormer) discardFactors();
    return m_workspace.kept().mark();
  }

  /** Puts new \a factors in their \a place, or frees them down to the \a mark if they have failed. */
  template <typename Factors>
  Outcome adopt(Outcome outcome, const Factors& factors, Factors& place, Workspace::Stack::Mark mark) {
    if (outcome == Outcome::Done) {
      m_liesAboveFormer = hasFactors();
      m_inverse = &(place = factors);
    } else {
      m_workspace.kept().rewind(mark);
    }
    return outcome;
  }

  Workspace m_workspace;
  InputSurvey m_survey;
  Rows m_a;
  bool m_holdsColumns = false;  // m_a is still the transpose

  Arranger<Scalar, StorageIndex> m_arranger;
  bool m_hasArranger = false;
  Arrangement<Real, StorageIndex> m_arrangement;
  Layout m_layout{};
  bool m_isArranged = false;

  Workspace::Stack::Mark m_belowFactors;
  TriangularFactors<Scalar, StorageIndex> m_triangular;
  PanelFactors<Scalar, StorageIndex> m_panels;
  Multilevel<Scalar, StorageIndex> m_grids;
  const Inverse<Scalar>* m_inverse = nullptr;  // one of those three
  bool m_liesAboveFormer = false;              // factors, whose memory is not free
  double m_work = 0;
  double m_expectedWork = 0;
  mutable std::atomic<bool> m_isWorkTaken{false};
};

MLNBICGSTABT_END_NAMESPACE

#endif  // MLNBICGSTABT_FACTORIZATION_FACTORIZER_H
