// An empty folder that goes with its test.
#pragma once

#include <glib.h>

#include <filesystem>

#include "common/refs.h"

namespace mvd::test {

class Folder {
 public:
  Folder() : path_(gst::Chars(g_dir_make_tmp("mvd-XXXXXX", nullptr)).get()) {}
  Folder(const Folder&) = delete;
  Folder& operator=(const Folder&) = delete;
  ~Folder() {
    std::error_code ignored;
    std::filesystem::remove_all(path_, ignored);
  }

  std::filesystem::path operator/(const char* name) const { return path_ / name; }

 private:
  std::filesystem::path path_;
};

}  // namespace mvd::test
