# As much of Highway as mvd uses. It is linked statically, so nothing of it is installed.
project('highway', 'cpp',
  version: '1.2.0',
  license: 'Apache-2.0 OR BSD-3-Clause',
  default_options: ['cpp_std=c++17', 'warning_level=0', 'werror=false'])

includes = include_directories('.', is_system: true)
static_args = ['-DHWY_STATIC_DEFINE']
hwy = static_library('hwy',
  files(
    'hwy/abort.cc',
    'hwy/aligned_allocator.cc',
    'hwy/per_target.cc',
    'hwy/print.cc',
    'hwy/targets.cc',
  ),
  cpp_args: static_args,
  gnu_symbol_visibility: 'hidden',
  pic: true)
hwy_dep = declare_dependency(link_with: hwy, include_directories: includes,
  compile_args: static_args)
