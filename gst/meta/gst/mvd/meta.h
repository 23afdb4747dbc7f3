/* What mvd's elements attach to buffers for applications. All pointers in a meta hold for as long
 * as its buffer does, and what they point to never changes. */
#ifndef GST_MVD_META_H
#define GST_MVD_META_H

#include <gst/gst.h>

G_BEGIN_DECLS

#define GST_MVD_API __attribute__((visibility("default")))
#define GST_MVD_MAX_VIEWS 8
#define GST_MVD_MAX_PANELS 4
#define GST_MVD_MAX_DATA 8192
/**
 * GST_MVD_NO_TIME: (value -9223372036854775808) (type gint64)
 */
#define GST_MVD_NO_TIME G_MININT64

/* The weights with which an instant is restored. On the output of etaextract, etaparse and
 * ddfufuse, and so of mvdenc and mvddec. It passes decoders and scalers unchanged. */
typedef struct {
  GstMeta meta;

  guint views;
  guint view_width; /* Of one restored view, in pixels. */
  guint view_height;
  const gchar* layout; /* As the properties of mvdenc spell them. */
  const gchar* packing;
  const gchar* fusion;
  gsize n_eta;
  const gfloat* eta; /* In the order of the `eta` property. */

  /*< private >*/
  GBytes* owner;
  gpointer reserved[GST_PADDING];
} GstMvdEtaMeta;

/* Where each view's neighbours show its content. On the output of ddfufuse, unless the fusion uses
 * no other view. Scalers drop it.
 *
 * The pixel (x, y) of view v lies in the cell i = y / cell_size * stride + x / cell_size. The
 * neighbour on side s (0 left, 1 right) shows it at x + shift[v][s][i] / 16.0, unless
 * occluded[v][s][i] is 1. Both pointers are NULL where there is no such neighbour. */
typedef struct {
  GstMeta meta;

  guint views;
  guint view_width;
  guint view_height;
  guint cell_size; /* In pixels, each way. */
  guint columns;   /* These three are in cells. */
  guint rows;
  gsize stride;
  const gint32* shift[GST_MVD_MAX_VIEWS][2];
  const guint8* occluded[GST_MVD_MAX_VIEWS][2];
  gfloat positions[GST_MVD_MAX_VIEWS];
  gfloat focal_length; /* In pixels; 0 if not known. */
  gfloat baseline;     /* In millimetres, between positions that are 1 apart; 0 if not known. */

  /*< private >*/
  GBytes* owner;
  gpointer reserved[GST_PADDING];
} GstMvdDisparityMeta;

/* What the values of a depth map mean. On the maps of mvdsplit and mvddepthenc, and on the output
 * of ddfufuse where maps were sent. The fields are the properties of mvdenc of those names. */
typedef struct {
  GstMeta meta;

  const gchar* format; /* "millimetres", "disparity" or "mpeg". */
  gfloat disparity_scale;
  gfloat z_near;
  gfloat z_far;
  gfloat focal_length;
  gfloat focal_length_y;
  gfloat centre_x;
  gfloat centre_y;
  gfloat baseline;

  /*< private >*/
  GBytes* owner;
  gpointer reserved[GST_PADDING];
} GstMvdDepthMeta;

/* When a frame was taken, and the user's own bytes. Put it on the leftmost view that goes into
 * mvdenc or mvdcompdown. It travels in the coded stream, and is on the output of etaparse, of
 * mvddec and of our elements after that. */
typedef struct {
  GstMeta meta;

  gint64 time;  /* In nanoseconds, on the sender's clock; or GST_MVD_NO_TIME. */
  GBytes* data; /* At most GST_MVD_MAX_DATA bytes; it may be empty. */

  /*< private >*/
  GBytes* owner;
  gpointer reserved[GST_PADDING];
} GstMvdFrameMeta;

/* The pictures of the other cameras, in I420. On the output of ddfufuse. */
typedef struct {
  GstMeta meta;

  GstSample* panels[GST_MVD_MAX_PANELS]; /* NULL for one that has none. */

  /*< private >*/
  GBytes* owner;
  gpointer reserved[GST_PADDING];
} GstMvdPanelMeta;

