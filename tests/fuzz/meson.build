fuzzers = {'link': mvd_dep, 'restore': mvd_dep, 'stream': mvd_dep}
if has_camera
  fuzzers += {'calibration': mvd_camera_dep}
endif

# tests/fuzz/run links these. Other builds only learn how to compile them, for clang-tidy.
foreach name, library : fuzzers
  executable(name + '_fuzzer', name + '_fuzzer.cpp',
    dependencies: library,
    link_args: '-fsanitize=fuzzer',
    build_by_default: get_option('fuzzers'))
endforeach
