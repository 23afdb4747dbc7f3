# The installed libmvd. The plugin and the tests link the static one, whose interfaces may change.
libmvd_shared = shared_library('mvd',
  files('convert.cpp', 'mvd.cpp', 'stream_receiver.cpp', 'stream_sender.cpp'),
  cpp_args: '-DMVD_VERSION="@0@"'.format(meson.project_version()),
  dependencies: mvd_dep,
  gnu_symbol_visibility: 'inlineshidden',
  link_args: '-Wl,--version-script=' + meson.current_source_dir() / 'exports.map',
  link_depends: 'exports.map',
  version: meson.project_version(),
  install: true)
install_headers('mvd/mvd.h', 'mvd/stream.h', subdir: 'mvd')
pkgconfig.generate(libmvd_shared, name: 'mvd',
  description: 'Stereo and multiview video over a thin link, around any codec')

mvd_api_dep = declare_dependency(link_with: libmvd_shared,
  include_directories: include_directories('.'))
meson.override_dependency('mvd', mvd_api_dep)
