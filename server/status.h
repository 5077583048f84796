/* What a server says about itself and its cluster: /healthz, /readyz and /v1/cluster. */
#pragma once

#include "service/operation.h"

extern const sdx_operation sdx_health_operation, sdx_readiness_operation, sdx_cluster_operation;
