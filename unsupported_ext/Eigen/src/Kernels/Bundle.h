// SPDX-License-Identifier: MPL-2.0
// One entry of each of several vectors, as a number that SIMD instructions work on.

#ifndef MLNBICGSTABT_KERNELS_BUNDLE_H
#define MLNBICGSTABT_KERNELS_BUNDLE_H

#include <Eigen/Core>
#include <complex>
#include <cstring>
#include <type_traits>

#include "../Support/ScalarMath.h"
#include "Compensated.h"
#include "PacketLoads.h"

MLNBICGSTABT_BEGIN_NAMESPACE

/** As many real numbers as fill a cache line. The layout is the same under any compiler flags. */
template <typename Real>
class Lanes {
 public:
  static constexpr int kCount = sizeof(Real) < 64 ? 64 / sizeof(Real) : 1;
  using Packet = typename find_best_packet<Real, kCount>::type;
  static constexpr int kPackets = kCount / unpacket_traits<Packet>::size;

  Lanes() = default;
  ~Lanes() = default;
  /** Packet by packet. GCC would take a whole array out of the registers, and copy it in smaller pieces. */
  Lanes(const Lanes& other) { *this = other; }
  Lanes& operator=(const Lanes& other) {  // NOLINT(bugprone-unhandled-self-assignment, cert-oop54-cpp)
    MLNBICGSTABT_UNROLL
    for (int p = 0; p < kPackets; ++p) m_packets[p] = other.m_packets[p];
    return *this;
  }
  explicit Lanes(const Real& x) {
    MLNBICGSTABT_UNROLL
    for (int p = 0; p < kPackets; ++p) m_packets[p] = pset1<Packet>(x);
  }

  /** Of the numbers x[stride index[lane]]. */
  template <typename StorageIndex>
  static EIGEN_ALWAYS_INLINE Lanes gathered(const Real* x, const StorageIndex* index, std::size_t stride) {
    constexpr int kSize = kCount / kPackets;
    Lanes result;
    MLNBICGSTABT_UNROLL
    for (int p = 0; p < kPackets; ++p) {
      std::size_t places[kSize];
      MLNBICGSTABT_UNROLL
      for (int k = 0; k < kSize; ++k) places[k] = stride * std::size_t(index[p * kSize + k]);
      result.m_packets[p] = loadGathered<Packet>(x, places);
    }
    return result;
  }

  /** Applies \a f to the packets of the \a arguments. */
  template <typename Function, typename... Arguments>
  static EIGEN_ALWAYS_INLINE Lanes of(const Function& f, const Arguments&... arguments) {
    Lanes result;
    MLNBICGSTABT_UNROLL
    for (int p = 0; p < kPackets; ++p) result.m_packets[p] = f(arguments.m_packets[p]...);
    return result;
  }

  friend Lanes operator+(const Lanes& a, const Lanes& b) {
    return of([](const Packet& x, const Packet& y) { return padd(x, y); }, a, b);
  }
  friend Lanes operator-(const Lanes& a, const Lanes& b) {
    return of([](const Packet& x, const Packet& y) { return psub(x, y); }, a, b);
  }
  friend Lanes operator*(const Lanes& a, const Lanes& b) {
    return of([](const Packet& x, const Packet& y) { return pmul(x, y); }, a, b);
  }
  friend Lanes operator/(const Lanes& a, const Lanes& b) {
    return of([](const Packet& x, const Packet& y) { return pdiv(x, y); }, a, b);
  }
  friend Lanes operator*(const Real& a, const Lanes& b) { return Lanes(a) * b; }
  Lanes operator-() const {
    return of([](const Packet& x) { return pnegate(x); }, *this);
  }
  Lanes& operator+=(const Lanes& other) { return *this = *this + other; }
  Lanes& operator-=(const Lanes& other) { return *this = *this - other; }

 private:
  Packet m_packets[kPackets];
};

template <typename Real>
struct ComplexLanes {
  ComplexLanes() = default;
  ComplexLanes(const Lanes<Real>& realPart, const Lanes<Real>& imaginaryPart) : re(realPart), im(imaginaryPart) {}
  explicit ComplexLanes(const std::complex<Real>& z) : re(z.real()), im(z.imag()) {}

  friend ComplexLanes operator+(const ComplexLanes& a, const ComplexLanes& b) { return {a.re + b.re, a.im + b.im}; }
  friend ComplexLanes operator-(const ComplexLanes& a, const ComplexLanes& b) { return {a.re - b.re, a.im - b.im}; }
  friend ComplexLanes operator*(const ComplexLanes& a, const ComplexLanes& b) {
    return {a.re * b.re - a.im * b.im, a.re * b.im + a.im * b.re};
  }
  friend ComplexLanes operator*(const Lanes<Real>& a, const ComplexLanes& b) { return {a * b.re, a * b.im}; }
  friend ComplexLanes operator*(const Real& a, const ComplexLanes& b) { return Lanes<Real>(a) * b; }
  ComplexLanes& operator+=(const ComplexLanes& other) { return *this = *this + other; }
  ComplexLanes& operator-=(const ComplexLanes& other) { return *this = *this - other; }

  Lanes<Real> re, im;
};

/** Code that is written for an element type T serves one vector with T = Scalar, and several with this. */
template <typename Scalar, typename Real = typename NumTraits<Scalar>::Real>
using Bundle = std::conditional_t<NumTraits<Scalar>::IsComplex, ComplexLanes<Real>, Lanes<Real>>;

