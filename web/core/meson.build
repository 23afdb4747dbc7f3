binding = files('binding.cpp')
# For the benchmark's native side, and for clang-tidy.
if get_option('tests')
  shared_module('binding', binding, files('../../lib/api/convert.cpp', '../../lib/api/stream_receiver.cpp'),
    dependencies: mvd_dep, gnu_symbol_visibility: 'hidden')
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
objects = []
foreach source : receiver_sources + binding + [built_in_set]
  objects += custom_target(input: source, output: '@0@.o'.format(objects.length()),
    depfile: '@0@.d'.format(objects.length()),
    command: [emscripten, '-c', '-std=c++20', wasm_args, '-ffp-contract=off', '-DNDEBUG',
              '-DHWY_COMPILE_ONLY_STATIC', '-I@SOURCE_ROOT@/lib', '-idirafter', hwy_headers,
              '-MD', '-MF', '@DEPFILE@', '@INPUT@', '-o', '@OUTPUT@'],
    env: ccache.found() ? {'EM_COMPILER_WRAPPER': 'ccache'} : {})
endforeach
