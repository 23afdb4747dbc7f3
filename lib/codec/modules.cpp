#include "codec/modules.h"

#include <dlfcn.h>

#include <cstdlib>
#include <filesystem>

#define MVD_QUOTED(name) #name
#define MVD_NAME_OF(macro) MVD_QUOTED(macro)

namespace mvd {
namespace {

std::vector<std::filesystem::path> folders() {
  if (const char* given = std::getenv("MVD_ENCODERS_PATH")) return {given};
  Dl_info self{};
  if (dladdr(reinterpret_cast<void*>(&folders), &self) == 0) return {};
  std::error_code error;
  const std::filesystem::path here =
      std::filesystem::canonical(self.dli_fname, error).parent_path();
  if (error) return {};
  // For the library and the plugin, when installed and then in a build folder.
  return {here / "mvd", here / "../mvd", here / "../encoders", here / "../../encoders"};
}

}  // namespace

const EncoderModule* find_encoder(Codec codec) {
  for (const std::filesystem::path& folder : folders()) {
    const auto file = folder / traits_of(codec).module;
    void* module = dlopen(file.c_str(), RTLD_NOW | RTLD_LOCAL);
    void* entry = module != nullptr ? dlsym(module, MVD_NAME_OF(MVD_ENCODER_MODULE)) : nullptr;
    if (entry != nullptr) return static_cast<const EncoderModule*>(entry);
  }
  return nullptr;
}

}  // namespace mvd
