// All that a plugin needs: the roles, the host, the helpers and PMQS_EXPORT.
#pragma once

#include "pmqs/algorithm.hpp"
#include "pmqs/batch_hessians.hpp"
#include "pmqs/error.hpp"
#include "pmqs/export.hpp"
#include "pmqs/host.hpp"
#include "pmqs/margin_oracle.hpp"
#include "pmqs/metric.hpp"
#include "pmqs/options.hpp"
#include "pmqs/planning.hpp"
#include "pmqs/random.hpp"
#include "pmqs/residual_metric.hpp"
#include "pmqs/residuals.hpp"
#include "pmqs/simplex.hpp"
#include "pmqs/state.hpp"
#include "pmqs/steering.hpp"
#include "pmqs/symmetric.hpp"
