executable('kernel-bench', 'kernels.cpp', dependencies: mvd_dep, override_options: test_options)
executable('stage-bench', 'stages.cpp', dependencies: mvd_dep, override_options: test_options)
