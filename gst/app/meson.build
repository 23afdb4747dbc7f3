# The C API. It finds the plugins beside itself.
mvd_app = shared_library('mvd-app',
  files('app.cpp', 'feed.cpp', 'frame.cpp', 'image.cpp', 'options.cpp', 'receiver.cpp', 'sender.cpp',
        'stream.cpp', '../net/uri.cpp'),
  include_directories: include_directories('..'),
  link_with: gst_common,
  dependencies: [mvd_dep, gstmvd_dep, dependency('gstreamer-app-1.0', include_type: 'system'),
                 dependency('gio-2.0', include_type: 'system')],
  gnu_symbol_visibility: 'hidden',
  override_options: element_options,
  link_args: '-Wl,--version-script=' + meson.current_source_dir() / 'exports.map',
  link_depends: 'exports.map',
  version: meson.project_version(),
  install: true,
  install_rpath: '$ORIGIN')
install_headers('mvd/app.h', subdir: 'mvd')
pkgconfig.generate(mvd_app, description: 'Sends and receives mvd streams by address, from C')
mvd_app_dep = declare_dependency(link_with: mvd_app, include_directories: include_directories('.'))
meson.override_dependency('mvd-app', mvd_app_dep)
