/* The files in a body: itself, those of a form, or those of a zip archive, which a form may hold in turn. */
#ifndef TW_FORMATS_FILES_H
#define TW_FORMATS_FILES_H

#include "server/formats/envelope.h"

#define TW_MOST_FILES 20000

typedef struct {
    const char *pattern; /* as the shell's, for the names of the files to take; NULL for all */
    tw_budget *budget;
    tw_warnings *warnings;
    /* The bytes of the file last only for the call. */
    tw_status (*take)(void *context, tw_file file, tw_error *error);
    void *context;
} tw_file_visitor;

/* Takes at least one file, or fails. */
tw_status tw_visit_files(tw_text body, const tw_file_visitor *visitor, tw_error *error);

/* The last part of a path. */
const char *tw_base_name(const char *path);

#endif
