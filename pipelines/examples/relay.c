/* Reads one stream and sends it to another address at another bitrate, with the C API. The frames
 * keep their times, their data, their depth and their panels, and no sample is copied on the way.
 * It goes as fast as the frames come, so a file is no source for a live address.
 *
 *   cc relay.c -o relay $(pkgconf --cflags --libs mvd-app)
 *   ./relay episode.mkv small.mkv bitrate=500
 */
#include <inttypes.h>
#include <mvd/app.h>
#include <stdio.h>

static mvd_status relay(mvd_stream* from, mvd_stream* to) {
  mvd_frame* frame = NULL;
  mvd_status status = MVD_OK;
  while (status == MVD_OK && (status = mvd_stream_read(from, -1, &frame)) == MVD_OK) {
    mvd_image left;
    size_t size = 0;
    mvd_frame_get_data(frame, &size);
    if (mvd_frame_get_image(frame, MVD_VIEW, 0, MVD_I420, &left) == MVD_OK) {
      printf("%dx%d, taken at %" PRId64 ", with %zu bytes\n", left.width, left.height,
             mvd_frame_get_time(frame), size);
    }
    status = mvd_stream_write(to, frame);
    mvd_frame_unref(frame);
  }
  return status < 0 ? status : mvd_stream_close(to);
}

int main(int count, const char* const* words) {
  if (count < 3) {
    fprintf(stderr, "usage: relay FROM TO [OPTION=VALUE...]\n");
    return 2;
  }
  const char* addresses[] = {words[2], NULL};
  mvd_stream* from = NULL;
  mvd_stream* to = NULL;
  const int has_failed = mvd_open_receiver(words[1], NULL, &from) < 0 ||
                         mvd_open_sender(addresses, words + 3, &to) < 0 || relay(from, to) < 0;
  if (has_failed) fprintf(stderr, "relay: %s\n", mvd_error());
  mvd_stream_free(from);
  mvd_stream_free(to);
  return has_failed;
}
