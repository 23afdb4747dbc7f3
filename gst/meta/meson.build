meta_includes = include_directories('.')
gstmvd = shared_library('gstmvd-1.0', 'meta.cpp',
  include_directories: meta_includes,
  dependencies: gst_deps,
  gnu_symbol_visibility: 'hidden',
  version: meson.project_version(),
  install: true)
gstmvd_dep = declare_dependency(link_with: gstmvd, include_directories: meta_includes,
  dependencies: gst_deps)
install_headers('gst/mvd/meta.h', subdir: 'gstreamer-1.0/gst/mvd')
pkgconfig.generate(filebase: 'gstreamer-mvd-1.0', name: 'GStreamer mvd metas',
  description: 'Eta and disparity on the buffers of mvd\'s elements',
  libraries: ['-L${libdir}', '-lgstmvd-1.0'],
  requires: 'gstreamer-1.0',
  subdirs: 'gstreamer-1.0')
meson.override_dependency('gstreamer-mvd-1.0', gstmvd_dep)
