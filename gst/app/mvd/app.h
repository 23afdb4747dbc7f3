/* Sends and receives mvd streams by address, with the codecs and the links built in. Link with
 * `pkg-config --cflags --libs mvd-app`. docs/programs.md has examples.
 *
 * Any thread may call any function. A process that is forked once a stream has been opened can use
 * no stream. Later releases only add functions and enumerators.
 * A timeout is in milliseconds: 0 does not wait, and -1 waits for good. */
#ifndef MVD_APP_H
#define MVD_APP_H

#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

#define MVD_APP_API __attribute__((visibility("default")))

#define MVD_NO_TIME INT64_MIN
/* In bytes: of a frame's data, and of a message. */
#define MVD_MAX_DATA 8192
#define MVD_MAX_MESSAGE 16384

/* Each one below zero is an error, whose cause mvd_error gives. */
typedef enum {
  MVD_OK = 0,
  MVD_NOTHING = 1,      /* There is none, or none came in time. */
  MVD_ENDED = 2,        /* The stream is over. */
  MVD_INVALID = -1,     /* The input is wrong, or past a limit. */
  MVD_UNSUPPORTED = -2, /* Something is not installed. */
  MVD_FAILED = -3
} mvd_status;

/* The cause of this thread's last error. */
MVD_APP_API const char* mvd_error(void);

/* ---- Frames: all the images of one instant, with a time and your own bytes. ---- */

typedef enum {
  MVD_VIEW,  /* 0 to 7, from the left, and all of one size. */
  MVD_DEPTH, /* By the number of its view. It lines up with that view, and is no larger. */
  MVD_PANEL  /* 0 to 3: another camera, of any size. */
} mvd_part;

typedef enum {
  MVD_I420, /* The only one with three planes. Its samples need no converting. */
  MVD_RGB,
  MVD_BGR,
  MVD_GREY,
  MVD_MILLIMETRES /* For depth, and only for that: uint16_t, where 0 is unknown. */
} mvd_format;

typedef struct {
  mvd_format format;
  int width;
  int height;
  const void* planes[3];
  ptrdiff_t strides[3]; /* In bytes. */
} mvd_image;

typedef struct mvd_frame mvd_frame;

/* A frame is counted, and starts at one. It may outlive its stream. NULL if memory is short. */
MVD_APP_API mvd_frame* mvd_frame_new(void);
MVD_APP_API mvd_frame* mvd_frame_ref(mvd_frame* frame);
MVD_APP_API void mvd_frame_unref(mvd_frame* frame);

/* With no `release`, the samples are copied now. With one they are not: leave them alone until it
 * is called with `context`. That happens once, on any thread, and also if this call fails. */
MVD_APP_API mvd_status mvd_frame_set_image(mvd_frame* frame, mvd_part part, int index,
                                           const mvd_image* image, void (*release)(void*),
                                           void* context);
/* Converts it if need be. The samples hold for as long as the frame has that image. Depth that was
 * not sent is estimated, if the sender knew its focal length and baseline. */
MVD_APP_API mvd_status mvd_frame_get_image(mvd_frame* frame, mvd_part part, int index,
                                           mvd_format format, mvd_image* image);

/* When it was taken, in nanoseconds on any clock. One that has MVD_NO_TIME is sent with the wall
 * clock's time. */
MVD_APP_API void mvd_frame_set_time(mvd_frame* frame, int64_t time);
MVD_APP_API int64_t mvd_frame_get_time(mvd_frame* frame);
/* Of a frame that was read: its place in the stream, in nanoseconds. */
MVD_APP_API int64_t mvd_frame_get_position(mvd_frame* frame);

MVD_APP_API mvd_status mvd_frame_set_data(mvd_frame* frame, const void* data, size_t size);
MVD_APP_API const void* mvd_frame_get_data(mvd_frame* frame, size_t* size);

/* ---- Streams ---- */

typedef struct mvd_stream mvd_stream;

/* Both lists end in NULL, and `options` may be NULL. An option is "name=value", and is a property
 * of mvdenc or mvdsink, or of mvddec or mvdsrc, or one of those in docs/programs.md. */
MVD_APP_API mvd_status mvd_open_sender(const char* const* addresses, const char* const* options,
                                       mvd_stream** stream);
MVD_APP_API mvd_status mvd_open_receiver(const char* address, const char* const* options,
                                         mvd_stream** stream);
/* Changes an option, as far as it can change while playing. */
MVD_APP_API mvd_status mvd_stream_set(mvd_stream* stream, const char* option);
/* As a JSON object, which holds until this thread asks again. */
MVD_APP_API mvd_status mvd_stream_stats(mvd_stream* stream, const char** json);
/* Ends the stream, and says whether all of it was written. Calls that wait give MVD_ENDED. */
MVD_APP_API mvd_status mvd_stream_close(mvd_stream* stream);
/* Closes it too. No other call may be using it. */
MVD_APP_API void mvd_stream_free(mvd_stream* stream);

/* It never waits for the network, but does while the encoder is two frames behind. */
MVD_APP_API mvd_status mvd_stream_write(mvd_stream* sender, mvd_frame* frame);
/* The next frame, which is yours to unref. Of a live stream, it is the newest. */
MVD_APP_API mvd_status mvd_stream_read(mvd_stream* receiver, int timeout, mvd_frame** frame);

/* ---- The way back; see docs/control.md. ---- */

typedef struct mvd_pose mvd_pose;

/* A pose is for one thread at a time. NULL if memory is short. */
MVD_APP_API mvd_pose* mvd_pose_new(void);
MVD_APP_API void mvd_pose_free(mvd_pose* pose);
/* A field, such as "head" or "left-buttons". A place is a 4x4 matrix, by rows. */
MVD_APP_API mvd_status mvd_pose_set(mvd_pose* pose, const char* field, const float* numbers,
                                    size_t count);
/* MVD_NOTHING for one that is not tracked. */
MVD_APP_API mvd_status mvd_pose_get(const mvd_pose* pose, const char* field, const float** numbers,
                                    size_t* count);
/* The time of the frame that the viewer was being shown. */
MVD_APP_API void mvd_pose_set_frame_time(mvd_pose* pose, int64_t time);
MVD_APP_API int64_t mvd_pose_get_frame_time(const mvd_pose* pose);

/* The first call of any of these four asks for control, or claims it, unless the option `control`
 * has been given. A receiver needs no control to take messages, and claims none for that. */

/* Fills in the newest pose. MVD_NOTHING means that poses have stopped, or not begun. With a
 * timeout, it waits for one that it has not given before. */
MVD_APP_API mvd_status mvd_stream_receive_pose(mvd_stream* sender, int timeout, mvd_pose* pose);
/* MVD_NOTHING while control has not been granted, and an error once it has been turned down. */
MVD_APP_API mvd_status mvd_stream_send_pose(mvd_stream* receiver, const mvd_pose* pose);
/* A sender's goes to every viewer, and gives MVD_NOTHING if none can take it. A receiver waits up
 * to three seconds for control, and then gives MVD_NOTHING. */
MVD_APP_API mvd_status mvd_stream_send_message(mvd_stream* stream, const void* data, size_t size);
/* `data` has room for MVD_MAX_MESSAGE bytes. */
MVD_APP_API mvd_status mvd_stream_receive_message(mvd_stream* stream, int timeout, void* data,
                                                  size_t* size);

#ifdef __cplusplus
}
#endif

#endif
