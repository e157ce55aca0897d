/* A TREVERSE token, as docs/protocol.md describes it. It uses no heap and does no I/O.
 *
 * This is an example, and not audited firmware: it does not wipe secrets from memory, and has no
 * defence against side channels or faults. */
#ifndef TOKEN_H
#define TOKEN_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* The most rounds in a batch. Each takes 112 bytes of struct token; define it as 1 for no batches. */
#ifndef TOKEN_MAX_BATCH
#define TOKEN_MAX_BATCH 64
#endif

/* A header, then a nonce, a digest and a hidden key for each round, then a seal's tag. */
#define TOKEN_MAX_MESSAGE (10 + TOKEN_MAX_BATCH * (32 + 32 + 16) + 16)

enum token_kind { TOKEN_A, TOKEN_B, TOKEN_MUTUAL, TOKEN_ONE_WAY };
enum token_expansion { TOKEN_LFSR, TOKEN_COUNTER, TOKEN_HASHED };
enum token_layout { TOKEN_CELLS, TOKEN_ADJACENT, TOKEN_ALL_PAIRS, TOKEN_STAGES };

enum token_status {
    TOKEN_WAITING,    /* for a reply; if none comes, send the latest message again */
    TOKEN_QUEUE_FULL, /* the same, but pause first */
    TOKEN_ACCEPTED,   /* under mutual, the server has proved itself too */
    TOKEN_REJECTED,
    TOKEN_REFUSED,
    TOKEN_BAD_PROOF
};

/* What one sub-challenge selects. */
struct token_selection {
    uint32_t i, j;      /* the cell i, or the oscillators i < j */
    uint8_t stages[16]; /* or a path: bit i sets stage i */
};

struct token_config {
    uint32_t fleet, number;

    enum token_kind kind;
    enum token_expansion expansion;
    unsigned response_bits, nonce_bits, rounds;
    bool fixed_challenge, counter_low_bit_near, domain_separation, bind, batch, seal;

    enum token_layout layout;
    uint32_t size; /* the number of cells, oscillators or stages */

    /* The mask from the factory, which may stay in flash, or NULL to use every cell. Cell or pair i
     * is kept if bit i % 8 of byte i / 8 is set. It is not for a PUF of stages. */
    const uint8_t *mask;
    size_t mask_bytes;

    bool (*read_puf)(void *context, const struct token_selection *selection);
    void (*draw)(void *context, uint8_t *out, size_t len); /* must be unpredictable */
    void *context;

    /* The rest is for TOKEN_ONE_WAY, which needs no draw and no nonce_bits. */
    unsigned digest_bits;
    size_t payload_bytes;
    /* It must return true only once the counter would survive a loss of power. */
    bool (*store_counter)(void *context, uint32_t counter);
};

/* One authentication. The caller reads the first three fields, and writes none. */
struct token {
    enum token_status status;
    uint8_t message[TOKEN_MAX_MESSAGE]; /* the latest message for the server */
    size_t length;

    const struct token_config *config;
    uint8_t sequence;
    unsigned asks; /* how many have come */
    unsigned kept; /* how many responses are behind the latest Answer */
    uint8_t responses[TOKEN_MAX_BATCH][32];
};

/* Starts an authentication, and puts the Hello in t->message. It returns false if the settings or
 * the mask are not valid. The config and its mask must last as long as the token. */
bool token_start(struct token *t, const struct token_config *config);

/* Takes one whole message from the server, which must not overlap *t. It returns the length of the
 * reply, which is in t->message, or 0 if there is nothing new to send. */
size_t token_receive(struct token *t, const uint8_t *message, size_t length);

/* The length of a one-way message: a header, the counter, the payload and the digests. */
#define TOKEN_ONE_WAY_BYTES(payload_bytes, rounds, digest_bits) (10 + 4 + (payload_bytes) + (rounds) * ((digest_bits) / 8))

/* Makes a one-way token's next message, as docs/one-way.md describes it, and returns its length. last is the counter
 * that was stored before, and 0 in a new token. It stores the next one first. It returns 0, and there is nothing to
 * send, if the settings are not valid, the room is too small, the counter is used up, or it could not be stored. */
size_t token_send(const struct token_config *config, uint32_t last, const uint8_t *payload, uint8_t *message, size_t room);

#endif
