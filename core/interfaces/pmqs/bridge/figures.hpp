#pragma once

#include "pmqs/bridge/steering.hpp"

namespace pmqs::bridge {

inline constexpr std::string_view figures_name = "figures/1";

inline constexpr pmqs_figures_1 figures_table{
    .list = [](void* self, pmqs_vector x, const pmqs_figure_sink* sink, const pmqs_sink* error) {
      return guarded(error, [&] {
        for (const Figure& figure : base_of<Figures>(self)->figures(from_c(x))) {
          call(sink->write, sink->self, to_c(figure.section), to_c(figure.name), figure.value);
        }
      });
    }};

class FiguresView final : public Figures {
 public:
  explicit FiguresView(pmqs_object object) : remote_(object, figures_name) {}

  [[nodiscard]] std::vector<Figure> figures(VectorIn x) const override {
    std::vector<Figure> list;
    const pmqs_figure_sink sink{
        &list,
        [](void* self, pmqs_text section, pmqs_text name, double value, const pmqs_sink* error) {
          return guarded(error, [&] {
            as<std::vector<Figure>>(self).push_back(
                {std::string(from_c(section)), std::string(from_c(name)), value});
          });
        }};
    remote_(&pmqs_figures_1::list, input(x), &sink);
    return list;
  }

 private:
  Remote<pmqs_figures_1> remote_;
};

}  // namespace pmqs::bridge
