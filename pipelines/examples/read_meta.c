/* Feeds stereo pictures to mvdenc through appsrc, takes them from mvddec through appsink, and reads
 * eta and disparity from the meta.
 *
 *   cc read_meta.c -o read_meta -lm $(pkgconf --cflags --libs gstreamer-mvd-1.0 gstreamer-app-1.0)
 */
#include <gst/app/app.h>
#include <gst/mvd/meta.h>
#include <math.h>

enum { WIDTH = 320, HEIGHT = 240, FRAMES = 5, DISPARITY = 12 };

/* A patterned wall in grey, which the right camera sees further to the left. */
static GstBuffer* draw(int frame) {
  const gsize size = (gsize)2 * WIDTH * HEIGHT;
  guint8* samples = g_malloc(size);
  for (int y = 0; y < HEIGHT; ++y) {
    for (int x = 0; x < 2 * WIDTH; ++x) {
      const double u = frame + (x < WIDTH ? x : x - WIDTH + DISPARITY);
      const double shade = sin(u * u / 900 + y / 7.0) + sin(u / 5 + y * y / 1500.0);
      samples[y * 2 * WIDTH + x] = (guint8)(128 + 50 * shade);
    }
  }
  GstBuffer* buffer = gst_buffer_new_wrapped(samples, size);
  GST_BUFFER_PTS(buffer) = frame * GST_SECOND / 30;
  return buffer;
}

static void report(GstBuffer* buffer) {
  const GstMvdEtaMeta* eta = gst_buffer_get_mvd_eta_meta(buffer);
  const GstMvdDisparityMeta* field = gst_buffer_get_mvd_disparity_meta(buffer);
  if (eta == NULL || field == NULL) {
    g_print("only interpolated\n");
    return;
  }
  /* Where the right view (side 1) shows the middle of the left view (view 0). */
  const gsize cell = field->rows / 2 * field->stride + field->columns / 2;
  g_print("%s with %" G_GSIZE_FORMAT " weights, the first %.3f; disparity %.2f pixels\n",
          eta->fusion, eta->n_eta, eta->n_eta > 0 ? eta->eta[0] : 0,
          -field->shift[0][1][cell] / 16.0);
}

int main(int argc, char** argv) {
  gst_init(&argc, &argv);
  g_autoptr(GError) error = NULL;
  g_autoptr(GstElement) pipeline = gst_parse_launch(
      "appsrc name=in format=time max-bytes=0"
      " caps=video/x-raw,format=GRAY8,width=640,height=240,framerate=30/1 !"
      " mvdenc layout=rows qp=22 ! mvddec ! appsink name=out sync=false",
      &error);
  if (error != NULL) {
    g_printerr("%s\n", error->message);
    return 1;
  }
  g_autoptr(GstElement) in = gst_bin_get_by_name(GST_BIN(pipeline), "in");
  g_autoptr(GstElement) out = gst_bin_get_by_name(GST_BIN(pipeline), "out");
  g_autoptr(GstBus) bus = gst_element_get_bus(pipeline);
  gst_element_set_state(pipeline, GST_STATE_PLAYING);
  for (int frame = 0; frame < FRAMES; ++frame)
    gst_app_src_push_buffer(GST_APP_SRC(in), draw(frame));
  gst_app_src_end_of_stream(GST_APP_SRC(in));

  while (error == NULL && !gst_app_sink_is_eos(GST_APP_SINK(out))) {
    g_autoptr(GstSample) sample = gst_app_sink_try_pull_sample(GST_APP_SINK(out), GST_SECOND / 10);
    if (sample != NULL) report(gst_sample_get_buffer(sample));
    g_autoptr(GstMessage) message = gst_bus_pop_filtered(bus, GST_MESSAGE_ERROR);
    if (message != NULL) gst_message_parse_error(message, &error, NULL);
  }
  if (error != NULL) g_printerr("%s\n", error->message);
  gst_element_set_state(pipeline, GST_STATE_NULL);
  return error != NULL;
}
