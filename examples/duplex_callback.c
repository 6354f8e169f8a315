/* unecho in C, where one audio callback has both what is played and what is captured.
 *
 *   cc duplex_callback.c $(pkg-config --cflags --libs unecho) -lm
 *
 * A simulated sound card stands in for a real one. */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <unecho/unecho.h>

enum {
  kRateHz = 16000,
  kBlockFrames = kRateHz / 100,
  kCallFrames = 6 * kRateHz,
  kEchoDelayFrames = kRateHz / 20
};

/* Plays bursts of noise, and captures their echo 50 ms later. */
static void simulate_sound_card(int first_frame, int16_t* played, int16_t* mic) {
  static int16_t in_flight[kEchoDelayFrames];
  for (int i = 0; i < kBlockFrames; ++i) {
    const int frame = first_frame + i;
    const int talking = frame % (kRateHz / 2) < kRateHz / 3;
    played[i] = (int16_t)(talking ? rand() % 8001 - 4000 : 0);
    mic[i] = (int16_t)(in_flight[frame % kEchoDelayFrames] / 2 + rand() % 9 - 4);
    in_flight[frame % kEchoDelayFrames] = played[i];
  }
}

static double energy(const int16_t* block) {
  double sum = 0;
  for (int i = 0; i < kBlockFrames; ++i) sum += (double)block[i] * block[i];
  return sum;
}

int main(void) {
  unecho_config config = UNECHO_CONFIG_INIT;
  config.sample_rate_hz = kRateHz;

  unecho_canceller* canceller;
  unecho_error error;
  if (unecho_create(&config, &canceller, &error) != UNECHO_OK) {
    fprintf(stderr, "%s\n", error.message);
    return EXIT_FAILURE;
  }

  double mic_energy = 0;
  double out_energy = 0;
  for (int frame = 0; frame < kCallFrames; frame += kBlockFrames) {
    int16_t played[kBlockFrames], mic[kBlockFrames], out[kBlockFrames];
    simulate_sound_card(frame, played, mic);

    /* All that the audio callback has to do. */
    const unecho_status status =
        unecho_process_i16(canceller, played, kBlockFrames, mic, out, kBlockFrames);
    if (status != UNECHO_OK) {
      fprintf(stderr, "%s\n", unecho_status_message(status));
      unecho_destroy(canceller);
      return EXIT_FAILURE;
    }

    if (frame >= kCallFrames / 2) {
      mic_energy += energy(mic);
      out_energy += energy(out);
    }
  }

  printf("unecho %s, latency %d samples\n", unecho_version(),
         (int)unecho_latency_samples(canceller));
  unecho_stats stats = UNECHO_STATS_INIT;
  if (unecho_get_stats(canceller, &stats) == UNECHO_OK && stats.delay_known) {
    printf("echo delay: %.0f ms\n", stats.delay_ms);
  }
  printf("echo reduction: %.0f dB\n", 10 * log10(mic_energy / out_energy));
  unecho_destroy(canceller);
  return EXIT_SUCCESS;
}
