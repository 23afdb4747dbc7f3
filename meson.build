project('mvd', 'c', 'cpp',
  version: files('pipelines/mvdtools/version.txt'),
  license: 'LGPL-2.1-or-later',
  meson_version: '>= 1.0',
  default_options: ['cpp_std=c++20', 'c_std=c11', 'buildtype=release', 'warning_level=2'])

cpp = meson.get_compiler('cpp')
pkgconfig = import('pkgconfig')
# Sender and receiver must compute the same bytes on every CPU.
add_project_arguments('-ffp-contract=off', language: 'cpp')

subdir('lib')
subdir('encoders')
subdir('tools/training')
subdir('tools/tuning')
subdir('web')
if get_option('gstreamer')
  subdir('gst')
  subdir('pipelines')
  subdir('python')
endif
if get_option('tests')
  subdir('tests')
endif
if get_option('tests') or get_option('fuzzers')
  subdir('tests/fuzz')
endif
