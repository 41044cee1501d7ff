// SPDX-License-Identifier: MPL-2.0

#ifndef MLNBICGSTABT_PROBLEMS_EXPECTATIONS_H
#define MLNBICGSTABT_PROBLEMS_EXPECTATIONS_H

#include <gtest/gtest.h>

#include <string>

#include "problems/FileError.h"

/** Succeeds if \a part occurs in \a text. */
inline testing::AssertionResult contains(const std::string& text, const std::string& part) {
  if (text.find(part) != std::string::npos) return testing::AssertionSuccess();
  return testing::AssertionFailure() << "no \"" << part << "\" in:\n" << text;
}

/** Succeeds if \a action throws a FileError whose message contains \a part. */
template <typename Action>
testing::AssertionResult failsWith(const std::string& part, const Action& action) {
  try {
    action();
  } catch (const problems::FileError& error) {
    return contains(error.what(), part);
  }
  return testing::AssertionFailure() << "no error; expected \"" << part << "\"";
}

#endif  // MLNBICGSTABT_PROBLEMS_EXPECTATIONS_H
