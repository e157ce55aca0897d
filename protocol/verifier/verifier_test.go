package verifier

import (
	"context"
	"math"
	"math/rand/v2"
	"strings"
	"sync"
	"testing"

	"pgregory.net/rapid"

	"treverse/internal/check"
	"treverse/protocol"
	"treverse/protocol/enroll"
	"treverse/protocol/search"
)

func TestMain(m *testing.M) { check.Seeded(m) }

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// ring is 256 pairs of oscillators that drift in a straight line from 0 to 100 C,
// with next to no noise.
type ring struct{ base, drift [512]float64 }

func newRing(seed uint64) *ring {
	r, random := &ring{}, rand.New(rand.NewPCG(seed, 1))
	for i := range r.base {
		r.base[i], r.drift[i] = random.NormFloat64(), random.NormFloat64()
	}
	return r
}

func (r *ring) frequency(i int, at protocol.Celsius) float64 {
	return r.base[i] + r.drift[i]*float64(at)/100
}

func (r *ring) enrol(corners ...protocol.Celsius) *enroll.Record {
	var all []enroll.Frequencies
	for _, at := range corners {
		f := enroll.Frequencies{At: protocol.Conditions{Temperature: at}, Readouts: [][]float64{nil}}
		for i := range r.base {
			f.Readouts[0] = append(f.Readouts[0], r.frequency(i, at))
		}
		all = append(all, f)
	}
	return must(enroll.FromFrequencies(enroll.Adjacent, all...))
}

// board is a ring at some temperature, with seeded nonces.
type board struct {
	*ring
	*protocol.Config
	at     protocol.Celsius
	random rand.Source
}

func (b board) Nonce() protocol.Bits { return b.NewNonce(b.random) }

func (b board) Measure(pairs []protocol.Challenge, margins []float64) {
	for i, pair := range pairs {
		margins[i] = b.frequency(2*int(pair[0]), b.at) - b.frequency(2*int(pair[0])+1, b.at)
	}
}

func (r *ring) token(c protocol.Config, at protocol.Celsius) *protocol.Token {
	return protocol.NewExpander(&c, protocol.Layout{Cells: 256}).Token(board{r, &c, at, rand.NewPCG(3, 4)})
}

// round asks through a desk, whose randomness can be seeded.
func round(v *Verifier, r *enroll.Record, token *protocol.Token) Result {
	ask, _, err := v.NewDesk(nil).Ask(Claimant{PUF: r, Challenge: protocol.Challenge{0x9e3779b97f4a7c15, 5}}, new(must(token.Hello(protocol.Identity{}))), rand.NewPCG(5, 6))
	return must(v.Verify(context.Background(), r, must(ask, err), must(token.Handle(ask))))
}

var b = protocol.Config{Kind: protocol.B, ResponseBits: 128, NonceBits: 128}

func TestEveryProtocolAndStrategyTellsAChipFromAnother(t *testing.T) {
	chip, other := newRing(1), newRing(2)
	record := chip.enrol(0, 100)
	rapid.Check(t, func(t *rapid.T) {
		c := protocol.Config{Kind: rapid.SampledFrom([]protocol.Kind{protocol.A, protocol.B, protocol.Mutual, protocol.Plain}).Draw(t, "kind"), ResponseBits: rapid.IntRange(96, 248).Draw(t, "k"),
			NonceBits: rapid.IntRange(1, 256).Draw(t, "nonce"), DomainSeparation: rapid.Bool().Draw(t, "tag"), Challenge: rapid.SampledFrom([]string{"", "fixed"}).Draw(t, "challenge"),
			Expansion: rapid.SampledFrom([]protocol.Expansion{"", protocol.Counter, protocol.Hashed}).Draw(t, "expansion")}
		strategy := must(search.Named(rapid.SampledFrom(search.Strategies()).Draw(t, "strategy")))
		v, token := must(New(c, Options{Strategy: strategy, Budget: 1 << 14, ExpectedDrift: new(0.0), Lenient: true}, MakeOf(record))), chip.token(c, 100)
		genuine, impostor := round(v, record, token), round(v, record, other.token(c, 100))
		if !genuine.Accepted || !genuine.Revealed || impostor != (Result{Work: Work{Trials: uint64(c.Traits().Searches) << 14, Searches: c.Traits().Searches, Predictions: 1 - c.Traits().Searches}}) {
			t.Fatalf("the chip: %+v; another: %+v", genuine, impostor)
		}
		request := must(token.Handle(protocol.Message{Step: protocol.Verdict, Accepted: true}))
		proof, err := v.Prove(genuine, request)
		if must(token.Handle(proof)); token.Convinced() != c.Traits().Proves || (err == nil) != c.Traits().Proves {
			t.Fatalf("convinced: %v, %v", token.Convinced(), err)
		}
	})
}

