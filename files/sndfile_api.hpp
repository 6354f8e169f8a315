// The part of libsndfile's binary interface that is used here. It is declared again so that the
// Python package builds without libsndfile. hosts/cli/linked_sndfile.cpp checks it against the
// original.
#pragma once

#include <cstdint>

namespace unecho::files::sf {

// A format is a container, a subtype and a byte order, joined with |.
inline constexpr int kContainerMask = 0x0FFF0000;
inline constexpr int kWav = 0x010000;
inline constexpr int kAiff = 0x020000;
inline constexpr int kAu = 0x030000;
inline constexpr int kRaw = 0x040000;
inline constexpr int kNist = 0x070000;
inline constexpr int kVoc = 0x080000;
inline constexpr int kW64 = 0x0B0000;
inline constexpr int kMat4 = 0x0C0000;
inline constexpr int kMat5 = 0x0D0000;
inline constexpr int kAvr = 0x120000;
inline constexpr int kFlac = 0x170000;
inline constexpr int kCaf = 0x180000;
inline constexpr int kWve = 0x190000;
inline constexpr int kOgg = 0x200000;
inline constexpr int kMpc2k = 0x210000;
inline constexpr int kRf64 = 0x220000;
inline constexpr int kMpeg = 0x230000;

inline constexpr int kSubtypeMask = 0xFFFF;
inline constexpr int kS8 = 0x01;
inline constexpr int kS16 = 0x02;
inline constexpr int kS24 = 0x03;
inline constexpr int kS32 = 0x04;
inline constexpr int kU8 = 0x05;
inline constexpr int kF32 = 0x06;
inline constexpr int kF64 = 0x07;
inline constexpr int kMulaw = 0x10;
inline constexpr int kAlaw = 0x11;
inline constexpr int kDwvw24 = 0x42;
inline constexpr int kDpcm16 = 0x51;
inline constexpr int kVorbis = 0x60;
inline constexpr int kOpus = 0x64;
inline constexpr int kAlac20 = 0x71;
inline constexpr int kAlac24 = 0x72;
inline constexpr int kAlac32 = 0x73;
inline constexpr int kLayer3 = 0x82;

inline constexpr int kLittleEndian = 0x10000000;
inline constexpr int kBigEndian = 0x20000000;

inline constexpr int kRead = 0x10;
inline constexpr int kWrite = 0x20;
inline constexpr int kGetLog = 0x1001;
inline constexpr int kSetAddPeakChunk = 0x1050;
inline constexpr std::int64_t kUnknownFrames = INT64_MAX;

struct Handle;

struct Info {
  std::int64_t frames = 0;
  int sample_rate_hz = 0;
  int channels = 0;
  int format = 0;
  int sections = 0;
  int seekable = 0;
};

struct Callbacks {
  std::int64_t (*size)(void* user);
  std::int64_t (*seek)(std::int64_t offset, int whence, void* user);
  std::int64_t (*read)(void* bytes, std::int64_t count, void* user);
  std::int64_t (*write)(const void* bytes, std::int64_t count, void* user);
  std::int64_t (*tell)(void* user);
};

/// Calls `X(name, type)` for each function sf_name.
#define UNECHO_SNDFILE_FUNCTIONS(X)                                 \
  X(open_virtual, Handle*(Callbacks*, int, Info*, void*))           \
  X(close, int(Handle*))                                            \
  X(command, int(Handle*, int, void*, int))                         \
  X(error, int(Handle*))                                            \
  X(error_number, const char*(int))                                 \
  X(strerror, const char*(Handle*))                                 \
  X(format_check, int(const Info*))                                 \
  X(seek, std::int64_t(Handle*, std::int64_t, int))                 \
  X(readf_float, std::int64_t(Handle*, float*, std::int64_t))       \
  X(write_float, std::int64_t(Handle*, const float*, std::int64_t)) \
  X(write_int, std::int64_t(Handle*, const int*, std::int64_t))

template <typename Function>
using Pointer = Function*;

struct Api {
#define UNECHO_DECLARE(name, type) Pointer<type> name;  // NOLINT(bugprone-macro-parentheses)
  UNECHO_SNDFILE_FUNCTIONS(UNECHO_DECLARE)
#undef UNECHO_DECLARE
};

/// Each front end defines this. The command links libsndfile, and Python borrows soundfile's.
const Api& api();

}  // namespace unecho::files::sf
