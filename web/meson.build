wanted = get_option('web').disable_auto_if(meson.is_subproject() or not get_option('gstreamer'))
emscripten = find_program('em++', required: wanted)
has_web = emscripten.found()
# For mvdsink, which serves the page.
server_deps = []
foreach name, version : {'libsoup-3.0': '>= 3.0', 'gnutls': '>= 3.6', 'libqrencode': '>= 4'}
  server_deps += dependency(name, version: version, required: wanted, include_type: 'system')
  has_web = has_web and server_deps[-1].found()
endforeach
# The compiler then points out any call that Ubuntu 22.04 lacks.
server_deps += declare_dependency(compile_args: ['-DSOUP_VERSION_MIN_REQUIRED=SOUP_VERSION_3_0',
                                                 '-DSOUP_VERSION_MAX_ALLOWED=SOUP_VERSION_3_0'])
subdir('core')
if not has_web
  subdir_done()
endif

# The page and the module make one flat folder, which any web server can serve.
web_dir = get_option('datadir') / 'mvd' / 'web'
node = find_program('node', 'nodejs', required: false)
shrink = '''const fs = require('fs'), [, from, to] = process.argv; fs.writeFileSync(to, require('zlib').brotliCompressSync(fs.readFileSync(from)))'''
foreach name, module : modules
  made = custom_target(name, input: module['objects'], output: [name + '.js', name + '.wasm'],
    command: [emscripten, module['args'], '@INPUT@', '--no-entry', '-sMODULARIZE', '-sEXPORT_ES6',
              '-sENVIRONMENT=web,worker', '-sALLOW_MEMORY_GROWTH', '-sTOTAL_STACK=1048576',
              '-sFILESYSTEM=0', '-sDYNAMIC_EXECUTION=0', '-sEXPORTED_RUNTIME_METHODS=UTF8ToString',
              '-o', '@OUTPUT0@'],
    # Debian's Emscripten keeps modules where only Debian's own Node.js looks.
    env: {'NODE_PATH': '/usr/share/nodejs'},
    install: true, install_dir: web_dir)
  # Its download is the longest part of the page's start, and Brotli takes a fifth less than gzip.
  if node.found()
    custom_target(input: made[1], output: name + '.wasm.br',
      command: [node, '-e', shrink, '@INPUT@', '@OUTPUT@'], install: true, install_dir: web_dir)
  endif
endforeach
player_files = [
  'player/control.js', 'player/painter.js', 'player/player.js', 'player/program.js',
  'player/link.js', 'player/link-worker.js', 'player/media.js', 'player/peer.js',
  'player/colours.js', 'player/frame.js', 'player/passes.js', 'player/path.js', 'player/picture.js',
  'player/gpu-finisher.js', 'player/gpu-fuser.js', 'player/gpu-matcher.js', 'player/gpu-unpacker.js',
  'player/viewpoints.js', 'player/receiver.js', 'player/speaker.js', 'player/wasm.js',
  'player/restorer.js', 'player/restore-worker.js', 'player/tap-worker.js', 'player/whep.js',
]
page_files = [
  'page/device.js', 'page/dom.js', 'page/headset.js', 'page/layers.js', 'page/lean.js', 'page/look.js',
  'page/notice.js', 'page/panels.js', 'page/stage.js', 'page/stats.js', 'page/steering.js', 'page/window.js',
]
# In one file each, the module and the page come some round trips sooner.
esbuild = find_program('esbuild', required: false)
foreach name, parts : {'player/mvd.js': player_files, 'page/page.js': page_files}
  outside = name.startswith('page') ? ['--external:./mvd.js', '--external:./program.js'] : []
  custom_target(input: name, output: name.split('/')[1], depend_files: parts,
    command: esbuild.found() ? [esbuild, '@INPUT@', '--bundle', '--format=esm', '--log-level=warning',
                                outside,
                                '--outfile=@OUTPUT@'] : ['cp', '@INPUT@', '@OUTPUT@'],
    install: true, install_dir: web_dir)
endforeach
foreach name : player_files + page_files + [
  'page/index.html', 'page/style.css', 'page/icon.svg', 'page/example.html', 'page/example.js',
]
  import('fs').copyfile(name, install: true, install_dir: web_dir)
endforeach
