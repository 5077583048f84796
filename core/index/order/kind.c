#include "core/index/order/order.h"

#include "core/index/order/plan.h"

const sdx_index_kind sdx_order = {
    .name = "order",
    .build_memory = sdx_order_build_memory,
    .build = sdx_order_build,
    .open = sdx_order_open,
    .close = sdx_order_close,
    .plan_size = sdx_order_plan_size,
    .plan = sdx_order_make_plan,
    .is_exact = sdx_order_is_exact,
    .find = sdx_order_find,
    .count_suffixes = sdx_order_count_suffixes,
    .locate = sdx_order_locate,
};
