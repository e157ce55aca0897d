#include "blake2s.h"

#include <string.h>

static const uint32_t initial[8] = {
    0x6a09e667, 0xbb67ae85, 0x3c6ef372, 0xa54ff53a, 0x510e527f, 0x9b05688c, 0x1f83d9ab, 0x5be0cd19,
};

/* The order in which each of the ten rounds takes the words of a block. */
static const uint8_t schedule[10][16] = {
    {0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15},
    {14, 10, 4, 8, 9, 15, 13, 6, 1, 12, 0, 2, 11, 7, 5, 3},
    {11, 8, 12, 0, 5, 2, 15, 13, 10, 14, 3, 6, 7, 1, 9, 4},
    {7, 9, 3, 1, 13, 12, 11, 14, 2, 6, 5, 10, 4, 0, 15, 8},
    {9, 0, 5, 7, 2, 4, 10, 15, 14, 1, 11, 12, 6, 8, 3, 13},
    {2, 12, 6, 10, 0, 11, 8, 3, 4, 13, 7, 5, 15, 14, 1, 9},
    {12, 5, 1, 15, 14, 13, 4, 10, 0, 7, 6, 3, 9, 2, 8, 11},
    {13, 11, 7, 14, 12, 1, 3, 9, 5, 0, 15, 4, 8, 6, 2, 10},
    {6, 15, 14, 9, 11, 3, 0, 8, 12, 2, 13, 7, 1, 4, 10, 5},
    {10, 2, 8, 4, 7, 6, 1, 5, 15, 11, 9, 14, 3, 12, 13, 0},
};

static uint32_t rotate_right(uint32_t x, unsigned n)
{
    return x >> n | x << (32 - n);
}

/* Mixes two words of the block into one word from each row of the 4 x 4 matrix v. A slant of 0
 * takes a column, and a slant of 1 the diagonal that starts at the top of that column. */
static void mix(uint32_t v[4][4], unsigned column, unsigned slant, const uint8_t *block, const uint8_t *order)
{
    uint32_t *a = &v[0][column], *b = &v[1][(column + slant) % 4];
    uint32_t *c = &v[2][(column + 2 * slant) % 4], *d = &v[3][(column + 3 * slant) % 4];

    for (unsigned half = 0; half < 2; half++) {
        const uint8_t *w = block + 4 * order[half];
        *a += *b + (w[0] | (uint32_t)w[1] << 8 | (uint32_t)w[2] << 16 | (uint32_t)w[3] << 24);
        *d = rotate_right(*d ^ *a, half ? 8 : 16);
        *c += *d;
        *b = rotate_right(*b ^ *c, half ? 7 : 12);
    }
}

static void compress(struct blake2s *h, int last)
{
    uint32_t v[4][4];

    for (unsigned i = 0; i < 8; i++) {
        v[i / 4][i % 4] = h->state[i];
        v[2 + i / 4][i % 4] = initial[i];
    }
    v[3][0] ^= (uint32_t)h->total;
    v[3][1] ^= (uint32_t)(h->total >> 32);
    if (last)
        v[3][2] = ~v[3][2];
    for (unsigned round = 0; round < 10; round++)
        for (unsigned i = 0; i < 8; i++)
            mix(v, i % 4, i / 4, h->block, &schedule[round][2 * i]);
    for (unsigned i = 0; i < 8; i++)
        h->state[i] ^= v[i / 4][i % 4] ^ v[2 + i / 4][i % 4];
}

void blake2s_start(struct blake2s *h)
{
    memcpy(h->state, initial, sizeof initial);
    h->state[0] ^= 0x01010000UL | BLAKE2S_BYTES; /* depth 1, fanout 1, no key */
    h->total = 0;
    h->filled = 0;
}

void blake2s_add(struct blake2s *h, const uint8_t *data, size_t len)
{
    for (size_t i = 0; i < len; i++) {
        /* A full block waits for one more byte, as only that shows it is not the last. */
        if (h->filled == BLAKE2S_BLOCK) {
            compress(h, 0);
            h->filled = 0;
        }
        h->block[h->filled++] = data[i];
        h->total++;
    }
}

void blake2s_finish(struct blake2s *h, uint8_t *out, size_t len)
{
    memset(h->block + h->filled, 0, BLAKE2S_BLOCK - h->filled);
    compress(h, 1);
    for (size_t i = 0; i < len; i++)
        out[i] = (uint8_t)(h->state[i / 4] >> 8 * (i % 4));
}
