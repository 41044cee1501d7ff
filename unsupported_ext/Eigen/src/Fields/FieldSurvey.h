// SPDX-License-Identifier: MPL-2.0

// Tells how the fields of a matrix are coupled, and so which method suits it.

#ifndef MLNBICGSTABT_FIELDS_FIELD_SURVEY_H
#define MLNBICGSTABT_FIELDS_FIELD_SURVEY_H

#include "ConstraintSearch.h"
#include "FieldHints.h"
#include "NodeSample.h"
#include "NodeSearch.h"

MLNBICGSTABT_BEGIN_NAMESPACE

enum class Coupling {
  Single,       // there is one field
  Local,        // fields share their nodes, but need no coarse grids
  Constrained,  // a saddle point
  OneElliptic,  // a pressure among fields that are transported
  Elliptic      // several fields diffuse, as in a solid
};

/** Owns its arrays. Whatever finds no room counts as not found. */
template <typename Scalar, typename StorageIndex>
class FieldSurvey {
  using Rows = Csr<Scalar, StorageIndex>;

 public:
  explicit FieldSurvey(Budget& budget) : m_storage(budget) {}

  EIGEN_DONT_INLINE void assign(const Rows& a, const FieldHints<Scalar>& hints, bool mayHaveConstraints) {
    clear();
    NodeSearch<Scalar, StorageIndex> search(a, hints.labels, hints.fields, m_storage);
    m_nodes = search.findRegular();
    if (m_nodes.slotOf != nullptr) weighFields(a, hints);
    if (mayHaveConstraints && (m_coupling != Coupling::OneElliptic || hints.schurRows > 0)) findConstraints(a, hints);
    if (m_coupling == Coupling::Single && m_nodes.slotOf == nullptr) {
      m_nodes = search.findIrregular();
      if (m_nodes.slotOf != nullptr) weighFields(a, hints);
    }
    if (m_coupling != Coupling::Constrained && hints.modes != nullptr) m_coupling = Coupling::Elliptic;
  }

  void clear() { *this = FieldSurvey(m_storage.budget()); }

  Coupling coupling() const { return m_coupling; }
  /** If the constraints are left aside. */
  Coupling nodalCoupling() const { return m_nodalCoupling; }
  const Nodes<StorageIndex>& nodes() const { return m_nodes; }
  /** The field that is OneElliptic. */
  int pressure() const { return m_pressure; }
  Index constraints() const { return m_constraints; }
  bool isConstraint(Index i) const { return m_isConstraint[i]; }

 private:
  void findConstraints(const Rows& a, const FieldHints<Scalar>& hints) {
    m_isConstraint = m_storage.take<bool>(a.rows);
    if (m_isConstraint == nullptr) return;
    m_constraints = ConstraintSearch<Scalar, StorageIndex>(a, m_storage.budget()).run(hints, m_nodes, m_isConstraint);
    if (m_constraints > 0) m_coupling = Coupling::Constrained;
  }

  void weighFields(const Rows& a, const FieldHints<Scalar>& hints) {
    const NodeSample<Scalar, StorageIndex> sample(a, m_nodes);
    if (sample.isOneDiffusion() && hints.labels == nullptr) return;
    m_pressure = sample.pressure();
    m_coupling = m_nodalCoupling = m_pressure >= 0       ? Coupling::OneElliptic
                                   : sample.isElliptic() ? Coupling::Elliptic
                                                         : Coupling::Local;
  }

  Storage m_storage;
  Coupling m_coupling = Coupling::Single;
  Coupling m_nodalCoupling = Coupling::Single;
  Nodes<StorageIndex> m_nodes;
  int m_pressure = 0;
  bool* m_isConstraint = nullptr;
  Index m_constraints = 0;
};

MLNBICGSTABT_END_NAMESPACE

#endif  // MLNBICGSTABT_FIELDS_FIELD_SURVEY_H
