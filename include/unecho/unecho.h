/* The C API of unecho, an acoustic echo canceller.
 *
 * "far" is what the loudspeaker played, "mic" what the microphone heard, and "out" the local talker
 * without the echo. Channels are interleaved, and lengths are in frames: a frame is one sample of
 * each channel. Float samples have their full scale at 1. Parameters say `far_end`, because
 * windows.h defines `far` as a macro.
 *
 * Later versions add fields only at the end of unecho_config and unecho_stats. `struct_size` tells
 * the library which fields its caller knows, so a compiled program keeps working. */
#ifndef UNECHO_UNECHO_H_
#define UNECHO_UNECHO_H_

#include <stddef.h>
#include <stdint.h>

#include "unecho/export.h"

#ifdef __cplusplus
extern "C" {
#endif

/* The library's version, as "major.minor.patch". */
UNECHO_API const char* unecho_version(void);

/* Outcome of a call: UNECHO_OK, or a negative error. An audio call that fails changes nothing,
 * except with UNECHO_ERROR_QUEUE_FULL. */
typedef int32_t unecho_status;
enum {
  UNECHO_OK = 0,
  UNECHO_ERROR_ARGUMENT = -1,        /* A null pointer, or an impossible size or mode. */
  UNECHO_ERROR_CONFIG = -2,          /* An option is not valid. */
  UNECHO_ERROR_LENGTH_MISMATCH = -3, /* far and mic cover different times. */
  UNECHO_ERROR_CALLBACK = -4,        /* A reader, writer or observer reported a failure. */
  UNECHO_ERROR_MEMORY = -5,
  UNECHO_ERROR_INTERNAL = -6,
  UNECHO_ERROR_QUEUE_FULL = -7 /* unecho_play has kept what fits `queue_s`, and dropped the rest. */
};

/* What a status means, in a few words. Never null. */
UNECHO_API const char* unecho_status_message(unecho_status status);

/* Says what exactly went wrong, such as which option. Null-terminated, and empty on success. */
typedef struct unecho_error {
  char message[256];
} unecho_error;

/* Generated: c_enumerations, from api/definition.toml. */
/* How echo and voice are separated. All but the default are from Cheng et al.'s paper. */
enum {
  /* A learnt loudspeaker curve and a long echo path. */
  UNECHO_METHOD_BILINEAR = 0,
  /* Auxiliary-function independent vector analysis. */
  UNECHO_METHOD_AUXIVA = 1,
  /* Independent low-rank matrix analysis. */
  UNECHO_METHOD_ILRMA = 2,
  /* Natural-gradient independent vector analysis. */
  UNECHO_METHOD_NGIVA = 3,
  /* The state-space model. */
  UNECHO_METHOD_SSM = 4
};

/* How firmly the echo that the filter leaves is turned down. */
enum {
  UNECHO_SUPPRESSION_DEFAULT = 0,
  /* No gain against what subtraction leaves. */
  UNECHO_SUPPRESSION_OFF = 1,
  /* For calls. */
  UNECHO_SUPPRESSION_NORMAL = 2,
  /* Less echo, at some cost to the voice in double talk. */
  UNECHO_SUPPRESSION_STRONG = 3
};
/* End of generated code. */

/* The number zero itself, for an option in which 0 means the default. */
enum { UNECHO_ZERO = -0x7FFFFFFF - 1 };

/* What to cancel, and how. Start from UNECHO_CONFIG_INIT, which is 16 kHz mono. After the first
 * four fields, zero means the default, and anything else turns a switch on. */
/* Generated: c_config, from api/definition.toml. */
typedef struct unecho_config {
  uint32_t struct_size;
  /* The sample rate of mic and out. Default: 16000. Limits: 8000 to 96000. */
  int32_t sample_rate_hz;
  /* The number of microphones. Default: 1. Limits: 1 to 8. */
  int32_t mic_channels;
  /* The number of loudspeakers. Default: 1. Limits: 1 to 8. */
  int32_t far_channels;
  /* The sample rate of far. Default: as mic. Limits: 8000 to 96000. */
  int32_t far_sample_rate_hz;
  /* How echo and voice are separated. Default: bilinear. Limits: bilinear, auxiva, ilrma, ngiva or
   * ssm. */
  int32_t method;
  /* Run the method bare, with the paper's settings. Default: off. Limits: only with auxiva, ilrma,
   * ngiva or ssm. */
  int32_t paper;
  /* How firmly the remaining echo is turned down. Default: normal; off with `paper`. Limits: off,
   * normal or strong; only off with `paper`. */
  int32_t suppression;
  /* Whether `delay_ms` holds a value. */
  int32_t delay_known;
  /* Length of the echo path in hops. Default: by the tail; 8 in the paper's methods; 3 with
   * `paper`. Limits: 1 to 500; at most 500 ms of hops; not with `tail_ms`. */
  int32_t taps;
  /* Terms of the odd power series. Default: 3. Limits: 1 to 8; only with auxiva, ilrma, ngiva or
   * ssm. */
  int32_t order;
  /* The number of bases in ILRMA's source model. Default: 10. Limits: 1 to 64; only with ilrma. */
  int32_t bases;
  /* A known delay of the echo behind far. Default: searched for. Limits: 0 to 10000. */
  double delay_ms;
  /* Length of the echo path that is modelled. Default: 400. Limits: 1 to 500. */
  double tail_ms;
  /* The STFT frame, which sets the latency. Default: 32; 64 with `paper`. Limits: 8 to 256. */
  double frame_ms;
  /* The STFT hop. Default: a quarter frame. Limits: 1 to 128; must divide the frame into 2 to 16
   * parts. */
  double hop_ms;
  /* The forgetting factor. Default: 0.995; 0.99 with `paper`. Limits: 0.8 to 0.99999; only with
   * auxiva or ilrma. */
  double forgetting;
  /* The shape of AuxIVA's source model. Default: 0.4. Limits: 0.01 to 2; only with auxiva. */
  double shape;
  /* How many seconds of far may wait ahead of the loudspeaker. Default: 150. Limits: 0.5 to 600. */
  double queue_s;
  /* Also remove the background noise. Default: off. Limits: not with `paper`. */
  int32_t noise_reduction;
  /* At most 10 ms of latency instead of 32, for more CPU time. Default: off. Limits: only with
   * bilinear; not with `frame_ms` or `hop_ms`. */
  int32_t low_latency;
  /* Combine the microphones into one channel, with a beam that follows the talker. Default: off.
   * Limits: not with `paper`. */
  int32_t beamform;
  /* Bring the voice to an even level. Default: off. Limits: not with `paper`. */
  int32_t gain_control;
} unecho_config;

/* clang-format off */
#define UNECHO_CONFIG_INIT \
  { sizeof(unecho_config), 16000, 1, 1, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0 }
/* clang-format on */
/* End of generated code. */

/* What the canceller has found. With several microphones, a fault at any of them counts.
 * Start from UNECHO_STATS_INIT. Fields that an older library does not know are set to zero. */
/* Generated: c_stats, from api/definition.toml. */
typedef struct unecho_stats {
  uint32_t struct_size;
  /* Whether mic held echo of far when far last played. */
  int32_t echo_present;
  /* Whether echo has been present at any time since the start. */
  int32_t echo_found;
  /* Whether `delay_ms` holds a value. */
  int32_t delay_known;
  /* Delay of the echo behind far, once it is known. */
  double delay_ms;
  /* Clock drift, positive when the loudspeaker's clock is the faster one. */
  double drift_ppm;
  /* How much less echo out holds than mic, in the last seconds without voice. */
  double echo_reduction_db;
  /* NaN, infinite or absurd input samples, which were taken as silence. */
  uint64_t non_finite_samples;
  /* Times that played audio had to be dropped. */
  uint64_t overruns;
  /* Times that capture ran out of played audio. */
  uint64_t underruns;
  /* How much less echo out holds than mic, in all time without voice. */
  double overall_reduction_db;
  /* For how long, of all echo without voice, the echo stayed audible. */
  double echo_left_s;
  /* Whether echo is being cancelled now. */
  int32_t cancelling;
  /* Whether far holds more than silence or hiss now. */
  int32_t far_audible;
  /* Whether the echo has yet to be heard where it is expected. */
  int32_t delay_uncertain;
  /* Whether mic is digital silence now. */
  int32_t mic_muted;
  /* Whether mic is clipping now. */
  int32_t mic_clipping;
  /* Whether a second loudspeaker is heard, at a delay of its own. */
  int32_t second_echo;
  /* From 0 to 1: that the local talker is speaking now. */
  double speech_probability;
  /* For how long echo came before its far signal, and so could not be removed. */
  double echo_early_s;
  /* For how long echo came later than the longest delay, and so could not be removed. */
  double echo_late_s;
  /* For how long a microphone has clipped. */
  double mic_clipped_s;
  /* The microphone whose echo is reduced least, counted from 1. */
  int32_t worst_mic;
  int32_t reserved140;
} unecho_stats;

/* clang-format off */
#define UNECHO_STATS_INIT \
  { sizeof(unecho_stats), 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0 }
/* clang-format on */
/* End of generated code. */

/* Cancels echo in a stream. Only unecho_create allocates, and nothing locks.
 *
 * Use either unecho_process, or unecho_play with unecho_capture. One thread may call unecho_play
 * and the unecho_..._playback functions while another calls unecho_capture, unecho_skip_capture,
 * unecho_get_stats and the unecho_set_... functions. No other calls on one canceller may overlap.
 * Cancellers are independent. A buffer of no frames may be null. */
typedef struct unecho_canceller unecho_canceller;

/* Sets `*canceller`, to null on failure. `error` may be null. */
UNECHO_API unecho_status unecho_create(const unecho_config* config, unecho_canceller** canceller,
                                       unecho_error* error);

/* Does nothing with null. */
UNECHO_API void unecho_destroy(unecho_canceller* canceller);

/* Takes far and mic for one stretch of time, of any length. `out` has `mic_frames` frames, of one
 * channel with `beamform`, and may be the same as `mic`. The output does not depend on how the
 * stream is cut into blocks. */
UNECHO_API unecho_status unecho_process_f32(unecho_canceller* canceller, const float* far_end,
                                            size_t far_frames, const float* mic, float* out,
                                            size_t mic_frames);
UNECHO_API unecho_status unecho_process_i16(unecho_canceller* canceller, const int16_t* far_end,
                                            size_t far_frames, const int16_t* mic, int16_t* out,
                                            size_t mic_frames);

/* Hands over audio as it goes to the loudspeaker, or up to `queue_s` ahead of it. */
UNECHO_API unecho_status unecho_play_f32(unecho_canceller* canceller, const float* far_end,
                                         size_t frames);
UNECHO_API unecho_status unecho_play_i16(unecho_canceller* canceller, const int16_t* far_end,
                                         size_t frames);

/* Discards what unecho_play was given and the loudspeaker has not played yet. */
UNECHO_API unecho_status unecho_clear_playback(unecho_canceller* canceller);

/* Say that the loudspeaker stops taking what unecho_play was given, and that it goes on from there.
 * Pauses do not nest, and a clear does not end one. unecho_process ignores all three calls. */
UNECHO_API unecho_status unecho_pause_playback(unecho_canceller* canceller);
UNECHO_API unecho_status unecho_resume_playback(unecho_canceller* canceller);

/* Cancels the echo of what unecho_play was given. `out` may be the same as `mic`. */
UNECHO_API unecho_status unecho_capture_f32(unecho_canceller* canceller, const float* mic,
                                            float* out, size_t frames);
UNECHO_API unecho_status unecho_capture_i16(unecho_canceller* canceller, const int16_t* mic,
                                            int16_t* out, size_t frames);

/* Says that so many frames of mic were lost before the next unecho_capture. They give no output.
 * It has no effect on unecho_process. A count above INT32_MAX is refused. */
UNECHO_API unecho_status unecho_skip_capture(unecho_canceller* canceller, size_t frames);

/* Change an option during a call, without a click. UNECHO_ERROR_CONFIG means that nothing changed:
 * `suppression` is no UNECHO_SUPPRESSION_..., or `paper` runs no suppressor to turn on. */
UNECHO_API unecho_status unecho_set_suppression(unecho_canceller* canceller, int32_t suppression);
UNECHO_API unecho_status unecho_set_noise_reduction(unecho_canceller* canceller, int32_t enabled);

/* How far out lags mic, in samples of one channel. It never changes. Negative for null. */
UNECHO_API int32_t unecho_latency_samples(const unecho_canceller* canceller);

UNECHO_API unecho_status unecho_get_stats(const unecho_canceller* canceller, unecho_stats* stats);

/* Forgets everything, as if newly made with the options that it has now. */
UNECHO_API unecho_status unecho_reset(unecho_canceller* canceller);

/* A track of a recording. `read` fills `samples` with up to `frames` frames from `first_frame` on.
 * It returns how many it gave, which is fewer only at the track's end, or -1 on failure. */
typedef struct unecho_reader {
  int64_t (*read)(void* user, int64_t first_frame, float* samples, size_t frames);
  void* user;
} unecho_reader;

/* Takes the next frames of the output. `write` returns 0, or anything else on failure. */
typedef struct unecho_writer {
  int (*write)(void* user, const float* samples, size_t frames);
  void* user;
} unecho_writer;

enum {
  UNECHO_MODE_CAUSAL = 0,  /* As a live call would. Each track is read once, in order. */
  UNECHO_MODE_OFFLINE = 1, /* Finds an offset of up to 10 s, and is converged from the start. */
  UNECHO_MODE_AUTO = 2 /* For whole tracks: offline, but causal with `paper` or `low_latency`. */
};

/* Cancels the echo in a whole recording, in constant memory. The output has mic's length and lines
 * up with it. `stats` and `error` may be null. */
UNECHO_API unecho_status unecho_cancel_recording(const unecho_config* config,
                                                 const unecho_reader* far_end,
                                                 const unecho_reader* mic, const unecho_writer* out,
                                                 int32_t mode, unecho_stats* stats,
                                                 unecho_error* error);

/* Takes the statistics after each write, with the number of frames written so far. `observe`
 * returns 0, or anything else on failure. */
typedef struct unecho_observer {
  int (*observe)(void* user, int64_t frames, const unecho_stats* stats);
  void* user;
} unecho_observer;

/* unecho_cancel_recording with an observer, which may be null. The observer is shown the caller's
 * own `stats`, which must then not be null. */
UNECHO_API unecho_status unecho_cancel_recording_observed(const unecho_config* config,
                                                          const unecho_reader* far_end,
                                                          const unecho_reader* mic,
                                                          const unecho_writer* out, int32_t mode,
                                                          const unecho_observer* observer,
                                                          unecho_stats* stats, unecho_error* error);

#ifdef __cplusplus
}
#endif

#endif /* UNECHO_UNECHO_H_ */
