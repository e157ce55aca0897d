#include "token.h"

#include <string.h>

#include "blake2s.h"

enum { HELLO = 1, ASK, ANSWER, VERDICT, PROOF_REQUEST, PROOF, REFUSAL, PASS };
enum { CAUSE_QUEUE_FULL = 1, CAUSE_LAST = 5 };
enum { HEADER = 10, IDENTITY = 8, CHALLENGE = 16, DIGEST = BLAKE2S_BYTES, BINDING = 31, KEY = 16 };
enum { MAX_BITS = 256, MAX_ASK = CHALLENGE + MAX_BITS / 8 };
enum { TAG_TOKEN = 0x54, TAG_SERVER = 0x53, TAG_KEY = 0x4b, TAG_SEED = 0x43, TAG_NONCE = 0x4e };
enum { COUNTER = 4, MAX_PAYLOAD = 1024 };

static const uint8_t hardwired[CHALLENGE] = {
    0xd3, 0x08, 0xa3, 0x85, 0x88, 0x6a, 0x3f, 0x24, 0x44, 0x73, 0x70, 0x03, 0x2e, 0x8a, 0x19, 0x13,
};

/* Bits and sizes */

static bool get_bit(const uint8_t *value, uint32_t i)
{
    return value[i / 8] >> i % 8 & 1;
}

/* The bit must have been zero. */
static void put_bit(uint8_t *value, unsigned i, bool bit)
{
    value[i / 8] |= (uint8_t)(bit << i % 8);
}

static size_t response_bytes(const struct token_config *c)
{
    return (c->response_bits + 7) / 8;
}

static size_t nonce_bytes(const struct token_config *c)
{
    return (c->nonce_bits + 7) / 8;
}

/* The length of what is hashed with a response or a challenge: a nonce, or the binding in its place. */
static size_t hashed_nonce_bytes(const struct token_config *c)
{
    return c->bind || c->kind == TOKEN_ONE_WAY ? BINDING : nonce_bytes(c);
}

static bool tagged(const struct token_config *c)
{
    return (c->domain_separation || c->bind) && c->kind != TOKEN_ONE_WAY;
}

static bool ask_has_nonce(const struct token_config *c)
{
    return c->kind == TOKEN_A || c->bind;
}

/* The lengths of one round's Ask and Answer, without a header. */
static size_t ask_bytes(const struct token_config *c)
{
    return (c->kind == TOKEN_A ? 0 : CHALLENGE) + (ask_has_nonce(c) ? nonce_bytes(c) : 0);
}

static size_t answer_bytes(const struct token_config *c)
{
    return c->kind == TOKEN_A ? DIGEST : nonce_bytes(c) + DIGEST;
}

static void clear_spare_bits(const struct token_config *c, uint8_t *nonce)
{
    if (c->nonce_bits % 8)
        nonce[c->nonce_bits / 8] &= (uint8_t)((1u << c->nonce_bits % 8) - 1);
}

static void draw_nonce(const struct token_config *c, uint8_t *nonce)
{
    c->draw(c->context, nonce, nonce_bytes(c));
    clear_spare_bits(c, nonce);
}

/* N, for a PUF of cells or oscillators. */
static uint64_t index_count(const struct token_config *c)
{
    uint64_t size = c->size;

    if (c->layout == TOKEN_ALL_PAIRS)
        return size * (size - 1) / 2;
    return c->layout == TOKEN_ADJACENT ? size / 2 : size;
}

/* Expansion. The 16 bytes of reg start as the seed, and are the LFSR or the counter. */

static bool lfsr_step(uint8_t *reg)
{
    bool out = get_bit(reg, 0);
    unsigned in = out ^ get_bit(reg, 1) ^ get_bit(reg, 2) ^ get_bit(reg, 7);

    for (unsigned i = 0; i < CHALLENGE; i++)
        reg[i] = (uint8_t)(reg[i] >> 1 | (i + 1 < CHALLENGE ? reg[i + 1] : in) << 7);
    return out;
}

