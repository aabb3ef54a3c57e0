#include "server/store/files.h"

#include <errno.h>
#include <fcntl.h>
#include <libgen.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

tw_status tw_file_failure(const char *verb, const char *path, tw_error *error) {
    return TW_FAIL(error, TW_FAILED, "file_error", "cannot %s %s: %s", verb, path, strerror(errno));
}

int tw_open_folder(const char *path) {
    char copy[PATH_MAX];
    snprintf(copy, sizeof copy, "%s", path);
    return open(dirname(copy), O_RDONLY | O_DIRECTORY | O_CLOEXEC);
}

tw_status tw_draft_begin(const char *path, tw_draft *draft, tw_error *error) {
    snprintf(draft->path, sizeof draft->path, "%s.partial-XXXXXX", path);
    draft->descriptor = mkostemp(draft->path, O_CLOEXEC);
    return draft->descriptor >= 0 ? TW_OK : tw_file_failure("write", path, error);
}

/* What root writes in the service's folder must be readable by the service. */
static int hand_over(int file, int folder) {
    struct stat facts;
    return geteuid() == 0 && fstat(folder, &facts) == 0 && facts.st_uid != 0
               ? fchown(file, facts.st_uid, facts.st_gid)
               : 0;
}

tw_status tw_draft_end(tw_draft *draft, const char *path, tw_status status, tw_error *error) {
    const int folder = tw_open_folder(path);
    if (status == TW_OK &&
        (folder < 0 || hand_over(draft->descriptor, folder) != 0 || fsync(draft->descriptor) != 0 ||
         rename(draft->path, path) != 0 || fsync(folder) != 0))
        status = tw_file_failure("write", path, error);
    if (status != TW_OK)
        unlink(draft->path);
    if (folder >= 0)
        close(folder);
    close(draft->descriptor);
    return status;
}
