/* Runs one authentication on a PC, with the toy PUF of docs/protocol.md.
 *
 *     cc -std=c99 -o token main.c token.c blake2s.c
 *     ./token kind=mutual response_bits=12 nonce_bits=32 layout=cells size=20
 *
 * Each argument is name=value. The names are those of the page's settings, and these:
 *
 *     layout, size    the PUF, as in the test vectors
 *     mask            the mask from the factory, in hex, for up to 2^18 cells
 *     fleet, token    the identity
 *     draws           hex strings, joined by commas, to use in place of /dev/urandom
 *     flip            cells below 1024, joined by commas, that read wrong; for other layouts, the toy's sums
 *     last, payload   one-way: the counter that was stored before, and the payload in hex
 *     flash           one-way: good, or broken so that no counter can be stored
 *
 * Under one-way it prints its one message in hex, and then the counter that it has stored.
 * Otherwise it prints the Hello in hex. Then it reads the server's messages, one to a line, and prints a line
 * for each: the reply, or else the token's status. It stops when the authentication is over. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "token.h"

static struct token_config config = {
    .kind = TOKEN_B, .response_bits = 110, .nonce_bits = 128, .rounds = 10, .size = 1000, .digest_bits = 128,
};
static const char *draws;
static bool flip[1024];
static uint8_t mask[1 << 15], payload[1024];
static size_t payload_given;
static uint32_t counter;
static bool flash_broken;

static void fail(const char *problem, const char *detail)
{
    fprintf(stderr, "token: %s: %s\n", problem, detail);
    exit(2);
}

/* Reads at most max bytes, and returns how many there were. */
static size_t from_hex(const char *text, uint8_t *out, size_t max)
{
    size_t len = strspn(text, "0123456789abcdefABCDEF") / 2, i;

    for (i = 0; i < len && i < max; i++) {
        const char pair[] = {text[2 * i], text[2 * i + 1], 0};
        out[i] = (uint8_t)strtoul(pair, NULL, 16);
    }
    return i;
}

static const char *after_comma(const char *list)
{
    list += strcspn(list, ",");
    return *list ? list + 1 : list;
}

static bool toy_puf(void *context, const struct token_selection *s)
{
    uint32_t sum = s->i + s->j;

    (void)context;
    for (unsigned i = 0; i < 128; i++)
        if (s->stages[i / 8] >> i % 8 & 1)
            sum += i;
    bool bit = sum < 1024 && flip[sum];
    for (; sum; sum >>= 1)
        bit ^= sum & 1;
    return bit;
}

static void draw(void *context, uint8_t *out, size_t len)
{
    (void)context;
    if (draws) {
        if (!*draws)
            fail("draws", "too few");
        memset(out, 0, len); /* a vector's draw for a seal's key is as long as a nonce */
        from_hex(draws, out, len);
        draws = after_comma(draws);
        return;
    }
    FILE *f = fopen("/dev/urandom", "rb");
    if (!f || fread(out, 1, len, f) != len)
        fail("cannot read", "/dev/urandom");
    fclose(f);
}

/* Returns the position of value in a list of names that are joined by commas. */
static int choose(const char *value, const char *names)
{
    for (int i = 0; *names; i++, names = after_comma(names))
        if (strlen(value) == strcspn(names, ",") && strncmp(value, names, strlen(value)) == 0)
            return i;
    fail("unknown value", value);
    return 0;
}

static uint32_t number(const char *value, uint32_t max)
{
    char *end;
    unsigned long long n = strtoull(value, &end, 10);

    if (end == value || (*end && *end != ',') || n > max)
        fail("bad number", value);
    return (uint32_t)n;
}

static void pin(const char *hex)
{
    config.mask = mask;
    config.mask_bytes = from_hex(hex, mask, sizeof mask);
    if (2 * config.mask_bytes != strlen(hex))
        fail("mask", "not whole bytes in hex, or too long");
}