func TestAProofDoesNotOutlastItsAuthentication(t *testing.T) {
	chip, c := newRing(1), protocol.Config{Kind: protocol.Mutual, ResponseBits: 128, NonceBits: 128}
	record, token := chip.enrol(0, 100), chip.token(c, 100)
	v := must(New(c, Options{Strategy: must(search.Named("ordered")), Budget: 1 << 14}, MakeOf(record)))
	for name, begin := range map[string]func(){
		"a Hello":           func() { must(token.Hello(protocol.Identity{})) },
		"an Ask":            func() { must(token.Handle(protocol.Message{Step: protocol.Ask})) },
		"an ill-formed Ask": func() { must(token.Handle(protocol.Message{Step: protocol.Ask, Payload: "?"})) },
	} {
		result := round(v, record, token)
		proof := must(v.Prove(result, must(token.Handle(protocol.Message{Step: protocol.Verdict, Accepted: true}))))
		if must(token.Handle(proof)); !token.Convinced() {
			t.Fatal("the genuine proof did not convince")
		}
		begin()
		if must(token.Handle(proof)); token.Convinced() {
			t.Errorf("still convinced after %s", name)
		}
	}
}

func TestGoroutinesShareAVerifier(t *testing.T) {
	chips := []*ring{newRing(1), newRing(2), newRing(3)}
	var records []*enroll.Record
	for _, chip := range chips {
		records = append(records, chip.enrol(0, 100))
	}
	for _, name := range search.Strategies() {
		options := Options{Strategy: must(search.Named(name)), Budget: 1 << 10}
		shared, alone := must(New(b, options, MakeOf(records[0]))), must(New(b, options, MakeOf(records[0])))
		var asks, answers [90]protocol.Message
		var want [len(asks)]Result
		accepted, random := 0, rand.NewPCG(1, 2)
		for i := range asks {
			asks[i] = protocol.Message{Step: protocol.Ask, Challenge: protocol.RandomChallenge(random)}
			answers[i] = must(chips[i%3].token(b, protocol.Celsius(i)).Handle(asks[i]))
			if want[i] = must(alone.Verify(t.Context(), records[i%3], asks[i], answers[i])); want[i].Accepted {
				accepted++
			}
		}
		// Only interpolation follows a chip all the way between its corners.
		if (accepted > 80) != options.Strategy.Interpolates || accepted < 10 {
			t.Errorf("%s accepts %d of 90", name, accepted)
		}
		var group sync.WaitGroup
		for range 8 {
			group.Go(func() {
				for i := range asks {
					if got, err := shared.Verify(t.Context(), records[i%3], asks[i], answers[i]); err != nil || got != want[i] {
						t.Errorf("%s: got %+v, %v; want %+v", name, got, err, want[i])
					}
				}
			})
		}
		group.Wait()
	}
}

// The chip gives exactly its one reference, so the first candidate fits whatever is asked.
func TestAnAnswerServesOneQuestion(t *testing.T) {
	chip, hello := newRing(1), protocol.Message{Step: protocol.Hello}
	record := chip.enrol(0)
	for _, c := range []struct {
		kind      protocol.Kind
		challenge string
		replayed  bool
	}{{protocol.A, "", false}, {protocol.B, "fresh", false}, {protocol.B, "fixed", true}} {
		config := protocol.Config{Kind: c.kind, Challenge: c.challenge, ResponseBits: 128, NonceBits: 128}
		v := must(New(config, Options{Budget: 16, Lenient: c.replayed}, MakeOf(record)))
		answer, later := must(chip.token(config, 0).Handle(must(v.Ask(record, hello)))), must(v.Ask(record, hello))
		if got := must(v.Verify(t.Context(), record, later, answer)).Accepted; got != c.replayed {
			t.Errorf("%+v: accepted again: %v", c, got)
		}
		for _, junk := range []protocol.Message{{}, {Step: protocol.Pass}, {Step: protocol.Verdict, Accepted: true}, {Step: protocol.Answer, Nonce: answer.Nonce, Digest: answer.Digest, Payload: "x"}} {
			if must(v.Verify(t.Context(), record, later, junk)).Accepted {
				t.Errorf("%+v was accepted", junk)
			}
		}
	}
}

