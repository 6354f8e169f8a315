#include "options.hpp"

#include <optional>
#include <stdexcept>
#include <string>

#include "unecho/options.hpp"

namespace unecho::pipewire {

void set_option(Config& config, std::string_view key, std::string_view value) {
  const Option* const option = find_option(key);
  if (option == nullptr || !option->for_users()) {
    throw std::invalid_argument("there is no option \"" + std::string(key) + '"');
  }
  const std::optional<double> number = option->parse(value);
  if (!number) {
    throw std::invalid_argument(std::string(key) + " must be " + option->expected() + ", not \"" +
                                std::string(value) + '"');
  }
  option->set(config, *number);
}

}  // namespace unecho::pipewire
