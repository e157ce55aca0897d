package verifier

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"time"

	"golang.org/x/crypto/blake2s"

	"treverse/internal/steady"
	"treverse/protocol"
	"treverse/protocol/enroll"
	"treverse/protocol/search"
)

// Claimant is what a verifier knows of the token that a caller claims to be.
type Claimant struct {
	PUF       protocol.SimPUF
	Challenge protocol.Challenge // its own, if challenges are fixed
	Mask      protocol.Mask      // its own, or nil if it uses all its cells
	// Hint, unless 0, is 1 more than the Reference of an earlier Result. A search
	// by likelihood then starts from that reference.
	Hint int
	// Last is the counter that was last accepted from a one-way token. A Desk does not advance it.
	Last uint32
}

// Work is what a step has cost the verifier.
type Work struct {
	Trials      uint64        // candidates and other blocks hashed
	Other       time.Duration // what the protocol charges besides
	Searches    int           // each of which had to be set up
	Predictions int           // of a whole reading at every reference, besides those of searches
}

// Result is the outcome of one round.
type Result struct {
	Accepted bool
	// Refused, unless empty, says why a one-way message's counter was not taken.
	Refused protocol.Cause
	Work
	// Revealed is true if the round was accepted, and showed the token's Response.
	// That was found at a Reference, which is a virtual one if the strategy interpolates.
	Revealed  bool
	Response  protocol.Bits
	Reference int

	// What Response was read from, and whether a search found it.
	challenge protocol.Challenge
	nonce     protocol.Bits
	mask      protocol.Mask
	searched  bool
}

// Finder carries out a search, and returns what order.Find would.
type Finder func(order *search.Order, target search.Target) search.Match

// Desk is where one goroutine carries out a Verifier's steps. Most programs need
// none. It is for a server that has its own models of tokens, its own
// randomness, or its own hardware to search on.
type Desk struct {
	verifier *Verifier
	find     Finder
	expander *protocol.Expander
	order    search.Order

	subs                       []protocol.Challenge // of the latest prediction
	enrolled, blended, revised []search.Reference
	confidences                [][]float64        // those of enrolled
	merged                     []search.Reference // one that stands for all of those, on the cells of a mask
	latest                     []search.Reference // enrolled or merged

	step
}

// step is the state of a Desk within one call.
type step struct {
	ctx              context.Context
	who              Claimant
	random           rand.Source
	searches, blocks int
	result           Result
	err              error
}

// NewDesk returns a desk whose searches go to find or, if that is nil, hash on
// this machine.
func (v *Verifier) NewDesk(find Finder) *Desk {
	d := &Desk{
		verifier: v,
		find:     find,
		expander: protocol.NewExpander(&v.config, v.served.Layout),
		enrolled: newReferences(len(v.served.References), v.traits.Length),
	}
	if v.traits.Masked {
		d.merged = newReferences(1, v.traits.Length)
	}
	for _, r := range d.enrolled {
		d.confidences = append(d.confidences, r.Confidence)
	}
	return d
}

// Expander returns the desk's own. A simulated token on the same goroutine can share it, so
// that a round's challenge is expanded once for both ends. Its results must not be changed.
func (d *Desk) Expander() *protocol.Expander { return d.expander }

func newReferences(n, k int) []search.Reference {
	refs := make([]search.Reference, n)
	for i := range refs {
		refs[i].Confidence = make([]float64, k)
	}
	return refs
}

// checkWork holds a step that has ended to what its protocol has declared.
func (d *Desk) checkWork() {
	if most := &d.verifier.traits; d.blocks > most.Blocks || d.result.Other > most.Other {
		(*verifierEnd)(d).fault(fmt.Sprintf("a step of the verifier hashes %d blocks and spends %v, which is more than MostWork says", d.blocks, d.result.Other))
	}
}

// letGo drops what a step was given, so that an idle desk keeps no record alive.
func (d *Desk) letGo() { d.ctx, d.who.PUF, d.who.Mask, d.random = nil, nil, nil, nil }

