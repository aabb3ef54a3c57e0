/* Names for content: the first 128 bits of its SHA-256, in hexadecimal. */
#ifndef TW_FORMATS_HASH_H
#define TW_FORMATS_HASH_H

#include <sodium.h>

typedef struct {
    char text[33];
} tw_hash;

static inline tw_hash tw_hash_of(const void *data, size_t length) {
    unsigned char digest[crypto_hash_sha256_BYTES];
    tw_hash hash;
    crypto_hash_sha256(digest, data, length);
    sodium_bin2hex(hash.text, sizeof hash.text, digest, sizeof hash.text / 2);
    return hash;
}

#endif
