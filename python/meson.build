subdir('mvd')
meson.add_devenv({'PYTHONPATH': meson.current_build_dir()}, method: 'prepend')
