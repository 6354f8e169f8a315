/* The native peer of the tests and the benchmark. It cancels raw float files in blocks of 10 ms,
 * and prints the CPU seconds that this took. */
#include <stdio.h>
#include <stdlib.h>
#include <time.h>

#include "unecho/unecho.h"

static void require(int holds, const char* problem) {
  if (!holds) {
    fprintf(stderr, "native: %s\n", problem);
    exit(1);
  }
}

static float* read_all(const char* path, size_t* count) {
  FILE* file = fopen(path, "rb");
  require(file != NULL && fseek(file, 0, SEEK_END) == 0, path);
  *count = (size_t)ftell(file) / sizeof(float);
  rewind(file);
  float* samples = malloc(*count * sizeof(float));
  require(samples != NULL && fread(samples, sizeof(float), *count, file) == *count, path);
  fclose(file);
  return samples;
}

int main(int argc, char** argv) {
  require(argc == 9, "give FAR MIC OUT RATE FAR_RATE MIC_CHANNELS FAR_CHANNELS LOW_LATENCY");
  unecho_config config = UNECHO_CONFIG_INIT;
  config.sample_rate_hz = atoi(argv[4]);
  config.far_sample_rate_hz = atoi(argv[5]);
  config.mic_channels = atoi(argv[6]);
  config.far_channels = atoi(argv[7]);
  config.low_latency = atoi(argv[8]);
  unecho_canceller* canceller = NULL;
  unecho_error error;
  require(unecho_create(&config, &canceller, &error) == UNECHO_OK, error.message);

  size_t far_count = 0;
  size_t mic_count = 0;
  float* far_end = read_all(argv[1], &far_count);
  float* mic = read_all(argv[2], &mic_count);
  const size_t far_frames = (size_t)config.far_sample_rate_hz / 100;
  const size_t mic_frames = (size_t)config.sample_rate_hz / 100;
  const size_t far_block = far_frames * (size_t)config.far_channels;
  const size_t mic_block = mic_frames * (size_t)config.mic_channels;
  require(mic_count % mic_block == 0 && far_count == mic_count / mic_block * far_block,
          "the files must hold the same number of whole blocks");

  const clock_t start = clock();
  for (size_t i = 0; i < mic_count / mic_block; ++i) {
    float* block = mic + i * mic_block;
    const unecho_status status = unecho_process_f32(canceller, far_end + i * far_block, far_frames,
                                                    block, block, mic_frames);
    require(status == UNECHO_OK, unecho_status_message(status));
  }
  printf("%f\n", (double)(clock() - start) / CLOCKS_PER_SEC);

  FILE* out = fopen(argv[3], "wb");
  require(out != NULL && fwrite(mic, sizeof(float), mic_count, out) == mic_count, argv[3]);
  require(fclose(out) == 0, argv[3]);
  unecho_destroy(canceller);
  free(far_end);
  free(mic);
  return 0;
}