// Ask is [Verifier.Ask] for any claimant and randomness.
func (d *Desk) Ask(who Claimant, hello *protocol.Message, random rand.Source) (protocol.Message, Work, error) {
	c := &d.verifier.config
	if hello.Step != protocol.Hello || !c.WellFormed(hello) {
		return protocol.Message{}, Work{}, fmt.Errorf("the message is not a Hello of protocol %s", c.Kind)
	}
	// No search is allowed before there is an answer.
	d.step = step{who: who, random: random, searches: d.verifier.traits.Searches}
	ask, fault := c.Ask((*verifierEnd)(d), hello)
	d.checkWork()
	work, err := d.result.Work, d.err
	d.letGo()
	if fault != nil {
		err = errors.Join(err, fault)
	}
	return ask, work, err
}

// Judge is [Verifier.Verify] for any claimant.
func (d *Desk) Judge(ctx context.Context, who Claimant, ask, answer *protocol.Message) (Result, error) {
	c := &d.verifier.config
	if ask.Step != protocol.Ask || !c.WellFormed(ask) {
		return Result{}, errors.New("the question is not one that Ask gave; it comes before the answer")
	}
	d.step, d.subs = step{ctx: ctx, who: who}, nil
	if d.verifier.traits.OneWay {
		if counter, _, ok := c.Statement(answer); ok && c.Refuses(who.Last, counter) != "" {
			d.letGo()
			return Result{Refused: c.Refuses(who.Last, counter)}, nil
		}
	}
	accepted := c.Judge((*verifierEnd)(d), ask, answer)
	d.checkWork()
	d.letGo()
	if d.err != nil {
		return Result{}, d.err
	}
	if !accepted {
		// The nearest candidate of a rejected round is no business of the caller's.
		return Result{Work: d.result.Work}, nil
	}
	d.result.Accepted = true
	return d.result, nil
}

// Latest returns the sub-challenges for which the round being judged, or last
// judged, made a prediction, and that prediction at each enrolled reference, or
// the one that stands for them all under a mask. Both are nil if it made none. The desk's next step overwrites them.
func (d *Desk) Latest() ([]protocol.Challenge, []search.Reference) {
	if d.subs == nil {
		return nil, nil
	}
	return d.subs, d.latest
}

// predict returns the references that a search starts from. A kept cell has one value at them all, so under a mask they are one.
func (d *Desk) predict(who Claimant, subs []protocol.Challenge) []search.Reference {
	d.subs, d.latest = subs, d.enrolled
	for i, r := range d.enrolled {
		who.PUF.Predict(i, subs, r.Confidence)
	}
	if d.masks(who) {
		steady.Merge(d.merged[0].Confidence, d.confidences)
		d.latest = d.merged
	}
	return d.latest
}

// masks reports whether a claimant has a mask, and the protocol uses it.
func (d *Desk) masks(who Claimant) bool { return who.Mask != nil && d.merged != nil }

// expand returns the claimant's sub-challenges in a round.
func (d *Desk) expand(who Claimant, challenge protocol.Challenge, nonce protocol.Bits) []protocol.Challenge {
	if d.masks(who) {
		return d.expander.Within(who.Mask).Again(challenge, nonce)
	}
	return d.expander.Again(challenge, nonce)
}

// verifierEnd is a Desk as a protocol's steps see it.
type verifierEnd Desk

func (v *verifierEnd) Config() *protocol.Config { return &v.verifier.config }
func (v *verifierEnd) Spend(t time.Duration)    { v.result.Other += max(0, t) }

func (v *verifierEnd) fault(what string) {
	if v.err == nil {
		v.err = fmt.Errorf("protocol %s: %s", v.Config().Kind, what)
	}
}

// draws reports whether this step has randomness. A verdict must not depend on any.
func (v *verifierEnd) draws() bool {
	if v.random == nil {
		v.fault("only Ask may draw a challenge or a nonce")
	}
	return v.random != nil
}

func (v *verifierEnd) Challenge() protocol.Challenge {
	if v.Config().Fixed() || !v.draws() {
		return v.who.Challenge
	}
	return protocol.RandomChallenge(v.random)
}