static void next_path(const struct token_config *c, uint8_t *reg, uint8_t *stages)
{
    unsigned n = (unsigned)c->size;

    if (c->expansion != TOKEN_COUNTER) {
        for (unsigned i = 0; i < n; i++)
            put_bit(stages, i, lfsr_step(reg));
        return;
    }
    for (unsigned i = 0; i < n; i++)
        put_bit(stages, c->counter_low_bit_near ? n - 1 - i : i, get_bit(reg, i));
    for (unsigned i = 0; i < CHALLENGE; i++)
        if (++reg[i] != 0)
            break;
}

static bool contains(const uint32_t *list, unsigned len, uint32_t x)
{
    for (unsigned i = 0; i < len; i++)
        if (list[i] == x)
            return true;
    return false;
}

/* Gives a number below N: the LFSR's next word, scaled, or the index at which a counter starts. */
static uint64_t register_index(const struct token_config *c, uint8_t *reg)
{
    uint64_t n = index_count(c), word = 0;

    if (c->expansion == TOKEN_COUNTER) {
        for (unsigned i = 0; i < 8; i++)
            word |= (uint64_t)reg[i] << 8 * i;
        return word % n;
    }
    for (unsigned i = 0; i < 32; i++)
        word |= (uint64_t)lfsr_step(reg) << i;
    return word * n >> 32;
}

/* Gives index j, where taken holds the j earlier ones. */
static uint32_t next_index(const struct token_config *c, uint8_t *reg, const uint32_t *taken, unsigned j)
{
    uint64_t n = index_count(c), x = register_index(c, reg);

    if (c->expansion == TOKEN_COUNTER)
        return (uint32_t)((x + j) % n);
    while (contains(taken, j, (uint32_t)x))
        x = (x + 1) % n;
    return (uint32_t)x;
}

/* The same under a mask. *t counts this round's draws modulo N, the skipped ones too. */
static uint32_t next_kept_index(const struct token_config *c, uint8_t *reg, uint32_t *t, const uint32_t *taken, unsigned j)
{
    uint64_t n = index_count(c);

    for (;;) {
        uint32_t x = (uint32_t)((register_index(c, reg) + *t) % n);
        if (++*t == n)
            *t = 0;
        if (get_bit(c->mask, x) && !contains(taken, j, x))
            return x;
    }
}

static void select_index(const struct token_config *c, uint32_t x, struct token_selection *s)
{
    if (c->layout == TOKEN_CELLS) {
        s->i = x;
    } else if (c->layout == TOKEN_ADJACENT) {
        s->i = 2 * x;
        s->j = 2 * x + 1;
    } else {
        uint32_t a = x % c->size, b = (a + x / c->size + 1) % c->size;
        s->i = a < b ? a : b;
        s->j = a < b ? b : a;
    }
}

static void read_response(const struct token_config *c, const uint8_t *challenge, const uint8_t *nonce, uint8_t *response)
{
    uint8_t reg[CHALLENGE];
    uint32_t taken[MAX_BITS], draws = 0;

    memcpy(reg, challenge, CHALLENGE);
    if (c->expansion == TOKEN_HASHED && c->kind != TOKEN_ONE_WAY) {
        struct blake2s h;
        blake2s_start(&h);
        blake2s_add(&h, challenge, CHALLENGE);
        if (c->kind != TOKEN_A && !c->fixed_challenge)
            blake2s_add(&h, nonce, hashed_nonce_bytes(c));
        blake2s_finish(&h, reg, CHALLENGE);
    }
    memset(response, 0, response_bytes(c));
    for (unsigned j = 0; j < c->response_bits; j++) {
        struct token_selection s = {0};
        if (c->layout == TOKEN_STAGES) {
            next_path(c, reg, s.stages);
        } else {
            taken[j] = c->mask ? next_kept_index(c, reg, &draws, taken, j) : next_index(c, reg, taken, j);
            select_index(c, taken[j], &s);
        }
        put_bit(response, j, c->read_puf(c->context, &s));
    }
}

