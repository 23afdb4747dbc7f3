gst_deps = []
foreach name : ['gstreamer-1.0', 'gstreamer-base-1.0', 'gstreamer-video-1.0']
  gst_deps += dependency(name, version: '>= 1.22', include_type: 'system')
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
    'common/element.cpp',
    'common/properties.cpp',
    'common/video.cpp',
  ),
  dependencies: [mvd_dep, gst_deps],
  gnu_symbol_visibility: 'hidden',
  override_options: element_options,
  pic: true)

plugin = shared_module('gstmvd',
  files(
    'common/metas.cpp',
    'foreign/local_decoder.cpp',
    'foreign/steering.cpp',
    'foreign/stock_encoder.cpp',
    'link/cipher.cpp',
    'link/link_bin.cpp',
    'link/listener.cpp',
    'link/mvdrtpsink.cpp',
    'link/mvdrtpsrc.cpp',
    'link/mvdtwcc.cpp',
    'link/socket.cpp',
    'mvdtestsrc.cpp',
    'plugin.cpp',
    'receiver/ddfufuse.cpp',
    'receiver/etaparse.cpp',
    'receiver/mvddec.cpp',
    'receiver/mvdrawenc.cpp',
    'receiver/mvdsplit.cpp',
    'receiver/mvdsynth.cpp',
    'receiver/mvdwarp.cpp',
    'receiver/restored_input.cpp',
    'sender/downstream.cpp',
    'sender/encoder_properties.cpp',
    'sender/etaextract.cpp',
    'sender/fit_properties.cpp',
    'sender/inputs.cpp',
    'sender/instant_reader.cpp',
    'sender/mvdcompdown.cpp',
    'sender/mvdenc.cpp',
    'sender/own_encoder.cpp',
    'sender/packing_stage.cpp',
    'sender/view_pad.cpp',
  ),
  cpp_args: plugin_args,
  link_with: gst_common,
  dependencies: [mvd_dep, gstmvd_dep, link_deps],
  gnu_symbol_visibility: 'hidden',
  override_options: element_options,
  install: true,
  install_dir: plugin_dir,
  install_rpath: '$ORIGIN/..')

if has_camera
  shared_module('gstmvdrectify', 'mvdrectify.cpp',
    cpp_args: plugin_args,
    link_with: gst_common,
    dependencies: [mvd_dep, mvd_camera_dep, gst_deps],
    gnu_symbol_visibility: 'hidden',
    override_options: element_options,
    install: true,
    install_dir: plugin_dir)
endif

meson.add_devenv({'GST_PLUGIN_PATH': meson.current_build_dir()}, method: 'prepend')
