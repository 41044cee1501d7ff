// SPDX-License-Identifier: MPL-2.0

// What is found out about the fields of a matrix, against what its generator knows.

#include <gtest/gtest.h>

#include "Coupled.h"

namespace coupled {
namespace {

namespace impl = Eigen::internal::mlnbicgstabt;
using impl::Coupling;

struct Surveyed : factors::Loaded<> {
  explicit Surveyed(const Sparse& a) : Loaded(a) { survey.assign(rows(), {}, true); }

  /** Each unknown has its own field, and shares its node only with those at its position, but for so many \a
   * exceptions. */
  void expectNodesOf(const CoupledSystem& system, int exceptions = 0) const {
    const impl::Nodes<int>& nodes = survey.nodes();
    ASSERT_NE(nodes.slotOf, nullptr);
    int faults = 0;
    for (std::size_t i = 0; i < system.fields.size(); ++i) {
      const int first = nodes.unknownAt[nodes.slotOf[i] - nodes.slotOf[i] % nodes.fields];
      faults += int(nodes.slotOf[i] % nodes.fields != system.fields[i] ||
                    (first >= 0 && system.positions[first] != system.positions[i]));
    }
    EXPECT_LE(faults, exceptions);
  }

  void expectConstraintsOf(const CoupledSystem& system) const {
    ASSERT_EQ(survey.coupling(), Coupling::Constrained);
    int faults = 0;
    for (Eigen::Index i = 0; i < system.b.size(); ++i)
      faults += int(survey.isConstraint(i) != (system.fields[i] == system.constraintField));
    EXPECT_EQ(faults, 0);
  }

  impl::FieldSurvey<double, int> survey{budget()};
};

TEST(FieldSurvey, FindsNodesAndTheirCouplingInBothNumberings) {
  const problems::Transport shortStep{{1, 1}, {1e5, -1e3, -1e3, 1e5}, {}};
  for (const bool isByField : {false, true}) {
    for (const auto& [system, coupling] :
         {std::pair(make(problems::Solid{3, 1, 0.3, 1}, 3000, isByField), Coupling::Elliptic),
          std::pair(make(problems::Solid{2, 2, 0.45, 2}, 2000, isByField), Coupling::Elliptic),
          std::pair(make(kSpecies, 12000, isByField), Coupling::Elliptic),
          std::pair(make(shortStep, 6000, isByField), Coupling::Local),
          std::pair(make(problems::Reservoir{4}, 4000, isByField), Coupling::OneElliptic)}) {
      const Surveyed s(system.A);
      EXPECT_EQ(s.survey.coupling(), coupling);
      EXPECT_TRUE(coupling != Coupling::OneElliptic || s.survey.pressure() == 0);
      s.expectNodesOf(system);
    }
  }
}

/** Three fields on the nodes of a \a grid, whose fluxes mix by the \a coupling. */
CoupledSystem threeFieldsOn(const Sparse& grid, double coupling, bool isByField) {
  const int nodes = int(grid.rows());
  const auto unknownOf = [&](int node, int field) { return isByField ? field * nodes + node : 3 * node + field; };
  matrices::Entries entries;
  CoupledSystem system;
  system.fields.resize(3 * grid.rows());
  system.positions.resize(3 * grid.rows());
  for (int k = 0; k < 9 * nodes; ++k) {
    const int node = k / 9, field = k % 3, other = k / 3 % 3;
    const double weight = field == other ? 1 : coupling;
    for (Sparse::InnerIterator a(grid, node); a && weight != 0; ++a)
      entries.emplace_back(unknownOf(a.index(), other), unknownOf(node, field), weight * a.value());
    system.fields[unknownOf(node, field)] = field;
    system.positions[unknownOf(node, field)] = {double(node), 0, 0};
  }
  system.A = matrices::assemble(3 * nodes, entries);
  return system;
}

TEST(FieldSurvey, TakesNoShiftAlongALatticeForAField) {
  for (const bool isByField : {false, true}) {
    for (const int side : {10, 16}) {
      const CoupledSystem system = threeFieldsOn(matrices::cube(side), 0.25, isByField);
      Surveyed(system.A).expectNodesOf(system);
    }
  }
}

TEST(FieldSurvey, JoinsNoFieldsThatAreNotCoupled) {
  const CoupledSystem system = threeFieldsOn(matrices::cube(20), 0, false);
  const Surveyed s(system.A);
  const impl::Nodes<int>& nodes = s.survey.nodes();
  EXPECT_TRUE(nodes.slotOf == nullptr || system.fields[nodes.unknownAt[0]] == system.fields[nodes.unknownAt[1]]);
}

TEST(FieldSurvey, FindsNodesFromWhichRollersHaveTakenSomeFields) {
  for (const bool isByField : {false, true}) {
    const CoupledSystem whole = problems::Solid{3, 1, 0.3, 1}({3000, isByField, false, {}});
    std::vector<int> kept;
    for (int i = 0; i < whole.b.size(); ++i) {
      if (whole.positions[i][whole.fields[i]] > 0) kept.push_back(i);
    }
    const CoupledSystem system = rearranged(whole, kept);
    const Surveyed s(system.A);
    EXPECT_EQ(s.survey.coupling(), Coupling::Elliptic);
    s.expectNodesOf(system, int(kept.size()) / 100);  // rows are hard to tell apart where two rollers meet
  }
}

TEST(FieldSurvey, FindsConstraintsInAnyOrderAndUnderEitherSign) {
  for (const CoupledSystem& system :
       {make(problems::Flow{2, 50, false, false}, 2000), make(problems::Flow{2, 0, true, true}, 2000),
        make(problems::Flow{3, 0, true, true}, 3000), make(problems::Darcy{6}, 2000)}) {
    const Eigen::VectorXi order = matrices::Random().permutation(int(system.b.size()));
    const CoupledSystem shuffled = rearranged(system, {order.begin(), order.end()});
    for (const double factor : {1.0, -1e6}) {
      const auto scale = [&](Eigen::Index i, int, double value) {
        return shuffled.fields[i] == system.constraintField ? factor * value : value;
      };
      Surveyed(matrices::transformed(shuffled.A, scale)).expectConstraintsOf(shuffled);
    }
  }
}

TEST(FieldSurvey, FindsNothingInOneField) {
  for (const Sparse& a : {matrices::convection(60, 48, 0.2), matrices::convection(60, 48, 5), matrices::cube(12),
                          matrices::waves(48), make(problems::Transport{{1}, {0}, {50, 0, 0}}, 2000).A}) {
    EXPECT_EQ(Surveyed(a).survey.coupling(), Coupling::Single) << a.rows() << " rows, " << a.coeff(1, 0);
  }
}

}  // namespace
}  // namespace coupled
