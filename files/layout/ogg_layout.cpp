// Splits a chained Ogg file into its links (RFC 3533).
#include <map>

#include "layout/layout.hpp"

namespace unecho::files {
namespace {

constexpr std::string_view kPageStart("OggS\0", 5);

struct OggPage {
  std::int64_t end;
  std::int64_t stream;
  std::int64_t number;
  bool is_first;
  bool is_last;
};

/// Nothing unless all of the page is there.
std::optional<OggPage> ogg_page_at(const ByteReader& read, std::int64_t offset,
                                   std::int64_t file_bytes) {
  constexpr int kHeaderBytes = 27;
  const std::string header = bytes_at(read, offset, kHeaderBytes);
  if (std::ssize(header) < kHeaderBytes) {
    return std::nullopt;
  }
  const int segments = static_cast<unsigned char>(header.back());
  std::int64_t end = offset + kHeaderBytes + segments;
  for (const char bytes : bytes_at(read, offset + kHeaderBytes, segments)) {
    end += static_cast<unsigned char>(bytes);
  }
  // A page that was cut short seems to reach into the file that was joined to it.
  if (end > file_bytes || (!has_at(read, end, kPageStart) &&
                           find_text(read, offset + 1, kPageStart).value_or(end) < end)) {
    return std::nullopt;
  }
  return OggPage{end, from_little_endian(header.substr(14, 4)),
                 from_little_endian(header.substr(18, 4)), (header[5] & 2) != 0,
                 (header[5] & 4) != 0};
}

}  // namespace

Layout ogg_layout(const ByteReader& read, std::int64_t file_bytes) {
  Layout layout;
  std::optional offset = skip_tags(read, 0);
  if (!has_at(read, *offset, kPageStart)) {
    return layout;
  }
  std::map<std::int64_t, std::int64_t> next_numbers;  // of the streams that have not ended
  const auto end_link = [&] {
    if (!next_numbers.empty()) {
      layout.flaws.insert(Flaw::kCutShort);
    }
    next_numbers.clear();
  };
  bool among_first_pages = false;
  std::int64_t link_start = 0;
  while (offset) {
    const auto page = ogg_page_at(read, *offset, file_bytes);
    if (!page) {
      offset = find_text(read, *offset + 1, kPageStart);
      layout.flaws.insert(offset ? Flaw::kDamaged : Flaw::kCutShort);
      continue;
    }
    if (layout.parts.empty() || (page->is_first && !among_first_pages)) {
      end_link();
      layout.parts.emplace_back();
      link_start = *offset;
    }
    // Live streams leave out pages after their headers, so a gap there is no damage.
    const auto expected = next_numbers.find(page->stream);
    constexpr int kMostHeaderPages = 2;
    if (expected != next_numbers.end() && expected->second > kMostHeaderPages &&
        expected->second != page->number) {
      layout.flaws.insert(Flaw::kDamaged);
    }
    next_numbers[page->stream] = page->number + 1;
    if (page->is_last) {
      next_numbers.erase(page->stream);
    }
    among_first_pages = page->is_first;
    layout.parts.back().extents = {{link_start, page->end - link_start}};
    offset =
        has_at(read, page->end, kPageStart) ? page->end : find_text(read, page->end, kPageStart);
  }
  end_link();
  return layout;
}

}  // namespace unecho::files
