binding = files('binding.cpp', 'descriptions.cpp')
link_binding = files('link.cpp')
# For the benchmark's native side, and for clang-tidy.
if get_option('tests')
  shared_module('binding', binding, dependencies: mvd_dep, gnu_symbol_visibility: 'hidden')
  static_library('link-binding', link_binding, dependencies: mvd_dep)
endif
if not has_web
  subdir_done()
endif

# The SLP vectoriser works out addresses in vectors, and loads then wait for them.
wasm_args = ['-O3', '-msimd128', '-mbulk-memory', '-mnontrapping-fptoint', '-msign-ext',
             '-fwasm-exceptions', '-fno-slp-vectorize']
# Highway is all headers when it has one target. The system's other headers must come last.
hwy_headers = hwy.get_variable(pkgconfig: 'includedir', default_value:
  meson.project_source_root() / 'subprojects' / 'highway-1.2.0')
ccache = find_program('ccache', required: false)
modules = {}
foreach name, module : {
  'core': [receiver_sources + binding + [built_in_set], wasm_args],
  # It is there to be small.
  'link-core': [link_receiver_sources + link_binding +
                files('../../lib/codec/nal.cpp', '../../lib/format/mending.cpp'),
                ['-Os', '-fwasm-exceptions']],
}
  objects = []
  foreach source : module[0]
    stem = '@0@-@1@'.format(name, objects.length())
    objects += custom_target(input: source, output: stem + '.o', depfile: stem + '.d',
      command: [emscripten, '-c', '-std=c++20', module[1], '-ffp-contract=off', '-DNDEBUG',
                '-DHWY_COMPILE_ONLY_STATIC', '-I@SOURCE_ROOT@/lib', '-idirafter', hwy_headers,
                '-MD', '-MF', '@DEPFILE@', '@INPUT@', '-o', '@OUTPUT@'],
      env: ccache.found() ? {'EM_COMPILER_WRAPPER': ccache.full_path()} : {})
  endforeach
  modules += {name: {'objects': objects, 'args': module[1]}}
endforeach
