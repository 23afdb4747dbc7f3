fuzzers = {'control': mvd_dep, 'link': mvd_dep, 'restore': mvd_dep, 'stream': mvd_dep}
if has_camera
  fuzzers += {'calibration': mvd_camera_dep}
endif

# The plugin itself is not built for fuzzing, so its readers of SDP are compiled here.
sdp_dep = dependency('gstreamer-sdp-1.0', include_type: 'system', required: false)
if sdp_dep.found()
  fuzzers += {'sdp': declare_dependency(
    sources: files('../../gst/net/sdp.cpp', '../../gst/net/uri.cpp', '../../gst/net/web/offer.cpp'),
    include_directories: include_directories('../../gst'),
    dependencies: [mvd_dep, sdp_dep, dependency('gio-2.0', include_type: 'system')])}
endif

# tests/fuzz/run links these. Other builds only learn how to compile them, for clang-tidy.
foreach name, library : fuzzers
  executable(name + '_fuzzer', name + '_fuzzer.cpp',
    dependencies: library,
    link_args: '-fsanitize=fuzzer',
    build_by_default: get_option('fuzzers'))
endforeach
