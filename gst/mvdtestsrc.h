#pragma once

#include <gst/base/gstpushsrc.h>

G_BEGIN_DECLS

#define GST_TYPE_MVD_TEST_SRC (gst_mvd_test_src_get_type())
G_DECLARE_FINAL_TYPE(GstMvdTestSrc, gst_mvd_test_src, GST, MVD_TEST_SRC, GstPushSrc)

GST_ELEMENT_REGISTER_DECLARE(mvdtestsrc);

G_END_DECLS
