/* What mvd's elements attach to buffers for applications. All pointers in a meta hold for as long
 * as its buffer does, and what they point to never changes. */
#ifndef GST_MVD_META_H
#define GST_MVD_META_H

#include <gst/gst.h>

G_BEGIN_DECLS

#define GST_MVD_API __attribute__((visibility("default")))
#define GST_MVD_MAX_VIEWS 8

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

GST_MVD_API GType gst_mvd_eta_meta_api_get_type(void);
GST_MVD_API GType gst_mvd_disparity_meta_api_get_type(void);
#define GST_MVD_ETA_META_API_TYPE (gst_mvd_eta_meta_api_get_type())
#define GST_MVD_DISPARITY_META_API_TYPE (gst_mvd_disparity_meta_api_get_type())

/* NULL if the buffer has none. */
GST_MVD_API const GstMvdEtaMeta* gst_buffer_get_mvd_eta_meta(GstBuffer* buffer);
GST_MVD_API const GstMvdDisparityMeta* gst_buffer_get_mvd_disparity_meta(GstBuffer* buffer);

/* Adds a meta whose fields are zero. It takes over the reference to `owner`, which must keep alive
 * whatever the caller makes the fields point to. */
GST_MVD_API GstMvdEtaMeta* gst_buffer_add_mvd_eta_meta(GstBuffer* buffer, GBytes* owner);
GST_MVD_API GstMvdDisparityMeta* gst_buffer_add_mvd_disparity_meta(GstBuffer* buffer,
                                                                   GBytes* owner);

G_END_DECLS

#endif
