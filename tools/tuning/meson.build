executable('mvd-trial', 'trial.cpp', dependencies: mvd_dep, override_options: ['optimization=1'])
