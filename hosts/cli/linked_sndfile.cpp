// Gives files/ the libsndfile that the program is linked with.
#include <sndfile.h>

#include <cstddef>

#include "sndfile_api.hpp"

namespace unecho::files::sf {

static_assert(sizeof(Info) == sizeof(SF_INFO) &&
              offsetof(Info, sample_rate_hz) == offsetof(SF_INFO, samplerate) &&
              offsetof(Info, channels) == offsetof(SF_INFO, channels) &&
              offsetof(Info, format) == offsetof(SF_INFO, format) &&
              offsetof(Info, seekable) == offsetof(SF_INFO, seekable));
static_assert(sizeof(Callbacks) == sizeof(SF_VIRTUAL_IO) &&
              offsetof(Callbacks, seek) == offsetof(SF_VIRTUAL_IO, seek) &&
              offsetof(Callbacks, read) == offsetof(SF_VIRTUAL_IO, read) &&
              offsetof(Callbacks, write) == offsetof(SF_VIRTUAL_IO, write) &&
              offsetof(Callbacks, tell) == offsetof(SF_VIRTUAL_IO, tell));
static_assert(kRead == SFM_READ && kWrite == SFM_WRITE && kGetLog == SFC_GET_LOG_INFO &&
              kSetAddPeakChunk == SFC_SET_ADD_PEAK_CHUNK && kUnknownFrames == SF_COUNT_MAX);

const Api& api() {
  // NOLINTNEXTLINE(bugprone-macro-parentheses): the argument is a type
#define UNECHO_LINK(name, type) reinterpret_cast<Pointer<type>>(&sf_##name),
  static const Api linked{UNECHO_SNDFILE_FUNCTIONS(UNECHO_LINK)};
#undef UNECHO_LINK
  return linked;
}

}  // namespace unecho::files::sf
