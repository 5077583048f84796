/* The counts and gauges of /metrics. */
#pragma once

#include "cluster/cluster.h"
#include "server/http/router.h"

/* The counts of requests. Any thread may add to them, without a lock. */
typedef struct sdx_metrics sdx_metrics;

/* `cluster` is NULL on one machine. It and the router must outlive the metrics, which are freed with free(). */
sdx_metrics *sdx_metrics_create(const sdx_router *router, sdx_cluster *cluster, sdx_error *error);

/* `route` is NULL if none was found. A status of 0 stands for a request that ended without an answer. */
void sdx_metrics_add(sdx_metrics *metrics, const sdx_route *route, unsigned status, double seconds);

/* The context of its calls is the sdx_metrics. */
extern const sdx_operation sdx_metrics_operation;
