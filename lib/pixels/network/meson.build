lib_sources += files('kernels_plain.cpp', 'kernels_simd.cpp', 'network.cpp', )