/* Messages */

/* H(response, nonce) in a direction; or, with TAG_KEY, the pad that hides a seal's key. */
static void hash_response(const struct token_config *c, const uint8_t *response, const uint8_t *nonce, uint8_t tag, uint8_t *out)
{
    struct blake2s h;

    blake2s_start(&h);
    blake2s_add(&h, response, response_bytes(c));
    blake2s_add(&h, nonce, hashed_nonce_bytes(c));
    if (tagged(c) || tag == TAG_KEY)
        blake2s_add(&h, &tag, 1);
    blake2s_finish(&h, out, tag == TAG_KEY ? KEY : DIGEST);
}

static void put_identity(const struct token_config *c, uint8_t *out)
{
    for (unsigned i = 0; i < 4; i++) {
        out[i] = (uint8_t)(c->fleet >> 8 * i);
        out[4 + i] = (uint8_t)(c->number >> 8 * i);
    }
}

/* Puts a header before the body that is already in t->message, and returns the whole length. */
static size_t finish_message(struct token *t, uint8_t step, size_t body)
{
    t->message[0] = step;
    t->message[1] = ++t->sequence;
    put_identity(t->config, t->message + HEADER - IDENTITY);
    t->status = TOKEN_WAITING;
    return t->length = HEADER + body;
}

/* Copies out the Ask of round r as it is hashed, with the spare bits of any nonce cleared. */
static void round_ask(const struct token_config *c, const uint8_t *asks, unsigned r, uint8_t *ask)
{
    memcpy(ask, asks + r * ask_bytes(c), ask_bytes(c));
    if (ask_has_nonce(c))
        clear_spare_bits(c, ask + ask_bytes(c) - nonce_bytes(c));
}

/* The identity is the token's own, so that no sender can have it answer under another name. */
static void bind_round(const struct token_config *c, const uint8_t *ask, const uint8_t *answer, uint8_t *binding)
{
    uint8_t identity[IDENTITY];
    struct blake2s h;

    put_identity(c, identity);
    blake2s_start(&h);
    blake2s_add(&h, identity, IDENTITY);
    blake2s_add(&h, ask, ask_bytes(c));
    if (c->kind != TOKEN_A)
        blake2s_add(&h, answer, nonce_bytes(c));
    blake2s_finish(&h, binding, BINDING);
}

/* Gives a round's binding, or else its nonce, which is the Ask under A, and otherwise starts the Answer. */
static void round_nonce(const struct token_config *c, const uint8_t *ask, const uint8_t *answer, uint8_t *nonce)
{
    if (c->bind)
        bind_round(c, ask, answer, nonce);
    else
        memcpy(nonce, c->kind == TOKEN_A ? ask : answer, nonce_bytes(c));
}

/* Turns the pads that follow a batch's answers into hidden keys, and adds the tag. It returns how
 * many bytes those take. */
static size_t seal(const struct token_config *c, const uint8_t *asks, uint8_t *answers)
{
    uint8_t key[KEY], ask[MAX_ASK], *hidden = answers + c->rounds * answer_bytes(c);
    struct blake2s tag;

    c->draw(c->context, key, KEY);
    blake2s_start(&tag);
    blake2s_add(&tag, key, KEY);
    for (unsigned r = 0; r < c->rounds; r++) {
        for (unsigned i = 0; i < KEY; i++)
            hidden[r * KEY + i] ^= key[i];
        round_ask(c, asks, r, ask);
        blake2s_add(&tag, ask, ask_bytes(c));
        blake2s_add(&tag, answers + r * answer_bytes(c), answer_bytes(c));
    }
    blake2s_add(&tag, hidden, c->rounds * KEY);
    blake2s_finish(&tag, hidden + c->rounds * KEY, KEY);
    return c->rounds * KEY + KEY;
}

