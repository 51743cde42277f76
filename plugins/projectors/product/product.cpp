#include <cmath>
#include <string>
#include <vector>

#include "joined_polyhedra.hpp"
#include "pmqs/export.hpp"

namespace pmqs {
namespace {

class Product final : public Projector {
 public:
  Product(const Options& options, Host& host) {
    const std::vector<Options> listed = options["blocks"].items();
    const Index dimension = host.settings().dimension;
    Index rest = dimension;
    int unsized = 0;
    for (const Options& block : listed) {
      rest -= block.has("size") ? block["size"].integer() : 0;
      unsized += block.has("size") ? 0 : 1;
    }
    if (unsized > 1) {
      options["blocks"].refuse(R"(may leave out the "size" of one block only)");
    }
    if (unsized == 0 ? rest != 0 : rest < 1) {
      options["blocks"].refuse("has sizes that add up to " + std::to_string(dimension - rest) +
                               "; they must cover the " + std::to_string(dimension) +
                               " variables, each block with at least one");
    }
    for (Index start = 0; const Options& block : listed) {
      const Index size = block.has("size") ? block["size"].integer() : rest;
      blocks_.push_back({start, size, &host.create_projector(block["projector"].json(), size)});
      joined_.append(blocks_.back().projector->polyhedron(), size);
      start += size;
    }
  }

  void project(VectorOut point) override {
    for (const auto& [start, size, projector] : blocks_) {
      projector->project(point.segment(start, size));
    }
  }

  [[nodiscard]] double diameter() const override {
    double diameter = 0;
    for (const Block& block : blocks_) {
      diameter = std::hypot(diameter, block.projector->diameter());
    }
    return diameter;
  }

  void differentiate(VectorIn point, VectorIn projected, VectorOut direction) override {
    for (const auto& [start, size, projector] : blocks_) {
      projector->differentiate(point.segment(start, size), projected.segment(start, size),
                               direction.segment(start, size));
    }
  }

  [[nodiscard]] Polyhedron polyhedron() const override { return joined_.view(); }

 private:
  struct Block {
    Index start;
    Index size;
    Projector* projector;
  };

  std::vector<Block> blocks_;
  JoinedPolyhedra joined_;
};

}  // namespace
}  // namespace pmqs

PMQS_EXPORT(pmqs::Product)
