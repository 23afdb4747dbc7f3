lib_sources += files('chooser.cpp', 'patches.cpp', 'rectification.cpp', 'spectrum.cpp', )
