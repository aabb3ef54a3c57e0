#include "server/http/compress.h"

#include <stdlib.h>
#include <zlib.h>

enum {
    LEAST_WORTH_IT = 1024
};

typedef struct {
    z_stream zlib;
    tw_body_stream source;
    bool drained, ended;
    char plain[1 << 16];
} compressor;

/* The fastest level: digits compress little better at any other. */
static bool begin(z_stream *zlib) {
    return deflateInit2(zlib, Z_BEST_SPEED, Z_DEFLATED, 16 + MAX_WBITS, 8, Z_DEFAULT_STRATEGY) == Z_OK;
}

static bool compress_body(tw_bytes *body) {
    z_stream zlib = {.next_in = (Bytef *)body->data, .avail_in = (uInt)body->length};
    if (body->length < LEAST_WORTH_IT || body->length > INT32_MAX || !begin(&zlib))
        return false;
    tw_bytes packed = {0};
    zlib.avail_out = (uInt)deflateBound(&zlib, body->length);
    zlib.next_out = tw_bytes_reserve(&packed, zlib.avail_out) ? (Bytef *)packed.data : NULL;
    const bool done = zlib.next_out && deflate(&zlib, Z_FINISH) == Z_STREAM_END;
    packed.length = zlib.total_out;
    deflateEnd(&zlib);
    tw_bytes_free(done ? body : &packed);
    if (done)
        *body = packed;
    return done;
}

static ssize_t read_compressed(void *context, char *buffer, size_t room) {
    compressor *c = context;
    c->zlib.next_out = (Bytef *)buffer;
    c->zlib.avail_out = (uInt)room;
    while (!c->ended && c->zlib.avail_out == room) {
        if (c->zlib.avail_in == 0 && !c->drained) {
            const ssize_t length = c->source.read(c->source.context, c->plain, sizeof c->plain);
            if (length < 0)
                return -1;
            c->zlib.next_in = (Bytef *)c->plain;
            c->zlib.avail_in = (uInt)length;
            c->drained = length == 0;
        }
        c->ended = deflate(&c->zlib, c->drained ? Z_FINISH : Z_NO_FLUSH) == Z_STREAM_END;
    }
    return (ssize_t)(room - c->zlib.avail_out);
}

static void close_compressed(void *context) {
    compressor *c = context;
    c->source.close(c->source.context);
    deflateEnd(&c->zlib);
    free(c);
}

static bool compress_stream(tw_body_stream *stream) {
    compressor *c = calloc(1, sizeof *c);
    if (!c || !begin(&c->zlib)) {
        free(c);
        return false;
    }
    c->source = *stream;
    *stream = (tw_body_stream){read_compressed, close_compressed, c};
    return true;
}

bool tw_reply_compress(tw_reply *reply) {
    if (reply->body.failed)
        return false;
    return reply->stream.read ? compress_stream(&reply->stream) : compress_body(&reply->body);
}
