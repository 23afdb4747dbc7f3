executable('mvd-samples', 'samples.cpp', dependencies: mvd_dep, override_options: ['optimization=2'])
