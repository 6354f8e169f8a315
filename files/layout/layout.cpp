#include "layout/layout.hpp"

#include <algorithm>
#include <utility>

namespace unecho::files {
namespace {

/// FLAC's decoder finds a part's end by itself, so only the starts are needed.
Layout flac_layout(const ByteReader& read, std::int64_t file_bytes) {
  using namespace std::string_view_literals;
  const auto starts_at = [&read](std::int64_t offset) {
    return has_at(read, offset, "fLaC\0\0\0\x22"sv) || has_at(read, offset, "fLaC\x80\0\0\x22"sv);
  };
  Layout layout;
  for (std::int64_t start = skip_tags(read, 0); starts_at(start);) {
    std::optional next = start;
    do {
      next = find_text(read, *next + 1, "fLaC");
    } while (next && !starts_at(*next));
    const std::int64_t end = next.value_or(file_bytes);
    layout.parts.push_back({{{start, end - start}}});
    start = end;
  }
  return layout;
}

}  // namespace

Extent literal(const std::string& text) { return {std::nullopt, std::ssize(text), text}; }

std::int64_t Part::bytes() const {
  std::int64_t sum = 0;
  for (const Extent& extent : extents) {
    sum += extent.bytes;
  }
  return sum;
}

ByteReader part_reader(ByteReader read, const Part& part) {
  // Decoders mostly read in order, so the search goes on from the extent of the last call.
  return [read = std::move(read), extents = part.extents, index = std::size_t{0},
          start = std::int64_t{0}](std::int64_t offset, std::span<char> bytes) mutable {
    while (offset < start) {
      start -= extents[--index].bytes;
    }
    std::size_t done = 0;
    while (done < bytes.size() && index < extents.size()) {
      const Extent& extent = extents[index];
      const std::int64_t within = offset + static_cast<std::int64_t>(done) - start;
      if (within >= extent.bytes) {
        start += extents[index++].bytes;
        continue;
      }
      auto wanted = bytes.subspan(done);
      wanted = wanted.first(std::min<std::int64_t>(std::ssize(wanted), extent.bytes - within));
      if (!extent.offset) {
        std::fill(wanted.begin(), wanted.end(), '\0');
        extent.text.copy(wanted.data(), wanted.size(),
                         std::min<std::int64_t>(within, std::ssize(extent.text)));
      } else if (const std::size_t count = read(*extent.offset + within, wanted);
                 count < wanted.size()) {
        return done + count;
      }
      done += wanted.size();
    }
    return done;
  };
}

Layout find_layout(const ByteReader& read, std::int64_t file_bytes) {
  const ByteReader quick = buffered(read);
  for (const auto& find : {sized_layout, ogg_layout, flac_layout}) {
    if (Layout layout = find(quick, file_bytes); !layout.parts.empty()) {
      return layout;
    }
  }
  Layout layout = mpeg_layout(quick, 0, file_bytes);
  return layout.parts.empty() ? Layout{{{{{0, file_bytes}}}}, {}} : layout;
}

}  // namespace unecho::files