func (v *verifierEnd) Nonce() protocol.Bits {
	if !v.draws() {
		return protocol.Bits{}
	}
	return v.Config().NewNonce(v.random)
}

func (v *verifierEnd) Sum(data []byte) protocol.Digest {
	blocks := max(1, (len(data)+blake2s.BlockSize-1)/blake2s.BlockSize)
	v.blocks, v.result.Trials = v.blocks+blocks, v.result.Trials+uint64(blocks)
	return blake2s.Sum256(data)
}

func (v *verifierEnd) Predict(challenge protocol.Challenge, nonce protocol.Bits) [][]float64 {
	v.result.Predictions++
	d := (*Desk)(v)
	d.predict(v.who, d.expand(v.who, challenge, nonce))
	return v.confidences
}

func (v *verifierEnd) Steadiest(n int) []bool {
	if length := v.verifier.traits.Length; v.result.Predictions == 0 || n < 1 || n > length {
		v.fault(fmt.Sprintf("Steadiest comes after Predict, and chooses from 1 to %d bits", length))
		return make([]bool, length)
	}
	return enroll.ChooseCells(v.confidences, n)
}

func (v *verifierEnd) reveal(response protocol.Bits, reference int, challenge protocol.Challenge, nonce protocol.Bits, searched bool) {
	r := &v.result
	r.Revealed, r.Response, r.Reference, r.challenge, r.nonce, r.searched = true, response, reference, challenge, nonce, searched
	r.mask = v.who.Mask
}

func (v *verifierEnd) Distance(challenge protocol.Challenge, nonce, response protocol.Bits) int {
	if length := v.verifier.traits.Length; length > protocol.MaxBits {
		v.fault(fmt.Sprintf("Distance takes up to %d bits, and a reading has %d; use Predict", protocol.MaxBits, length))
		return length
	}
	v.Predict(challenge, nonce)
	reference, distance := nearest(v.latest, response)
	// Only a response that came in clear is known to be the token's.
	if v.verifier.traits.Clear {
		v.reveal(response, reference, challenge, nonce, false)
	}
	return distance
}

func (v *verifierEnd) Search(challenge protocol.Challenge, nonce protocol.Bits, digest protocol.Digest) (protocol.Bits, bool) {
	v.searches++
	if v.searches > v.verifier.traits.Searches {
		v.fault("only Judge may search, and no more often than Searches says")
	}
	if v.err != nil {
		return protocol.Bits{}, false
	}
	d := (*Desk)(v)
	predicted := d.predict(v.who, d.expand(v.who, challenge, nonce))
	var match search.Match
	match, v.err = d.search(predicted, search.Target{Config: v.Config(), Nonce: nonce, Digest: digest})
	v.result.Searches++
	v.result.Trials += match.Trials
	if match.Found {
		v.reveal(match.Response, match.Reference, challenge, nonce, true)
	}
	return match.Response, match.Found
}

func (d *Desk) search(predicted []search.Reference, target search.Target) (match search.Match, err error) {
	revises := d.verifier.options.Strategy.Revise != nil
	// Most readings of steady cells have no error, and every order starts with that one, so none is prepared for it.
	if d.masks(d.who) && d.find == nil && !revises {
		if likeliest := protocol.Signs(predicted[0].Confidence); target.Matches(likeliest) {
			return search.Match{Found: true, Trials: 1, Response: likeliest}, d.ctx.Err()
		}
	}
	offered, err := d.arrange(d.who, predicted)
	if err != nil {
		return match, err
	}
	if d.find != nil {
		match = d.find(&d.order, target)
	} else {
		match, err = d.order.Find(d.ctx, target, d.verifier.options.Threads)
	}
	if match.Found && revises {
		// The match's own index is among references that the strategy made up.
		match.Reference, _ = nearest(offered, match.Response)
	}
	return match, err
}

// nearest returns the first of the references from which a response differs least.
func nearest(refs []search.Reference, response protocol.Bits) (reference, distance int) {
	for i, r := range refs {
		if d := response.Xor(protocol.Signs(r.Confidence)).Count(); i == 0 || d < distance {
			reference, distance = i, d
		}
	}
	return reference, distance
}
