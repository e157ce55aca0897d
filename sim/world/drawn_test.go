package world_test

import (
	"flag"
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
	"sync/atomic"
	"testing"

	"treverse/internal/assess"
	"treverse/internal/check"
	"treverse/reports"
	"treverse/scenarios"
	"treverse/sim/internal/formula"
	"treverse/sim/world"
)

var designSeed = flag.Uint64("designs", 1, "the seed of the designs that security_bits is counted on")

func oneOf[T any](random *rand.Rand, choices ...T) T { return choices[random.IntN(len(choices))] }

func drawPUF(random *rand.Rand) string {
	pattern := oneOf(random, "", "", ", bias: 60%", ", bias: 75%", ", common: 30%", ", bias: 40%, common: 15%")
	stages := fmt.Sprintf("stages: %d, enrollment: stand-in", oneOf(random, 16, 32, 64, 128))
	return "{" + oneOf(random,
		fmt.Sprintf("kind: sram, cells: %d", oneOf(random, 512, 8192)),
		"kind: sram, preset: none, ber: 3%",
		"kind: ro, pairing: adjacent",
		fmt.Sprintf("kind: ro, cells: %d", oneOf(random, 32, 128, 512)),
		"kind: ksum, "+stages,
		"kind: arbiter, "+stages,
		fmt.Sprintf("kind: arbiter, xor: %d, %s", oneOf(random, 2, 3), stages),
		oneOf(random, "kind: interpose", "kind: feed-forward")+", stages: 32, enrollment: stand-in",
	) + pattern + "}"
}

// design is a scenario that has yet to be given the length of its response.
type design struct {
	settings []string
	sized    func(bits int) string
	rival    bool
}

func drawDesign(random *rand.Rand) (d design) {
	add := func(format string, values ...any) { d.settings = append(d.settings, fmt.Sprintf(format, values...)) }
	sometimes := func(share float64, setting string) {
		if random.Float64() < share {
			add("%s", setting)
		}
	}
	kind := oneOf(random, "A", "A", "B", "B", "B", "B", "mutual", "mutual", "mutual", "plain", "fuzzy", "reverse-fuzzy", "lockdown")
	add("seed=%d; f.puf=%s; protocol.kind=%s", random.IntN(1000), drawPUF(random), kind)
	add("protocol.rounds=%d; protocol.expansion=%s", oneOf(random, 1, 2, 4), oneOf(random, "hashed", "hashed", "hashed", "lfsr", "lfsr", "counter"))
	sometimes(0.1, fmt.Sprint("protocol.nonce_bits=", oneOf(random, 4, 8)))
	sometimes(0.03, "protocol.stuck_nonce=true")
	sometimes(0.3, "server.nonce_memory=true")
	sometimes(0.2, "server.references=[{temperature: 25 C}, {temperature: 60 C}]")
	sometimes(0.1, "server.rate_limit={attempts: 100, per: 1m}")
	switch kind {
	case "fuzzy", "reverse-fuzzy":
		d.rival = true
		sometimes(0.8, "protocol.challenge=fixed")
		d.sized = func(bits int) string { return fmt.Sprintf("protocol.code={n: 15, t: 2, blocks: %d}", max(1, bits/16)) }
	case "lockdown":
		d.rival = true
		add("protocol.lifetime=%d", oneOf(random, 100, 1000))
		d.sized = func(bits int) string { return fmt.Sprint("protocol.exchange_bits=", bits) }
	default:
		sometimes(0.25, "protocol.challenge=fixed")
		sometimes(0.4, "protocol.bind=true")
		sometimes(0.5, "protocol.domain_separation=true")
		sometimes(0.4, "protocol.batch=true; protocol.seal="+oneOf(random, "true", "false"))
		sometimes(0.4, "server.constant_time=true")
		add("server.search.strategy=%s; server.search.unreliable_bits=%d", oneOf(random, "exhaustive", "ordered"), oneOf(random, 2, 5, 8))
		d.sized = func(bits int) string { return fmt.Sprint("protocol.response_bits=", bits) }
	}
	return d
}

func loadDesign(t *testing.T, settings string) *scenarios.Scenario {
	path := filepath.Join(t.TempDir(), "design.yaml")
	if err := os.WriteFile(path, []byte(base), 0o666); err != nil {
		t.Fatal(err)
	}
	study, err := scenarios.Load(t.Context(), path, scenarios.Options{Set: overridesOf(settings)})
	if err != nil {
		t.Fatal(err)
	}
	return study.Points[0]
}

// countable is the most bits that the attempts of a test can show.
const countable = 7.5

