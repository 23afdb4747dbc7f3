gst_deps = []
foreach name : ['gstreamer-1.0', 'gstreamer-base-1.0', 'gstreamer-video-1.0']
  gst_deps += dependency(name, version: '>= 1.20', include_type: 'system')
endforeach

link_deps = [
  dependency('gstreamer-app-1.0', include_type: 'system'),
  dependency('libsrtp2', version: '>= 2.3', include_type: 'system'),
]

subdir('meta')

plugin_args = ['-DPACKAGE="mvd"', '-DMVD_VERSION="@0@"'.format(meson.project_version())]
plugin_dir = get_option('libdir') / 'gstreamer-1.0'

# Pixels are the library's work, so the elements are not worth a slower build.
element_options = ['optimization=1']

gst_common = static_library('mvd-elements',
  files(
    'common/colorimetry.cpp',
    'common/element.cpp',
    'common/lasting_metas.cpp',
    'common/metas.cpp',
    'common/properties.cpp',
    'common/i420_reader.cpp',
    'common/video.cpp',
    'common/video_transform.cpp',
    'net/control/desk.cpp',
    'net/control/forms.cpp',
    'net/control/remote.cpp',
  ),
  include_directories: meta_includes,
  dependencies: [mvd_dep, gst_deps],
  gnu_symbol_visibility: 'hidden',
  override_options: element_options,
  pic: true)

plugin_sources = files('common/local_decoder.cpp', 'plugin.cpp')
io_sources = []
foreach folder : ['sender', 'foreign', 'receiver', 'depth', 'net', 'media', 'tools']
  subdir(folder)
endforeach

plugin = shared_module('gstmvd', plugin_sources,
  cpp_args: plugin_args,
  link_with: gst_common,
  dependencies: [mvd_dep, gstmvd_dep, link_deps],
  gnu_symbol_visibility: 'hidden',
  override_options: element_options,
  install: true,
  install_dir: plugin_dir,
  install_rpath: '$ORIGIN/..')

# The tests link it too.
gst_io = static_library('mvd-io', io_sources,
  dependencies: [mvd_dep, gst_deps, io_deps],
  gnu_symbol_visibility: 'hidden',
  override_options: element_options,
  pic: true)
gst_io_dep = declare_dependency(link_with: [gst_io, gst_common],
  include_directories: include_directories('.'), dependencies: [mvd_dep, gst_deps, io_deps])
shared_module('gstmvdio', 'io_plugin.cpp',
  cpp_args: plugin_args,
  dependencies: gst_io_dep,
  gnu_symbol_visibility: 'hidden',
  override_options: element_options,
  install: true,
  install_dir: plugin_dir)

shared_module('gstmvdauto',
  files('auto/live_bin.cpp', 'auto/mvdautodec.cpp', 'auto/mvdparseprobe.cpp', 'auto/mvdprobe.cpp',
        'auto/mvdsdpdemux.cpp', 'auto/mvdurisrc.cpp', 'auto/plugin.cpp', 'net/rtp/socket.cpp'),
  cpp_args: plugin_args,
  link_with: gst_common,
  dependencies: [mvd_dep, gst_deps],
  gnu_symbol_visibility: 'hidden',
  override_options: element_options,
  install: true,
  install_dir: plugin_dir)

subdir('app')

if has_camera
  shared_module('gstmvdrectify', 'tools/mvdrectify.cpp',
    cpp_args: plugin_args,
    link_with: gst_common,
    dependencies: [mvd_dep, mvd_camera_dep, gst_deps],
    gnu_symbol_visibility: 'hidden',
    override_options: element_options,
    install: true,
    install_dir: plugin_dir)
endif

meson.add_devenv({'GST_PLUGIN_PATH': meson.current_build_dir()}, method: 'prepend')
