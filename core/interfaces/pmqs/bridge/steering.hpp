#pragma once

#include "pmqs/bridge/crossing.hpp"
#include "pmqs/oracle.hpp"
#include "pmqs/steering.hpp"

namespace pmqs::bridge {

inline constexpr std::string_view steering_name = "steering/1";
inline constexpr std::string_view incumbent_name = "incumbent/1";
inline constexpr std::string_view model_name = "model/1";

/// Another base of the Oracle behind `self`, or null.
template <class Base>
Base* base_of(void* self) {
  return dynamic_cast<Base*>(&as<Oracle>(self));
}

inline constexpr pmqs_steering_1 steering_table{
    .patience =
        [](void* self, double* passes, const pmqs_sink* error) {
          return guarded(error, [&] { *passes = base_of<Steering>(self)->patience(); });
        },
    .steer =
        [](void* self, pmqs_vector x, pmqs_vector multipliers, int32_t verdict, int32_t* changed,
           const pmqs_sink* error) {
          return guarded(error, [&] {
            *changed = base_of<Steering>(self)->steer(from_c(x), from_c(multipliers),
                                                      static_cast<Verdict>(verdict))
                           ? 1
                           : 0;
          });
        },
    .unmet =
        [](void* self, pmqs_vector x, const pmqs_sink* sentences, const pmqs_sink* error) {
          return guarded(error,
                         [&] { write(sentences, base_of<Steering>(self)->unmet(from_c(x))); });
        }};

inline constexpr pmqs_incumbent_1 incumbent_table{
    .choose_answer = [](void* self, pmqs_buffer x, int32_t converged, const pmqs_sink* sentences,
                        const pmqs_sink* error) {
      return guarded(error, [&] {
        write(sentences, base_of<Incumbent>(self)->choose_answer(from_c(x), converged != 0));
      });
    }};

inline constexpr pmqs_model_1 model_table{
    .describe = [](void* self, const pmqs_sink* json, const pmqs_sink* error) {
      return guarded(error, [&] { write(json, base_of<Model>(self)->describe_model()); });
    }};

class SteeringView final : public Steering {
 public:
  explicit SteeringView(pmqs_object object) : remote_(object, steering_name) {}

  [[nodiscard]] double patience() const override {
    return remote_.fetch<double>(&pmqs_steering_1::patience);
  }
  bool steer(VectorIn x, VectorIn multipliers, Verdict verdict) override {
    return remote_.fetch<std::int32_t>(&pmqs_steering_1::steer, input(x), input(multipliers),
                                       static_cast<std::int32_t>(verdict)) != 0;
  }
  [[nodiscard]] std::string unmet(VectorIn x) const override {
    std::string sentences;
    const pmqs_sink sink = append_to(sentences);
    remote_(&pmqs_steering_1::unmet, input(x), &sink);
    return sentences;
  }

 private:
  Remote<pmqs_steering_1> remote_;
};

class IncumbentView final : public Incumbent {
 public:
  explicit IncumbentView(pmqs_object object) : remote_(object, incumbent_name) {}

  std::string choose_answer(VectorOut x, bool converged) override {
    std::string sentences;
    const pmqs_sink sink = append_to(sentences);
    remote_(&pmqs_incumbent_1::choose_answer, output(x), converged ? 1 : 0, &sink);
    return sentences;
  }

 private:
  Remote<pmqs_incumbent_1> remote_;
};

class ModelView final : public Model {
 public:
  explicit ModelView(pmqs_object object) : remote_(object, model_name) {}

  [[nodiscard]] std::string describe_model() const override {
    std::string json;
    const pmqs_sink sink = append_to(json);
    remote_(&pmqs_model_1::describe, &sink);
    return json;
  }

 private:
  Remote<pmqs_model_1> remote_;
};

}  // namespace pmqs::bridge