// cut returns the design with the longest response whose forgeries can be counted, and its security_bits.
func (d design) cut(t *testing.T) (settings string, bits float64) {
	const quiet = "estimate=false; duration=2h; f.count=200; f.traffic=30m; server.workers=1000; "
	for length := 32; ; length -= 4 {
		settings = quiet + strings.Join(append(d.settings, d.sized(length)), "; ")
		s := loadDesign(t, settings)
		formulas, err := formula.WithoutFRR(s, s.Built[0])
		if err != nil {
			t.Fatal(err)
		}
		bits = assess.Easiest(formulas.Security.Levels, formulas.Security.Complete).Bits
		if bits <= countable || length == 8 {
			return settings, bits
		}
		// No bit of a response adds more than one, so this leaves out no length that would do.
		length -= 4 * min(int(bits-countable)/4, (length-12)/4)
	}
}

// bitsOf returns log2 of the least that an attack spent on one thing: attempts on a forgery, or hashes on a cracked
// digest. It also returns the most that its first forgery can cost in both, within four standard errors.
func bitsOf(a *reports.Attack) (least, most float64) {
	least, most = math.Inf(1), math.Inf(1)
	hashes := 0.0
	if a.Offline != nil && a.Offline.Recovered.Count > 0 {
		least = float64(a.Offline.Bits)
		cracked := float64(a.Offline.Recovered.Count)
		hashes = math.Exp2(least) * cracked / float64(max(1, a.TokensForged)) * math.Pow(1+2/math.Sqrt(cracked), 2)
	}
	if a.Count > 0 {
		attempts := float64(a.Of-a.Blocked) / float64(a.Count)
		least = min(least, math.Log2(attempts))
		most = math.Log2(attempts*math.Pow(float64(a.Rate.Rate)/a.Low, 2) + hashes)
	}
	return least, most
}

// bestAttack returns the least work that an attack on a design shows, and fails the test if one beats its security_bits.
func bestAttack(t *testing.T, settings string, bits float64) (best float64) {
	best = math.Inf(1)
	try := func(adversaries string, values ...any) {
		// Nothing can beat a design that has no security, so it is left alone once that has been shown.
		if bits < 1 && best <= bits+4 {
			return
		}
		// Only a first replication works out the formulas, which would take longer than the attacks.
		s := loadDesign(t, settings+"; adversaries=["+fmt.Sprintf(adversaries, values...)+"]")
		tally, err := world.Run(t.Context(), s, world.Options{Replication: 1})
		if err != nil {
			t.Fatal(err)
		}
		for _, a := range reports.Pool([]*reports.Tally{tally}).Attacks {
			least, most := bitsOf(&a)
			best = min(best, least)
			if most < bits {
				t.Errorf("%s takes %.1f bits, and security_bits is %.1f: %s", a.Name, least, bits, settings)
			}
		}
	}
	attempts := int(60 + 12*math.Exp2(min(bits, countable)))
	try("{attack: best-guess, attempts: %d}, {attack: impostor, attempts: %d}, {attack: replay, tokens: 20}", attempts, attempts/4)
	try("{attack: skim, tokens: 5}, {attack: reflection, tokens: 5}, {attack: fake-server, tokens: 2, budget: 256}")
	try("{attack: explore, tokens: 1, budget: 400}, {attack: modeling, tokens: 1, budget: 256, observations: 90}")
	if best > bits+4 {
		try("{attack: chosen-challenge, tokens: 1, budget: 2^14, observations: 200}, {attack: reliability, tokens: 1, observations: 600}")
	}
	if best > bits+4 {
		try("{attack: best-guess, name: longer, attempts: %d}", 6*attempts)
	}
	return best
}

// The formulas of the rivals are bounds from below, which rest on searches of helper data and on learning
// that no attack of ours carries out in full. So fewer of them are expected to be near.
func TestNoAttackBeatsSecurityBitsOnDrawnDesigns(t *testing.T) {
	check.Long(t)
	const designs = 200
	type tally struct{ all, near, secure atomic.Int32 }
	var treverse, rivals tally
	t.Cleanup(func() {
		for _, group := range []struct {
			name string
			*tally
			share float64
		}{{"TREVERSE and plain", &treverse, 0.9}, {"the rivals", &rivals, 0.4}} {
			all, near, secure := group.all.Load(), group.near.Load(), group.secure.Load()
			t.Logf("%s: an attack came within 4 bits on %d of %d designs, of which %d have over 1 bit", group.name, near, all, secure)
			if float64(near) < group.share*float64(all) || 8*secure < all {
				t.Error("security_bits is too cautious, or too few designs put it to the test")
			}
		}
	})
	for i := range uint64(designs) {
		d := drawDesign(rand.New(rand.NewPCG(*designSeed, i)))
		// The rivals are too few to spare any.
		if !d.rival && int(i) >= check.Size(60, designs) {
			continue
		}
		t.Run(fmt.Sprint(i), func(t *testing.T) {
			t.Parallel()
			settings, bits := d.cut(t)
			group := &treverse
			if d.rival {
				group = &rivals
			}
			group.all.Add(1)
			if bits >= 1 {
				group.secure.Add(1)
			}
			if best := bestAttack(t, settings, bits); best <= bits+4 {
				group.near.Add(1)
			} else {
				t.Logf("the best attack takes %.1f bits, and security_bits is %.1f: %s", best, bits, settings)
			}
		})
	}
}
