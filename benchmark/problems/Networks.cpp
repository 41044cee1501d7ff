// SPDX-License-Identifier: MPL-2.0
// The model problems that come from no differential equation: queues, and a power network.

#include "problems/Lattice.h"
#include "problems/ModelEquations.h"

namespace problems::internal {

// A job passes through the queues in turn. After the last it leaves, or returns to the first. Jobs from outside may
// join any queue, and are lost if it is full; a server waits while its job has nowhere to go.
Assembly assembleQueue(int unknowns, Random& random) {
  constexpr std::array<double, 3> kArrivalRates{1, 0.2, 0.1};
  constexpr double kReturning = 0.2;
  constexpr double kLeastLoad = 0.8, kMostLoad = 0.95;  // busy servers, which make the chain slow to mix
  const Lattice states = Lattice::nearest(3, unknowns);

  std::array<double, 3> serviceRates{};
  double throughput = (kArrivalRates[0] + kArrivalRates[1] + kArrivalRates[2]) * kReturning / (1 - kReturning);
  for (int queue = 0; queue < 3; ++queue) {
    throughput += kArrivalRates[queue];
    serviceRates[queue] = throughput / random.uniform(kLeastLoad, kMostLoad);
  }

  // State 0 is the empty one. Its weight is 1, so its flows go to the right-hand side, and its own balance follows
  // from the others.
  Assembly assembly(states.size() - 1, 8);
  for (int state = 0; state < states.size(); ++state) {
    const Lattice::Point lengths = states.point(state);
    const auto hasRoom = [&](int queue) { return lengths[queue] < states.side - 1; };
    const auto move = [&](int step, double rate) {
      assembly.addFlow(state - 1, state + step - 1, rate);
      if (state == 0) assembly.addToRhs(step - 1, rate);
    };
    for (int queue = 0; queue < 3; ++queue) {
      const int next = (queue + 1) % 3;
      const double passing = next == 0 ? kReturning : 1;
      if (hasRoom(queue)) move(states.stride(queue), kArrivalRates[queue]);
      if (lengths[queue] == 0) continue;
      if (hasRoom(next)) move(states.stride(next) - states.stride(queue), passing * serviceRates[queue]);
      if (next == 0) move(-states.stride(queue), (1 - passing) * serviceRates[queue]);
    }
  }
  return assembly;
}

// Each new bus extends the newest line, or starts a branch at an older bus. The buses are numbered at random.
Assembly assemblePowerNetwork(int unknowns, Random& random) {
  constexpr double kBranching = 0.2;
  constexpr int kMostLines = 5;              // at a bus
  constexpr double kAdmittanceOctaves = 10;  // three decades
  constexpr double kShunt = 1e-4;            // a load's admittance, beside the weakest line's 1
  const std::vector<int> numbers = random.permutation(unknowns);
  std::vector<int> lines(unknowns, 1);
  Assembly assembly(unknowns, kMostLines + 1);
  for (int bus = 0; bus < unknowns; ++bus) {
    int parent = bus - 1;
    if (bus > 0 && random.uniform(0, 1) < kBranching) {
      const int older = random.below(bus);
      if (lines[older] < kMostLines) parent = older;
    }
    if (parent >= 0) ++lines[parent];
    const double admittance = roughPowerOfTwo(random.uniform(0, kAdmittanceOctaves));
    const double load = kShunt * random.uniform(0, 2);
    assembly.addConductance(numbers[bus], parent < 0 ? -1 : numbers[parent], admittance);
    assembly.add(numbers[bus], numbers[bus], load);
    assembly.addToRhs(numbers[bus], load * random.uniform(0.5, 1.5));
  }
  return assembly;
}

}  // namespace problems::internal
