// Every kernel family is a struct of function pointers, with a plain table and a vector table.
#pragma once

namespace mvd {

/// The reference version of a family, in portable C++.
template <class Family>
const Family& plain_kernels();

/// The best version that this CPU runs. It gives the same bytes as the plain one.
template <class Family>
const Family& vector_kernels();

/// True where the environment sets MVD_PLAIN_KERNELS=1.
bool plain_kernels_forced();

/// The name of the instruction set in use, such as "AVX2", or "plain".
const char* kernel_target();

template <class Family>
const Family& kernels() {
  return plain_kernels_forced() ? plain_kernels<Family>() : vector_kernels<Family>();
}

}  // namespace mvd

/// For a plain loop in a header, so that each table that calls it builds it for its own target.
#define MVD_LOOP [[gnu::always_inline]] inline

/// Declares the two tables of a family.
#define MVD_DECLARE_KERNELS(Family)      \
  template <>                            \
  const Family& plain_kernels<Family>(); \
  template <>                            \
  const Family& vector_kernels<Family>()

/// Defines `vector_kernels` from each target's `table()`.
#define MVD_DISPATCH_KERNELS(Family)       \
  HWY_EXPORT(table);                       \
  template <>                              \
  const Family& vector_kernels<Family>() { \
    return *HWY_DYNAMIC_DISPATCH(table)(); \
  }
