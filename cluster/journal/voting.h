/* Asking all copies of the stream, and not only its leader, for the first log message from a sequence on. */
#pragma once

#include "cluster/journal/journal_internal.h"

/* The one that most of them have. Fails with SDX_DAMAGED if those that answer are divided. */
bool sdx_copies_vote(sdx_journal *journal, uint64_t from, sdx_stored_message *message, sdx_error *error);

/* Another than `usual` if any copy has one, and else that. */
bool sdx_copies_seek_rival(sdx_journal *journal, uint64_t from, const sdx_stored_message *usual,
                           sdx_stored_message *message, sdx_error *error);
