#pragma once
#include <cstdlib>
#define TUNE(name, usual)                                                \
  ([] {                                                                  \
    static const double v = getenv(name) ? atof(getenv(name)) : (usual); \
    return v;                                                            \
  }())
