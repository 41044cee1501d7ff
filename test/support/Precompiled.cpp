// SPDX-License-Identifier: MPL-2.0

// Empty: CMake precompiles headers only for a target that has a source.
