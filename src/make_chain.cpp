#include "chain.hpp"
#include "full_chain.hpp"
#include "paper/paper_chain.hpp"

namespace unecho {

std::unique_ptr<Chain> make_chain(const Settings& settings) {
  if (settings.paper) {
    return std::make_unique<PaperChain>(settings);
  }
  return std::make_unique<FullChain>(settings, trained_weights());
}

}  // namespace unecho
