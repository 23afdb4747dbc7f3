plugin_sources += files('web/mvdtwcc.cpp')
subdir('rtp')

io_sources += files(
  'file_names.cpp',
  'inlets.cpp',
  'piece.cpp',
  'sdp.cpp',
  'side_pipeline.cpp',
  'sink/destination.cpp',
  'sink/downmix.cpp',
  'sink/file_marks.cpp',
  'sink/file_route.cpp',
  'sink/mvdsink.cpp',
  'sink/network_routes.cpp',
  'sink/outcome.cpp',
  'sink/outlet.cpp',
  'sink/rtsp_server.cpp',
  'sink/segments.cpp',
  'sink/sink_properties.cpp',
  'sink/uplink.cpp',
  'source/connection.cpp',
  'source/mvdsrc.cpp',
  'source/origin.cpp',
  'source/reception.cpp',
  'source/splicer.cpp',
  'srt.cpp',
  'uri.cpp',
)
io_deps = []
foreach name : ['gio-2.0', 'gstreamer-app-1.0', 'gstreamer-audio-1.0', 'gstreamer-sdp-1.0',
                'gstreamer-rtsp-server-1.0']
  io_deps += dependency(name, include_type: 'system')
endforeach

# The plugin finds the page by this under any prefix.
way_up = []
foreach folder : plugin_dir.split('/')
  way_up += '..'
endforeach
page_settings = configuration_data({'MVD_HAS_PAGE': has_web.to_int()})
page_settings.set_quoted('MVD_PAGE_FROM_PLUGIN', '/'.join(way_up) / get_option('datadir') / 'mvd' / 'web')
configure_file(output: 'page_settings.h', configuration: page_settings)
if has_web
  io_deps += server_deps
  io_sources += files(
    'web/access.cpp',
    'web/certificate.cpp',
    'web/http_server.cpp',
    'web/http_session.cpp',
    'web/monitor.cpp',
    'web/offer.cpp',
    'web/page_server.cpp',
    'web/rtc.cpp',
    'web/rtc_viewer.cpp',
    'web/site.cpp',
    'web/viewer.cpp',
    'web/web_socket.cpp',
    'web/whip_route.cpp',
  )
endif