GST_MVD_API GType gst_mvd_eta_meta_api_get_type(void);
GST_MVD_API GType gst_mvd_disparity_meta_api_get_type(void);
GST_MVD_API GType gst_mvd_depth_meta_api_get_type(void);
GST_MVD_API GType gst_mvd_frame_meta_api_get_type(void);
GST_MVD_API GType gst_mvd_panel_meta_api_get_type(void);
#define GST_MVD_ETA_META_API_TYPE (gst_mvd_eta_meta_api_get_type())
#define GST_MVD_DISPARITY_META_API_TYPE (gst_mvd_disparity_meta_api_get_type())
#define GST_MVD_DEPTH_META_API_TYPE (gst_mvd_depth_meta_api_get_type())
#define GST_MVD_FRAME_META_API_TYPE (gst_mvd_frame_meta_api_get_type())
#define GST_MVD_PANEL_META_API_TYPE (gst_mvd_panel_meta_api_get_type())

/**
 * gst_buffer_get_mvd_eta_meta:
 * Returns: (transfer none) (nullable): NULL if the buffer has none
 */
GST_MVD_API const GstMvdEtaMeta* gst_buffer_get_mvd_eta_meta(GstBuffer* buffer);
/**
 * gst_buffer_get_mvd_disparity_meta:
 * Returns: (transfer none) (nullable): NULL if the buffer has none
 */
GST_MVD_API const GstMvdDisparityMeta* gst_buffer_get_mvd_disparity_meta(GstBuffer* buffer);
/**
 * gst_buffer_get_mvd_depth_meta:
 * Returns: (transfer none) (nullable): NULL if the buffer has none
 */
GST_MVD_API const GstMvdDepthMeta* gst_buffer_get_mvd_depth_meta(GstBuffer* buffer);
/**
 * gst_buffer_get_mvd_frame_meta:
 * Returns: (transfer none) (nullable): NULL if the buffer has none
 */
GST_MVD_API const GstMvdFrameMeta* gst_buffer_get_mvd_frame_meta(GstBuffer* buffer);
/**
 * gst_buffer_get_mvd_panel_meta:
 * Returns: (transfer none) (nullable): NULL if the buffer has none
 */
GST_MVD_API const GstMvdPanelMeta* gst_buffer_get_mvd_panel_meta(GstBuffer* buffer);

/**
 * gst_buffer_add_mvd_frame_meta:
 * @data: (nullable): it takes a reference of its own
 * Returns: (transfer none): the meta, which replaces any that the buffer had
 */
GST_MVD_API GstMvdFrameMeta* gst_buffer_add_mvd_frame_meta(GstBuffer* buffer, gint64 time,
                                                           GBytes* data);

/* These four are for languages that cannot read the fields' arrays. */

/**
 * gst_mvd_eta_meta_get_eta:
 * @count: (out):
 * Returns: (array length=count) (transfer none): the weights
 */
GST_MVD_API const gfloat* gst_mvd_eta_meta_get_eta(const GstMvdEtaMeta* meta, gsize* count);
/**
 * gst_mvd_disparity_meta_get_shift:
 * Returns: (nullable): `rows` times `columns` of gint32, with no padding
 */
GST_MVD_API GBytes* gst_mvd_disparity_meta_get_shift(const GstMvdDisparityMeta* meta, guint view,
                                                     guint side);
/**
 * gst_mvd_disparity_meta_get_occluded:
 * Returns: (nullable): `rows` times `columns` of guint8, with no padding
 */
GST_MVD_API GBytes* gst_mvd_disparity_meta_get_occluded(const GstMvdDisparityMeta* meta, guint view,
                                                        guint side);
/**
 * gst_mvd_panel_meta_get_panel:
 * Returns: (transfer none) (nullable): the picture
 */
GST_MVD_API GstSample* gst_mvd_panel_meta_get_panel(const GstMvdPanelMeta* meta, guint panel);

#ifndef __GI_SCANNER__
/* Adds a meta whose fields are zero. It takes over the reference to `owner`, which must keep alive
 * whatever the caller makes the fields point to. */
GST_MVD_API GstMvdEtaMeta* gst_buffer_add_mvd_eta_meta(GstBuffer* buffer, GBytes* owner);
GST_MVD_API GstMvdDisparityMeta* gst_buffer_add_mvd_disparity_meta(GstBuffer* buffer,
                                                                   GBytes* owner);
GST_MVD_API GstMvdPanelMeta* gst_buffer_add_mvd_panel_meta(GstBuffer* buffer, GBytes* owner);
GST_MVD_API GstMvdDepthMeta* gst_buffer_add_mvd_depth_meta(GstBuffer* buffer);
#endif

G_END_DECLS

#endif
