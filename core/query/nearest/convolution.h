/* The products of a pattern with all windows of a chunk, by the fast Fourier transform of FFTW. */
#pragma once

#include "core/query/nearest/searcher.h"

/* One thread's transforms. */
typedef struct sdx_convolution sdx_convolution;

/* For chunks of up to `chunk` values. */
sdx_convolution *sdx_convolution_make(const sdx_target *target, size_t chunk, sdx_error *error);

/* Takes NULL. */
void sdx_convolution_free(sdx_convolution *convolution);

/* Tries the chunk's windows from `from` on whose products do not dismiss them. */
void sdx_convolution_search(sdx_convolution *convolution, sdx_searcher *searcher, size_t from);