static void set(const char *name, const char *value)
{
    if (!strcmp(name, "kind"))
        config.kind = (enum token_kind)choose(value, "A,B,mutual,one-way");
    else if (!strcmp(name, "response_bits"))
        config.response_bits = number(value, UINT16_MAX);
    else if (!strcmp(name, "nonce_bits"))
        config.nonce_bits = number(value, UINT16_MAX);
    else if (!strcmp(name, "rounds"))
        config.rounds = number(value, UINT16_MAX);
    else if (!strcmp(name, "challenge"))
        config.fixed_challenge = choose(value, "fresh,fixed");
    else if (!strcmp(name, "expansion"))
        config.expansion = (enum token_expansion)choose(value, "lfsr,counter,hashed");
    else if (!strcmp(name, "counter_low_bit"))
        config.counter_low_bit_near = choose(value, "far,near");
    else if (!strcmp(name, "domain_separation"))
        config.domain_separation = choose(value, "false,true");
    else if (!strcmp(name, "bind"))
        config.bind = choose(value, "false,true");
    else if (!strcmp(name, "batch"))
        config.batch = choose(value, "false,true");
    else if (!strcmp(name, "seal"))
        config.seal = choose(value, "false,true");
    else if (!strcmp(name, "layout"))
        config.layout = (enum token_layout)choose(value, "cells,adjacent,all-pairs,stages");
    else if (!strcmp(name, "size"))
        config.size = number(value, UINT32_MAX);
    else if (!strcmp(name, "mask"))
        pin(value);
    else if (!strcmp(name, "fleet"))
        config.fleet = number(value, UINT32_MAX);
    else if (!strcmp(name, "token"))
        config.number = number(value, UINT32_MAX);
    else if (!strcmp(name, "digest_bits"))
        config.digest_bits = number(value, UINT16_MAX);
    else if (!strcmp(name, "payload_bytes"))
        config.payload_bytes = number(value, UINT16_MAX);
    else if (!strcmp(name, "payload"))
        payload_given = strlen(value) == 2 * from_hex(value, payload, sizeof payload) ? strlen(value) / 2 : SIZE_MAX;
    else if (!strcmp(name, "last"))
        counter = number(value, UINT32_MAX);
    else if (!strcmp(name, "flash"))
        flash_broken = choose(value, "good,broken");
    else if (!strcmp(name, "draws"))
        draws = value;
    else if (!strcmp(name, "flip"))
        for (; *value; value = after_comma(value))
            flip[number(value, 1023)] = true;
    else
        fail("unknown setting", name);
}

static bool store_counter(void *context, uint32_t next)
{
    (void)context;
    if (!flash_broken)
        counter = next;
    return !flash_broken;
}

static int send_one_way(void)
{
    static uint8_t message[TOKEN_ONE_WAY_BYTES(sizeof payload, 64, 256)];

    if (payload_given != config.payload_bytes)
        fail("payload", "not payload_bytes whole bytes in hex");
    config.store_counter = store_counter;
    size_t len = token_send(&config, counter, payload, message, sizeof message);
    for (size_t i = 0; i < len; i++)
        printf("%02x", message[i]);
    printf("%s\n%lu\n", len ? "" : "nothing_sent", (unsigned long)counter);
    return len == 0;
}

int main(int argc, char **argv)
{
    static const char *const statuses[] = {"waiting", "queue_full", "accepted", "rejected", "refused", "bad_proof"};
    static struct token t;
    static uint8_t message[TOKEN_MAX_MESSAGE];
    static char line[2 * TOKEN_MAX_MESSAGE + 2];

    for (int i = 1; i < argc; i++) {
        char *equals = strchr(argv[i], '=');
        if (!equals)
            fail("not name=value", argv[i]);
        *equals = 0;
        set(argv[i], equals + 1);
    }
    config.read_puf = toy_puf;
    config.draw = draw;
    if (config.kind == TOKEN_ONE_WAY)
        return send_one_way();
    if (!token_start(&t, &config))
        fail("settings or mask out of range", "see docs/protocol.md");

    for (size_t len = t.length;;) {
        for (size_t i = 0; i < len; i++)
            printf("%02x", t.message[i]);
        puts(len ? "" : statuses[t.status]);
        fflush(stdout);
        if ((t.status != TOKEN_WAITING && t.status != TOKEN_QUEUE_FULL) || !fgets(line, sizeof line, stdin))
            return t.status != TOKEN_ACCEPTED;
        len = token_receive(&t, message, from_hex(line, message, sizeof message));
    }
}