/** Sets each lane of \a to from x[index[lane]]. */
template <typename Real, typename StorageIndex>
void gather(const Real* x, const StorageIndex* index, Lanes<Real>& to) {
  to = Lanes<Real>::gathered(x, index, 1);
}
template <typename Real, typename StorageIndex>
void gather(const Real* x, const StorageIndex* index, ComplexLanes<Real>& to) {
  to = {Lanes<Real>::gathered(x, index, 1), Lanes<Real>(0)};
}
template <typename Real, typename StorageIndex>
void gather(const std::complex<Real>* x, const StorageIndex* index, ComplexLanes<Real>& to) {
  const Real* const parts = reinterpret_cast<const Real*>(x);
  to = {Lanes<Real>::gathered(parts, index, 2), Lanes<Real>::gathered(parts + 1, index, 2)};
}

// Each function below does for every lane what its scalar form does.

template <typename Real>
Real laneOf(const Real& x, int /*lane*/) {
  return x;
}
template <typename Real>
Real laneOf(const Lanes<Real>& x, int lane) {
  Real result;
  std::memcpy(&result, reinterpret_cast<const char*>(&x) + std::size_t(lane) * sizeof(Real), sizeof(Real));
  return result;
}
template <typename Real>
std::complex<Real> laneOf(const ComplexLanes<Real>& z, int lane) {
  return {laneOf(z.re, lane), laneOf(z.im, lane)};
}

template <typename Real>
void setLane(Lanes<Real>& x, int lane, const Real& value) {
  std::memcpy(reinterpret_cast<char*>(&x) + std::size_t(lane) * sizeof(Real), &value, sizeof(Real));
}

template <typename Real>
Real larger(const Real& a, const Real& b) {
  return numext::maxi(a, b);
}
template <typename Real>
Lanes<Real> larger(const Lanes<Real>& a, const Lanes<Real>& b) {
  return Lanes<Real>::of([](const auto& x, const auto& y) { return pmax(x, y); }, a, b);
}

/** \a value if a <= b, and else zero. */
template <typename Real, std::enable_if_t<std::is_floating_point<Real>::value, int> = 0>
Real ifAtMost(const Real& a, const Real& b, const Real& value) {
  return a <= b ? value : Real(0);
}
template <typename Packet, std::enable_if_t<!std::is_floating_point<Packet>::value, int> = 0>
Packet ifAtMost(const Packet& a, const Packet& b, const Packet& value) {
  return pand(pcmp_le(a, b), value);
}
template <typename Real>
Lanes<Real> ifAtMost(const Lanes<Real>& a, const Lanes<Real>& b, const Lanes<Real>& value) {
  return Lanes<Real>::of([](const auto& x, const auto& y, const auto& z) { return ifAtMost(x, y, z); }, a, b, value);
}

template <typename Real>
ComplexLanes<Real> ifAtMost(const Lanes<Real>& a, const Lanes<Real>& b, const ComplexLanes<Real>& value) {
  return {ifAtMost(a, b, value.re), ifAtMost(a, b, value.im)};
}

template <typename Real>
Lanes<Real> magnitude(const Lanes<Real>& a) {
  return Lanes<Real>::of([](const auto& x) { return pabs(x); }, a);
}
template <typename Real>
Lanes<Real> magnitude(const ComplexLanes<Real>& z) {
  const Lanes<Real> a = magnitude(z.re), b = magnitude(z.im);
  return larger(larger(a, b), Real(0.707) * (a + b));
}

template <typename Real>
Lanes<Real> squaredModulus(const Lanes<Real>& x) {
  return x * x;
}
template <typename Real>
Lanes<Real> squaredModulus(const ComplexLanes<Real>& z) {
  return z.re * z.re + z.im * z.im;
}

template <typename Real>
Lanes<Real> rounded(const Lanes<Real>& a) {
  return Lanes<Real>::of(
      [](const auto& x) { return roundedPacket(x, std::is_floating_point<std::decay_t<decltype(x)>>()); }, a);
}

/** Huge numbers overflow to NaN, which no check accepts. */
template <typename Real>
Lanes<Real> leadingHalf(const Lanes<Real>& x) {
  const Lanes<Real> shifted = rounded((splittingShift<Real>() + 1) * x);
  return rounded(shifted - rounded(shifted - x));
}

#if defined(EIGEN_VECTORIZE_FMA) || (defined(EIGEN_VECTORIZE_NEON) && defined(__ARM_FEATURE_FMA))
/** A fused multiply-add joins the error of the product to one part of that of the sum. */
template <typename Real, std::enable_if_t<(Lanes<Real>::kPackets < Lanes<Real>::kCount), int> = 0>
void subtractProduct(const Lanes<Real>& a, const Lanes<Real>& b, Lanes<Real>& sum, Lanes<Real>& error) {
  const Lanes<Real> result = rounded(sum - rounded(a * b)), change = rounded(result - sum);
  const auto fused = [](const auto& x, const auto& y, const auto& z) { return pmadd(x, y, z); };
  error += rounded(sum - rounded(result - change)) - rounded(Lanes<Real>::of(fused, a, b, change));
  sum = result;
}
#endif

template <typename Real>
void subtractProduct(const ComplexLanes<Real>& a, const ComplexLanes<Real>& b, ComplexLanes<Real>& sum,
                     ComplexLanes<Real>& error) {
  subtractProduct(a.re, b.re, sum.re, error.re);
  subtractProduct(-a.im, b.im, sum.re, error.re);
  subtractProduct(a.re, b.im, sum.im, error.im);
  subtractProduct(a.im, b.re, sum.im, error.im);
}

MLNBICGSTABT_END_NAMESPACE

#endif  // MLNBICGSTABT_KERNELS_BUNDLE_H
