#include "chain.hpp"
#include "paper_chain.hpp"

namespace unecho {

std::unique_ptr<Chain> make_chain(const Settings& settings) {
  Settings bare = settings;
  if (bare.method == Method::kBilinear) {
    bare.method = Method::kAuxIva;
  }
  return std::make_unique<PaperChain>(bare);
}

}  // namespace unecho
