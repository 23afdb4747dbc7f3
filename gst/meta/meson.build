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
pkgconfig.generate(gstmvd, filebase: 'gstreamer-mvd-1.0', name: 'GStreamer mvd metas',
  description: 'What mvd\'s elements attach to buffers',
  requires: 'gstreamer-1.0',
  subdirs: 'gstreamer-1.0')
meson.override_dependency('gstreamer-mvd-1.0', gstmvd_dep)

# For Python and other languages. The scanner runs a program that links the library.
can_scan = not meson.is_cross_build() and get_option('b_sanitize') == 'none'
scanning = get_option('introspection').disable_auto_if(meson.is_subproject() or not can_scan)
if find_program('g-ir-scanner', required: scanning).found() and dependency(
    'gobject-introspection-1.0', required: scanning).found()
  import('gnome').generate_gir(gstmvd,
    sources: 'gst/mvd/meta.h',
    namespace: 'GstMvd',
    nsversion: '1.0',
    identifier_prefix: 'Gst',
    symbol_prefix: 'gst',
    includes: 'Gst-1.0',
    header: 'gst/mvd/meta.h',
    export_packages: 'gstreamer-mvd-1.0',
    extra_args: ['--quiet', '--add-init-section=extern void gst_init(int*, char***);' +
                 'g_setenv("GST_REGISTRY_DISABLE", "yes", TRUE); gst_init(NULL, NULL);'],
    install: true)
endif
