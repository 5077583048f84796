/* Requests that are made from the table of fields, so that a new field is tested without a line of its own. */
#pragma once

#include "proto/request.h"

/* How many samples a field has: at least two, and no two say the same. Requires a field that is no setting. */
size_t field_sample_count(sdx_field field);

/* A request about DNA that gives only this field, read from JSON. The caller frees it. */
sdx_request field_sample(sdx_field_set allowed, sdx_field field, size_t sample);