static size_t on_ask(struct token *t, const uint8_t *asks, size_t len)
{
    const struct token_config *c = t->config;
    unsigned rounds = c->batch ? c->rounds : 1;
    bool sealed = c->batch && c->seal;
    uint8_t ask[MAX_ASK], nonce[MAX_BITS / 8], *answers = t->message + HEADER;
    size_t body = rounds * answer_bytes(c);

    if (t->asks == (c->batch ? 1 : c->rounds))
        return 0;
    t->asks++;
    t->kept = 0;
    if (len != rounds * ask_bytes(c))
        return finish_message(t, PASS, 0);
    for (unsigned r = 0; r < rounds; r++) {
        uint8_t *answer = answers + r * answer_bytes(c);
        round_ask(c, asks, r, ask);
        if (c->kind != TOKEN_A)
            draw_nonce(c, answer);
        round_nonce(c, ask, answer, nonce);
        read_response(c, c->kind == TOKEN_A ? hardwired : ask, nonce, t->responses[r]);
        hash_response(c, t->responses[r], nonce, TAG_TOKEN, answer + answer_bytes(c) - DIGEST);
        /* Making the pad now saves keeping the round's binding, or hashing it again. */
        if (sealed)
            hash_response(c, t->responses[r], nonce, TAG_KEY, answers + body + r * KEY);
    }
    t->kept = rounds;
    if (sealed)
        body += seal(c, asks, answers);
    return finish_message(t, ANSWER, body);
}

static size_t on_acceptance(struct token *t)
{
    if (t->config->kind != TOKEN_MUTUAL) {
        t->status = TOKEN_ACCEPTED;
    } else if (t->kept == 0) {
        t->status = TOKEN_BAD_PROOF; /* there is no response for the server to know */
    } else {
        draw_nonce(t->config, t->message + HEADER);
        return finish_message(t, PROOF_REQUEST, nonce_bytes(t->config));
    }
    return 0;
}

static void on_proof(struct token *t, const uint8_t *proof)
{
    uint8_t n2[MAX_BITS / 8] = {0}; /* with bind, 31 bytes of it are hashed, whatever a nonce's length */
    bool fits = false;

    memcpy(n2, t->message + HEADER, nonce_bytes(t->config));
    /* No early exit, so that the time taken does not show which round or bytes agreed. */
    for (unsigned r = 0; r < t->kept; r++) {
        uint8_t want[DIGEST], difference = 0;
        hash_response(t->config, t->responses[r], n2, TAG_SERVER, want);
        for (unsigned i = 0; i < DIGEST; i++)
            difference |= want[i] ^ proof[i];
        fits |= difference == 0;
    }
    t->status = fits ? TOKEN_ACCEPTED : TOKEN_BAD_PROOF;
}

/* With fewer than k cells kept, expansion would not end. */
static bool valid_mask(const struct token_config *c)
{
    uint64_t n = index_count(c);
    unsigned kept = 0;

    if (c->mask_bytes != (n + 7) / 8)
        return false;
    for (uint32_t i = 0; i < n && kept < c->response_bits; i++)
        kept += get_bit(c->mask, i);
    return kept == c->response_bits;
}

static bool valid(const struct token_config *c)
{
    if (c->response_bits < 8 || c->response_bits > MAX_BITS)
        return false;
    if (c->kind != TOKEN_ONE_WAY && (c->nonce_bits < 1 || c->nonce_bits > MAX_BITS))
        return false;
    if (c->rounds < 1 || c->rounds > 64 || (c->batch && c->rounds > TOKEN_MAX_BATCH))
        return false;
    if (response_bytes(c) + hashed_nonce_bytes(c) + tagged(c) > BLAKE2S_BLOCK)
        return false;
    if (c->layout == TOKEN_STAGES)
        return c->size >= 1 && c->size <= 128 && !c->mask;
    if (index_count(c) < c->response_bits || index_count(c) > UINT32_MAX)
        return false;
    return !c->mask || valid_mask(c);
}

