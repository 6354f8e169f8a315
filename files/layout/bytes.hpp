// Reading fields of a file by their offset.
#pragma once

#include <cstdint>
#include <functional>
#include <optional>
#include <span>
#include <string>
#include <string_view>

namespace unecho::files {

/// Fills `bytes` from `offset`, and returns how many it gave: fewer than fit only at the end.
using ByteReader = std::function<std::size_t(std::int64_t offset, std::span<char> bytes)>;

/// More than any file or pipe holds, and small enough that sums of a few cannot overflow.
inline constexpr std::int64_t kEndlessBytes = std::int64_t{1} << 60;

/// Makes small reads cheap. It reads ahead, so it is not for pipes.
[[nodiscard]] ByteReader buffered(ByteReader read);

/// Fewer than `count` at the end of the file.
[[nodiscard]] std::string bytes_at(const ByteReader& read, std::int64_t offset, std::int64_t count);

[[nodiscard]] bool has_at(const ByteReader& read, std::int64_t offset, std::string_view text);

/// The first place of `text` from `offset` on.
[[nodiscard]] std::optional<std::int64_t> find_text(const ByteReader& read, std::int64_t offset,
                                                    std::string_view text);

/// Unsigned numbers of up to eight bytes, limited to `kEndlessBytes`.
[[nodiscard]] std::int64_t from_big_endian(std::string_view bytes);
[[nodiscard]] std::int64_t from_little_endian(std::string_view bytes);

[[nodiscard]] std::string big_endian(std::int64_t value, int count);
[[nodiscard]] std::string little_endian(std::int64_t value, int count);

/// The length of the ID3 or APE tag at `offset`, or zero if there is none.
[[nodiscard]] std::int64_t tag_bytes_at(const ByteReader& read, std::int64_t offset);

/// The first offset from `offset` on that is not in a tag.
[[nodiscard]] std::int64_t skip_tags(const ByteReader& read, std::int64_t offset);

}  // namespace unecho::files
