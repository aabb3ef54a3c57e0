/* Who may call, and how often. The key file is read again whenever it has changed.
 *
 * Keys are needed once there is a key file, on loopback too, where a proxy may stand in front. Nothing that
 * happens to the file, its removal included, opens a running service again. */
#ifndef TW_HTTP_GATE_H
#define TW_HTTP_GATE_H

#include "server/formats/reply.h"
#include "server/process/config.h"

typedef struct tw_gate tw_gate;

/* What a request holds while it is served. Start it zeroed. */
typedef struct {
    struct tw_account *account;
    const char *name;   /* of its key, if it has one */
    const char *reader; /* the same, for a read key */
    bool streaming;
} tw_pass;

/* Close it whether or not this succeeds. */
tw_status tw_gate_open(const tw_config *config, bool loopback, tw_gate **gate, tw_error *error);
void tw_gate_close(tw_gate *gate);

bool tw_gate_needs_keys(tw_gate *gate);

/* Each of these two leaves the reply alone, or makes it the refusal. */
void tw_gate_enter(tw_gate *gate, const char *method, const char *path, const char *authorization,
                   tw_pass *pass, tw_reply *refusal);

/* A stream uses the pool without being a job, so it has a limit of its own. */
void tw_gate_stream(tw_gate *gate, tw_pass *pass, tw_reply *refusal);

void tw_gate_leave(tw_gate *gate, tw_pass *pass);

/* The data and the metrics, as opposed to the probes, the contract and static files. */
bool tw_is_guarded(const char *path);

#endif