bool token_start(struct token *t, const struct token_config *config)
{
    if (!valid(config) || config->kind == TOKEN_ONE_WAY)
        return false;
    memset(t, 0, sizeof *t);
    t->config = config;
    finish_message(t, HELLO, 0);
    return true;
}

size_t token_receive(struct token *t, const uint8_t *message, size_t length)
{
    if (t->status != TOKEN_WAITING && t->status != TOKEN_QUEUE_FULL)
        return 0;
    /* A reply repeats the sequence number and the identity of our latest message. */
    if (length < HEADER || memcmp(message + 1, t->message + 1, HEADER - 1) != 0)
        return 0;

    const uint8_t step = message[0], *body = message + HEADER;
    size_t len = length - HEADER;

    if (step == REFUSAL && len == 1 && body[0] >= CAUSE_QUEUE_FULL && body[0] <= CAUSE_LAST) {
        t->status = body[0] == CAUSE_QUEUE_FULL ? TOKEN_QUEUE_FULL : TOKEN_REFUSED;
    } else if (step == VERDICT && len == 1 && body[0] == 0) {
        t->status = TOKEN_REJECTED;
    } else if (t->message[0] == PROOF_REQUEST) {
        if (step == PROOF && len == DIGEST)
            on_proof(t, body);
    } else if (step == ASK) {
        return on_ask(t, body, len);
    } else if (step == VERDICT && len == 1 && body[0] == 1) {
        return on_acceptance(t);
    }
    return 0;
}

/* One-way messages */

static bool valid_one_way(const struct token_config *c)
{
    if (c->kind != TOKEN_ONE_WAY || c->expansion == TOKEN_COUNTER || c->fixed_challenge || !c->store_counter)
        return false;
    return c->digest_bits >= 8 && c->digest_bits <= MAX_BITS && c->digest_bits % 8 == 0 && c->payload_bytes <= MAX_PAYLOAD && valid(c);
}

size_t token_send(const struct token_config *c, uint32_t last, const uint8_t *payload, uint8_t *message, size_t room)
{
    static const uint8_t seed_tag = TAG_SEED, nonce_tag = TAG_NONCE;
    uint8_t seed[CHALLENGE], nonce[BINDING], response[MAX_BITS / 8], digest[DIGEST];
    struct blake2s h;

    if (!valid_one_way(c) || room < TOKEN_ONE_WAY_BYTES(c->payload_bytes, c->rounds, c->digest_bits))
        return 0;
    if (last == UINT32_MAX || !c->store_counter(c->context, last + 1))
        return 0;

    /* The identity, the counter and the payload follow one another in the message, just as they are hashed. */
    uint8_t *stated = message + HEADER - IDENTITY, *out = message + HEADER + COUNTER + c->payload_bytes;

    if (c->payload_bytes > 0)
        memmove(message + HEADER + COUNTER, payload, c->payload_bytes);
    message[0] = ANSWER;
    message[1] = 1;
    put_identity(c, stated);
    for (unsigned i = 0; i < COUNTER; i++)
        message[HEADER + i] = (uint8_t)((last + 1) >> 8 * i);

    blake2s_start(&h);
    blake2s_add(&h, &nonce_tag, 1);
    blake2s_add(&h, stated, IDENTITY + COUNTER + c->payload_bytes);
    blake2s_finish(&h, nonce, BINDING - 1);
    for (uint8_t r = 0; r < c->rounds; r++, out += c->digest_bits / 8) {
        blake2s_start(&h);
        blake2s_add(&h, &seed_tag, 1);
        blake2s_add(&h, stated, IDENTITY + COUNTER);
        blake2s_add(&h, &r, 1);
        blake2s_finish(&h, seed, CHALLENGE);
        nonce[BINDING - 1] = r;
        read_response(c, seed, nonce, response);
        hash_response(c, response, nonce, TAG_TOKEN, digest);
        memcpy(out, digest, c->digest_bits / 8);
    }
    return (size_t)(out - message);
}
