#include "core/formats/common/signatures.h"

#include "core/base/memory.h"
#include "core/formats/common/head.h"
#include "core/formats/common/lines.h"
#include "core/text/ascii.h"

#define DIGITS "0123456789"
#define BASES "ACGTNacgtn"
#define LETTERS "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz"

/* A cell is not empty, has `only` these bytes, and has at least one of `some`. NULL stands for all bytes. */
typedef struct {
    const char *only, *some;
} cell_rule;

static const cell_rule GFF_ROW[] = {
    {0},
    {0},
    {.some = LETTERS},
    {.only = DIGITS},
    {.only = DIGITS},
    {.only = DIGITS ".eE+-"},
    {.only = "+-.?"},
    {.only = ".012"},
    {.some = LETTERS "."},
};
static const cell_rule VCF_ROW[] = {
    {0},
    {.only = DIGITS},
    {0},
    {.only = BASES},
    {.some = BASES ".*<"},
    {.only = DIGITS ".eE+-"},
    {.some = LETTERS "."},
    {.some = LETTERS "."},
};
static const cell_rule SAM_ROW[] = {
    {0},
    {.only = DIGITS},
    {0},
    {.only = DIGITS},
    {.only = DIGITS},
    {DIGITS "MIDNSHP=X*", "MIDNSHP=X*"},
    {0},
    {.only = DIGITS},
    {.only = DIGITS "-"},
    {.only = LETTERS "*=."},
};

static bool is_in(char byte, const char *set) {
    return !set || (byte && strchr(set, byte));
}

/* Whether the first line that is no comment starts with such cells, between tabs. */
static bool starts_with_row(sdx_span head, char comment, const cell_rule *rules, size_t count) {
    sdx_span line = sdx_head_first_line(sdx_skip_comments(head, comment));
    for (size_t i = 0, at = 0; i < count; i++, at++) {
        bool has_some = false;
        for (; at < line.size && line.data[at] != '\t'; at++) {
            if (!is_in(line.data[at], rules[i].only))
                return false;
            has_some = has_some || is_in(line.data[at], rules[i].some);
        }
        if (!has_some)
            return false;
    }
    return true;
}

static bool opens_with(sdx_span head, const char *start) {
    return sdx_head_starts_with(sdx_skip_space(head), sdx_span_of(start));
}

static bool has_line(sdx_span head, const char *start) {
    const char *end = head.data + head.size;
    for (const char *at = head.data; (at = memmem(at, (size_t)(end - at), start, strlen(start))); at++)
        if (at == head.data || at[-1] == '\n' || at[-1] == '\r')
            return true;
    return false;
}

bool sdx_head_is_gff(sdx_span head) {
    return opens_with(head, "##gff-version") || starts_with_row(head, '#', GFF_ROW, SDX_COUNT(GFF_ROW));
}

static bool is_vcf(sdx_span head) {
    return opens_with(head, "##fileformat=VCF") || has_line(head, "#CHROM\tPOS\tID\tREF") ||
           starts_with_row(head, '#', VCF_ROW, SDX_COUNT(VCF_ROW));
}

static bool is_sam(sdx_span head) {
    return opens_with(head, "@HD\tVN:") || opens_with(head, "@SQ\tSN:") || opens_with(head, "@RG\tID:") ||
           opens_with(head, "@PG\tID:") || starts_with_row(head, '@', SAM_ROW, SDX_COUNT(SAM_ROW));
}

static bool is_alignment(sdx_span head) {
    return opens_with(head, "CLUSTAL ") || opens_with(head, "# STOCKHOLM 1") || opens_with(head, "#NEXUS");
}

/* A book of tunes may start with any prose. */
static bool is_abc(sdx_span head) {
    return opens_with(head, "%abc") || (has_line(head, "X:") && has_line(head, "K:"));
}

static bool is_kern(sdx_span head) {
    sdx_span spines = sdx_head_first_line(sdx_skip_comments(head, '!'));
    return opens_with(spines, "**") && sdx_head_contains(spines, "**kern");
}

static bool is_music_xml(sdx_span head) {
    return opens_with(head, "<") &&
           (sdx_head_contains(head, "<score-partwise") || sdx_head_contains(head, "<score-timewise"));
}

static const struct {
    bool (*fits)(sdx_span head);
    const char *advice;
} LOOKALIKES[] = {
    {is_vcf, "VCF, which has variants and no sequences: apply it to its reference with `bcftools consensus`, and "
             "import the FASTA file that this gives"},
    {is_sam, "SAM: convert it with `samtools fasta`"},
    {is_alignment, "an alignment in Clustal, Stockholm or NEXUS format: export it as FASTA"},
    {is_abc, "music in ABC notation: turn it into MIDI with `abc2midi FILE -o tune.mid`"},
    {is_kern, "music in Humdrum's kern: turn it into MIDI with `hum2mid FILE -o tune.mid`"},
    {is_music_xml, "MusicXML: turn it into MIDI with MuseScore, as in `mscore -o tune.mid FILE`"},
};

const char *sdx_lookalike_advice(sdx_span head) {
    for (size_t i = 0; head.size && i < SDX_COUNT(LOOKALIKES); i++)
        if (LOOKALIKES[i].fits(head))
            return LOOKALIKES[i].advice;
    return NULL;
}
