/* BLAKE2s-256 (RFC 7693), with no key, salt or personalisation. */
#ifndef BLAKE2S_H
#define BLAKE2S_H

#include <stddef.h>
#include <stdint.h>

#define BLAKE2S_BYTES 32
#define BLAKE2S_BLOCK 64

struct blake2s {
    uint32_t state[8];
    uint64_t total; /* bytes taken so far */
    uint8_t block[BLAKE2S_BLOCK];
    size_t filled; /* how many of them wait in block */
};

void blake2s_start(struct blake2s *h);
void blake2s_add(struct blake2s *h, const uint8_t *data, size_t len);

/* Writes the first len bytes of the 32-byte digest. */
void blake2s_finish(struct blake2s *h, uint8_t *out, size_t len);

#endif
