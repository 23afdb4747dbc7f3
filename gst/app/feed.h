// Pushes an application's frames into mvdenc, on the caller's own thread.
#pragma once

#include "app/frame.h"

namespace mvd::gst {

/// For one thread at a time.
class Feed {
 public:
  struct Settings {
    bool is_live = false;
    Fraction frame_rate{};  ///< 0/1 where it varies.
    std::vector<double> positions{};
    bool is_one_picture = false;  ///< The only view holds all, as mvdenc's `input-views` says.
    bool stamps_time = true;
    bool is_fixed = false;  ///< A recording takes no change of the coded picture's size.
  };

  /// `encoder` outlives this.
  Feed(GstElement* encoder, Settings settings)
      : encoder_(encoder), settings_(std::move(settings)) {}
  Feed(const Feed&) = delete;
  Feed& operator=(const Feed&) = delete;
  ~Feed();

  /// Throws InvalidInput, with nothing sent, for images that do not go together. The pipeline's bus
  /// tells of any other failure.
  void push(AppFrame::Content content);
  /// False if there has been no frame.
  bool end();

 private:
  struct Inlet {
    ObjectRef<GstPad> own;
    ObjectRef<GstPad> encoders;
    CapsRef caps;
    std::optional<Image> unknown{};  ///< Of depth: what is sent for a frame that has no map.
    std::string size{};
  };

  void check(const std::map<Place, Image>& images) const;
  void check_sameness(Place place, const Image& image, const std::string& name) const;
  int64_t next_time(std::optional<int64_t> captured);
  Inlet open(Place place) const;
  void push(Inlet& inlet, const Image& image, int64_t time, const Attachments* attachments) const;

  GstElement* encoder_;
  const Settings settings_;
  std::map<Place, Inlet> inlets_;
  int views_ = 0;
  int64_t count_ = 0;
  int64_t time_ = 0;
  std::optional<int64_t> captured_;  // These two of the last frame.
};

}  // namespace mvd::gst
