project('gtest', 'cpp',
  version: '1.12.1',
  license: 'BSD-3-Clause',
  default_options: ['cpp_std=c++20', 'warning_level=0', 'werror=false'])

includes = include_directories('googletest/include', 'googlemock/include', is_system: true)
threads = dependency('threads')
library = static_library('gtest', 'googletest/src/gtest-all.cc', 'googlemock/src/gmock-all.cc',
  include_directories: [includes, 'googletest', 'googlemock'],
  dependencies: threads)

gtest_dep = declare_dependency(link_with: library, include_directories: includes,
  dependencies: threads)
gmock_dep = gtest_dep
gtest_main_dep = declare_dependency(sources: files('googletest/src/gtest_main.cc'),
  dependencies: gtest_dep)
