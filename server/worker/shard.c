#include "server/worker/shard.h"

#include <stdlib.h>
#include <string.h>

#include "server/model/bundle.h"
#include "server/process/log.h"
#include "server/risk/evaluate/refit.h"
#include "server/risk/evaluate/sharing.h"

bool tw_ticket_read(const char *text, tw_ticket *ticket) {
    char words[2][33];
    if (!text || sscanf(text, "%32[0-9a-f] %9[0-9] %32s %32s %32s", words[0], words[1], ticket->model.text,
                        ticket->plan.text, ticket->kind.text) != 5)
        return false;
    snprintf(ticket->subject, sizeof ticket->subject, TW_JOB_SUBJECT, words[0]);
    ticket->shard = strtoul(words[1], NULL, 10);
    return true;
}

static tw_status open_plan(const tw_built_model *model, const char *plan, const tw_runner *runner,
                           tw_shards *shards, tw_error *error) {
    tw_query *query = TW_NEW(tw_json_arena(), tw_query, 1);
    tw_division sent;
    TW_CHECK_MEMORY(tw_json_arena(), error);
    TW_TRY(tw_read_division(model, plan, query, &sent, error));
    return sent.run ? tw_open_simulation(query, &sent, runner, shards, error)
                    : tw_open_refits(query, &sent, shards, error);
}

/* Frees the question, and appends the reply to `answer`; with that NULL, the reply must be "yes". */
static tw_status ask(const tw_broker *broker, const tw_ticket *ticket, tw_bytes *question,
                     int64_t milliseconds, tw_bytes *answer, tw_error *error) {
    natsMsg *reply = NULL;
    tw_link *link = tw_link_hold(broker->keeper);
    natsStatus status = question->failed ? NATS_NO_MEMORY : NATS_CONNECTION_DISCONNECTED;
    if (link && !question->failed)
        status = natsConnection_Request(&reply, link->connection, ticket->subject, question->data,
                                        (int)question->length, milliseconds);
    tw_link_release(link);
    const bool refused =
        status == NATS_NO_RESPONDERS || (status == NATS_OK && !answer && natsMsg_GetDataLength(reply) != 3);
    if (status == NATS_OK && answer && natsMsg_GetDataLength(reply) > 0)
        tw_bytes_append(answer, natsMsg_GetData(reply), (size_t)natsMsg_GetDataLength(reply));
    natsMsg_Destroy(reply);
    tw_bytes_free(question);
    if (refused)
        return TW_FAIL(error, TW_CANCELLED, "cancelled", "it is no longer wanted");
    return status == NATS_OK ? TW_OK
                             : TW_FAIL(error, TW_UNAVAILABLE, "no_answer", "the service did not answer: %s",
                                       natsStatus_GetText(status));
}

tw_status tw_shard_beat(const tw_broker *broker, const tw_ticket *ticket, double fraction, tw_error *error) {
    tw_bytes question = {0};
    tw_bytes_format(&question, "beat %zu %.3f", ticket->shard, fraction);
    return ask(broker, ticket, &question, 1000, NULL, error);
}

static tw_status fetch(const tw_broker *broker, const tw_ticket *ticket, const char *what, tw_bytes *text,
                       tw_error *error) {
    for (size_t before = SIZE_MAX; text->length != before;) {
        tw_bytes question = {0};
        before = text->length;
        tw_bytes_format(&question, "%s %zu", what, before);
        TW_TRY(ask(broker, ticket, &question, 10000, text, error));
    }
    return text->failed || !text->data ? TW_OUT_OF_MEMORY(error) : TW_OK;
}

static tw_status hand_in(const tw_broker *broker, const tw_ticket *ticket, const tw_bytes *result,
                         tw_error *error) {
    const size_t piece = tw_broker_piece(broker);
    for (size_t offset = 0; offset < result->length; offset += piece) {
        tw_bytes question = {0};
        tw_bytes_format(&question, "result %zu %zu %zu\n", ticket->shard, offset, result->length);
        tw_bytes_append(&question, result->data + offset,
                        result->length - offset < piece ? result->length - offset : piece);
        TW_TRY(ask(broker, ticket, &question, 10000, NULL, error));
    }
    return TW_OK;
}

void tw_slot_clear(tw_worker_slot *slot) {
    tw_arena_free(&slot->plan_arena);
    tw_arena_free(&slot->model_arena);
    *slot = (tw_worker_slot){0};
}

static tw_status prepare(const tw_broker *broker, const tw_ticket *ticket, tw_worker_slot *slot,
                         const tw_runner *runner, tw_bytes *text, tw_error *error) {
    if (strcmp(slot->model_hash.text, ticket->model.text) != 0) {
        tw_slot_clear(slot);
        tw_json_use(&slot->model_arena);
        TW_TRY(fetch(broker, ticket, "model", text, error));
        TW_TRY(tw_model_unpack(text->data, &slot->model, error));
        slot->model_hash = slot->model.fingerprint;
    }
    if (strcmp(slot->plan_hash.text, ticket->plan.text) != 0) {
        const tw_runner quiet = tw_runner_part(runner, 0, 0);
        slot->plan_hash = (tw_hash){0};
        tw_arena_free(&slot->plan_arena);
        slot->plan_arena = (tw_arena){0};
        tw_json_use(&slot->plan_arena);
        tw_bytes_free(text);
        TW_TRY(fetch(broker, ticket, "plan", text, error));
        TW_TRY(open_plan(&slot->model, text->data, &quiet, &slot->shards, error));
        slot->plan_hash = tw_hash_of(text->data, text->length);
    }
    slot->used = tw_seconds();
    if (strcmp(slot->model_hash.text, ticket->model.text) != 0 ||
        strcmp(slot->plan_hash.text, ticket->plan.text) != 0 || ticket->shard >= slot->shards.count)
        return TW_FAIL(error, TW_FAILED, "damaged_plan", "the model or the plan does not match its ticket");
    return TW_OK;
}

tw_status tw_shard_run(const tw_broker *broker, const tw_ticket *ticket,
                       tw_worker_slot slots[TW_WORKER_SLOTS], const tw_runner *runner, tw_error *error) {
    tw_worker_slot *slot = slots;
    for (tw_worker_slot *other = slots;
         other < slots + TW_WORKER_SLOTS && strcmp(slot->model_hash.text, ticket->model.text) != 0; other++)
        slot = other->used < slot->used || strcmp(other->model_hash.text, ticket->model.text) == 0 ? other
                                                                                                   : slot;
    tw_bytes bytes = {0};
    tw_status status =
        strcmp(ticket->kind.text, broker->kind.text) == 0
            ? tw_shard_beat(broker, ticket, 0, error)
            : TW_FAIL(error, TW_CONFLICT, "other_engine", "declined: it is for another engine");
    status = status == TW_OK ? prepare(broker, ticket, slot, runner, &bytes, error) : status;
    tw_json_use(NULL);
    tw_bytes_free(&bytes);
    status = status == TW_OK ? slot->shards.run(slot->shards.context, ticket->shard, runner, &bytes, error)
                             : status;
    status = status == TW_OK && bytes.failed ? TW_OUT_OF_MEMORY(error) : status;
    status = status == TW_OK ? hand_in(broker, ticket, &bytes, error) : status;
    tw_bytes_free(&bytes);
    if (status != TW_OK && status != TW_CANCELLED && status != TW_UNAVAILABLE) {
        tw_error unheard;
        tw_bytes_format(&bytes, "failed %zu", ticket->shard);
        ask(broker, ticket, &bytes, 1000, NULL, &unheard);
    }
    return status;
}
