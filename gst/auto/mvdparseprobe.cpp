// mvdparseprobe: the stock parser and mvdprobe in one, for playbin3 and decodebin3.
//
// Their parsebin plugs nothing after a parser that has not yet seen the stream's headers, as behind
// the demuxer of MPEG-TS. Only there does this element let itself be linked. Anywhere else it
// refuses, and the stock parser is taken as ever.
//
//   gst-launch-1.0 playbin3 uri=file:///tmp/rig.ts
#include "auto/mvdparseprobe.h"

#include <cstring>

#include "auto/marked_caps.h"
#include "common/bin.h"
#include "common/coded.h"

namespace mvd::gst {
namespace {

bool is_of_class(GstObject* object, const char* wanted) {
  const char* kind = GST_IS_ELEMENT(object)
                         ? gst_element_get_metadata(GST_ELEMENT(object), GST_ELEMENT_METADATA_KLASS)
                         : nullptr;
  return kind != nullptr && std::strstr(kind, wanted) != nullptr;
}

class ParseProbe : public Bin {
 public:
  explicit ParseProbe(GstElement* self) : Bin(self), probe_(add_member("mvdprobe")) {
    expose(probe_, "src");
    GstPad* sink = gst_ghost_pad_new_no_target_from_template("sink", pad_template("sink"));
    gst_pad_set_link_function(sink, [](GstPad* pad, GstObject* parent, GstPad* peer) {
      return static_cast<ParseProbe&>(of(parent)).take(pad, peer) ? GST_PAD_LINK_OK
                                                                  : GST_PAD_LINK_REFUSED;
    });
    gst_element_add_pad(self, sink);
  }

 private:
  bool take(GstPad* sink, GstPad* peer) {
    const ObjectRef<GstObject> bin(gst_object_get_parent(GST_OBJECT(self())));
    const ObjectRef<GstObject> before(gst_pad_get_parent(peer));
    const CapsRef caps(gst_pad_get_current_caps(peer));
    if (parser_ || !bin || !caps || !g_str_equal(G_OBJECT_TYPE_NAME(bin.get()), "GstParseBin") ||
        !is_of_class(before.get(), "Demuxer") || !is_to_be_decoded(self(), caps.get())) {
      return false;
    }
    parser_ = keep(gst_element_factory_make(parser_for(framing_of(caps.get()).codec), nullptr));
    return parser_ && gst_element_link(add(parser_), probe_) != FALSE &&
           gst_ghost_pad_set_target(
               GST_GHOST_PAD(sink),
               ObjectRef<GstPad>(gst_element_get_static_pad(parser_.get(), "sink")).get()) != FALSE;
  }

  GstElement* probe_;
  ObjectRef<GstElement> parser_;
};

}  // namespace

const ElementClass& mvdparseprobe_class() {
  static const ElementClass description{
      "mvdparseprobe",
      "GstMvdParseProbe",
      "Multiview stream finder for decodebin3",
      "Codec/Parser/Converter/Video",
      "Lets decodebin3 and playbin3 tell an mvd stream in MPEG-TS from an ordinary one",
      {{"sink", GST_PAD_SINK, GST_PAD_ALWAYS,
        "video/x-h264, stream-format=byte-stream; video/x-h265, stream-format=byte-stream"},
       {"src", GST_PAD_SRC, GST_PAD_ALWAYS, kProbedCaps}},
      [] { return Specs(); },
      create<ParseProbe>,
      gst_bin_get_type};
  return description;
}

}  // namespace mvd::gst
