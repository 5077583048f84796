#include "server/assets.h"

#include "core/base/memory.h"

/* Global, because link-time optimization may move the users of a symbol into another object. */
#define LABEL(symbol) ".globl " #symbol "\n.hidden " #symbol "\n" #symbol ":\n"

/* Puts a file's bytes between `symbol` and `symbol`_end. The Makefile finds the paths in the lines that use this. */
#define EMBED(symbol, path)                                                                                     \
    __asm__(".pushsection .rodata\n" LABEL(symbol) ".incbin \"" path "\"\n" LABEL(symbol##_end) ".popsection"); \
    extern const char(symbol)[] __attribute__((visibility("hidden"))),                                          \
        symbol##_end[] __attribute__((visibility("hidden")))

EMBED(sdx_asset_openapi, "proto/openapi.json");
EMBED(sdx_asset_index_html, "server/web/index.html");
EMBED(sdx_asset_icon_svg, "server/web/icon.svg");
EMBED(sdx_asset_style_css, "server/web/style.css");
EMBED(sdx_asset_uplot_css, "server/web/vendor/uPlot.min.css");
EMBED(sdx_asset_uplot_js, "server/web/vendor/uPlot.esm.js");
EMBED(sdx_asset_address_js, "server/web/address.js");
EMBED(sdx_asset_api_js, "server/web/api.js");
EMBED(sdx_asset_controls_js, "server/web/controls.js");
EMBED(sdx_asset_dom_js, "server/web/dom.js");
EMBED(sdx_asset_example_js, "server/web/example.js");
EMBED(sdx_asset_gestures_js, "server/web/gestures.js");
EMBED(sdx_asset_imports_js, "server/web/imports.js");
EMBED(sdx_asset_library_js, "server/web/library.js");
EMBED(sdx_asset_live_js, "server/web/live.js");
EMBED(sdx_asset_main_js, "server/web/main.js");
EMBED(sdx_asset_notes_js, "server/web/notes.js");
EMBED(sdx_asset_overlay_js, "server/web/overlay.js");
EMBED(sdx_asset_overview_js, "server/web/overview.js");
EMBED(sdx_asset_painters_js, "server/web/painters.js");
EMBED(sdx_asset_parts_js, "server/web/parts.js");
EMBED(sdx_asset_query_js, "server/web/query.js");
EMBED(sdx_asset_results_js, "server/web/results.js");
EMBED(sdx_asset_series_js, "server/web/series.js");
EMBED(sdx_asset_shapedex_js, "clients/js/shapedex.js");
EMBED(sdx_asset_sketch_js, "server/web/sketch.js");
EMBED(sdx_asset_tile_js, "server/web/tile.js");
EMBED(sdx_asset_values_js, "server/web/values.js");
EMBED(sdx_asset_watches_js, "server/web/watches.js");

#define HTML "text/html; charset=utf-8"
#define CSS "text/css; charset=utf-8"
#define SCRIPT "text/javascript; charset=utf-8"
#define BYTES(symbol) symbol, symbol##_end

static const struct {
    const char *name, *type, *start, *end;
} ASSETS[] = {
    {"openapi.json", "application/json", BYTES(sdx_asset_openapi)},
    {"index.html", HTML, BYTES(sdx_asset_index_html)},
    {"icon.svg", "image/svg+xml", BYTES(sdx_asset_icon_svg)},
    {"style.css", CSS, BYTES(sdx_asset_style_css)},
    {"vendor/uPlot.min.css", CSS, BYTES(sdx_asset_uplot_css)},
    {"vendor/uPlot.esm.js", SCRIPT, BYTES(sdx_asset_uplot_js)},
    {"address.js", SCRIPT, BYTES(sdx_asset_address_js)},
    {"api.js", SCRIPT, BYTES(sdx_asset_api_js)},
    {"controls.js", SCRIPT, BYTES(sdx_asset_controls_js)},
    {"dom.js", SCRIPT, BYTES(sdx_asset_dom_js)},
    {"example.js", SCRIPT, BYTES(sdx_asset_example_js)},
    {"gestures.js", SCRIPT, BYTES(sdx_asset_gestures_js)},
    {"imports.js", SCRIPT, BYTES(sdx_asset_imports_js)},
    {"library.js", SCRIPT, BYTES(sdx_asset_library_js)},
    {"live.js", SCRIPT, BYTES(sdx_asset_live_js)},
    {"main.js", SCRIPT, BYTES(sdx_asset_main_js)},
    {"notes.js", SCRIPT, BYTES(sdx_asset_notes_js)},
    {"overlay.js", SCRIPT, BYTES(sdx_asset_overlay_js)},
    {"overview.js", SCRIPT, BYTES(sdx_asset_overview_js)},
    {"painters.js", SCRIPT, BYTES(sdx_asset_painters_js)},
    {"parts.js", SCRIPT, BYTES(sdx_asset_parts_js)},
    {"query.js", SCRIPT, BYTES(sdx_asset_query_js)},
    {"results.js", SCRIPT, BYTES(sdx_asset_results_js)},
    {"series.js", SCRIPT, BYTES(sdx_asset_series_js)},
    {"shapedex.js", SCRIPT, BYTES(sdx_asset_shapedex_js)},
    {"sketch.js", SCRIPT, BYTES(sdx_asset_sketch_js)},
    {"tile.js", SCRIPT, BYTES(sdx_asset_tile_js)},
    {"values.js", SCRIPT, BYTES(sdx_asset_values_js)},
    {"watches.js", SCRIPT, BYTES(sdx_asset_watches_js)},
};

/* An operation is named for the file that it gives by default. */
static bool give_asset(const sdx_operation *operation, sdx_call *call, sdx_error *error) {
    sdx_span name = call->id.size ? call->id : sdx_span_of(operation->name);
    sdx_response *response = &call->response;
    for (size_t i = 0; i < SDX_COUNT(ASSETS); i++) {
        if (sdx_span_is(name, ASSETS[i].name)) {
            response->type = ASSETS[i].type;
            sdx_buffer_append(&response->body, ASSETS[i].start, (uintptr_t)ASSETS[i].end - (uintptr_t)ASSETS[i].start);
            return true;
        }
    }
    return sdx_fail(error, SDX_NO_ROUTE, "the server has no file named \"%.*s\"", SDX_SPAN_ARGS(name));
}

const sdx_operation sdx_openapi_operation = {"openapi.json", SDX_QUICK, .handle = give_asset};
const sdx_operation sdx_web_operation = {"index.html", SDX_QUICK, .handle = give_asset};