func TestAVerifierKeepsItsOwnSample(t *testing.T) {
	chip := newRing(1)
	reused := chip.enrol(0, 100)
	v := must(New(b, Options{Budget: 1 << 20}, MakeOf(reused)))
	if err := reused.UnmarshalBinary(must(chip.enrol(0).MarshalBinary())); err != nil || !round(v, chip.enrol(0, 100), chip.token(b, 0)).Accepted {
		t.Errorf("rejected, or %v", err)
	}
}

func TestMisuseIsAnError(t *testing.T) {
	chip := newRing(1)
	record, hello := chip.enrol(0, 100), protocol.Message{Step: protocol.Hello}
	made := func(c protocol.Config, o Options, m Make) error { _, err := New(c, o, m); return err }
	with := func(o Options) error { return made(b, o, MakeOf(record)) }
	mutual := protocol.Config{Kind: protocol.Mutual, ResponseBits: 128, NonceBits: 128}
	v := must(New(mutual, Options{Budget: 1 << 40}, MakeOf(record)))
	ask := must(v.Ask(record, hello))
	verified := func(ctx context.Context, r *enroll.Record, ask protocol.Message) error {
		_, err := v.Verify(ctx, r, ask, protocol.Message{Step: protocol.Answer})
		return err
	}
	failure := func(_ protocol.Message, err error) error { return err }
	cancelled, cancel := context.WithCancel(t.Context())
	cancel()
	for want, err := range map[string]error{
		"nonce_bits: is 0":          made(protocol.Config{ResponseBits: 128}, Options{Budget: 1}, MakeOf(record)),
		"get one from MakeOf":       made(b, Options{Budget: 1}, MakeOf(nil)),
		"no references":             made(b, Options{Budget: 1}, MakeOf(&enroll.Record{})),
		"100 distinct bits":         made(b, Options{Budget: 1}, Make{Layout: protocol.Layout{Cells: 100}, References: record.References(), Sample: MakeOf(record).Sample}),
		"so few bits are secret":    made(protocol.Config{ResponseBits: 64, NonceBits: 128}, Options{Budget: 1 << 40}, MakeOf(record)),
		"weak against replay":       made(protocol.Config{ResponseBits: 128, NonceBits: 128, Challenge: "fixed"}, Options{Budget: 1}, MakeOf(record)),
		"threshold: is 0":           made(protocol.Config{Kind: protocol.Plain, ResponseBits: 128}, Options{}, MakeOf(record)),
		"the make's sample":         made(b, Options{Budget: 1}, Make{Layout: record.Layout(), References: record.References(), Sample: []protocol.SimPUF{chip.enrol(0)}}),
		"budget: is 0":              with(Options{}),
		"must be from 1 to 2^48":    with(Options{Budget: 1 << 49}),
		"cannot cover 2 references": with(Options{Strategy: search.Strategy{Exhaustive: true}, Budget: 1}),
		"expected_drift: is NaN":    with(Options{Budget: 1, ExpectedDrift: new(math.NaN())}),
		"takes no params":           with(Options{Budget: 1, Params: &protocol.Params{"x": 1}}),
		"there is no record":        verified(t.Context(), nil, ask),
		"make another for it":       verified(t.Context(), chip.enrol(100, 0), ask),
		"not one that Ask gave":     verified(t.Context(), record, protocol.Message{Step: protocol.Answer}),
		"context canceled":          verified(cancelled, record, ask),
		"not a Hello":               failure(v.Ask(record, ask)),
		"that Verify has accepted":  failure(v.Prove(Result{Accepted: true}, protocol.Message{Step: protocol.ProofRequest})),
		"not a ProofRequest":        failure(v.Prove(round(v, record, chip.token(mutual, 0)), ask)),
	} {
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("want %q, got %v", want, err)
		}
	}
}
