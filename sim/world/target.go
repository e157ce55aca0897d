package world

import (
	"errors"
	"fmt"

	"treverse/adversary"
	"treverse/engine"
	"treverse/internal/pufmodel"
	"treverse/internal/streams"
	"treverse/protocol"
)

// target implements adversary.Target.
type target struct {
	*campaign
	brief   adversary.Brief
	fleet   *fleet
	keys    *engine.Stream // for what the world does on the adversary's behalf
	attempt func()
	// ledger holds the response behind each digest that the adversary has seen,
	// for count mode. The adversary cannot read it.
	ledger ledger
	// withheld holds what a one-way token has said, as far as the adversary has heard it and the server has not.
	withheld map[statement]bool
	signless bool // a model's inverse scores as the model does
}

func (c *campaign) newTarget(id protocol.Identity, key engine.Key) *target {
	w := c.world
	t := &target{campaign: c, fleet: w.fleets[id.Fleet], keys: key.At(streams.AdversaryCalls).Stream()}
	t.brief = adversary.Brief{
		Context:      w.ctx,
		Config:       c.config,
		Protocol:     &w.Protocol,
		Layout:       t.fleet.Traits.Layout,
		Identity:     id,
		Observations: c.attack.Observations,
		Chips:        c.config.Chips,
		Random:       key.At(streams.AdversaryRandom).Stream(),
		Expander:     t.fleet.expanderOf(id.Token),
		Mask:         t.fleet.maskOf(id.Token),
		Threads:      w.options.Threads,
	}
	if t.fleet.Design() != nil {
		t.brief.Design = design{t}
	}
	if c.config.Observations != nil {
		t.brief.Observations = *c.config.Observations
	}
	if measured := t.fleet.Measured; measured > 0 {
		t.brief.Chips = min(t.brief.Chips, measured-1)
	}
	return t
}

// design shows an adversary the features of a plug-in's PUF, and nothing else of its model.
type design struct{ of *target }

func (d design) Features(chain int, subs []protocol.Challenge) []protocol.Challenge {
	signs, layout := make([]protocol.Challenge, len(subs)), d.of.fleet.Traits.Layout
	if chain < 0 || chain >= layout.Chains {
		d.of.world.clock.Fail(fmt.Errorf("an attack wants the features of chain %d, and the PUF's %d are numbered from 0", chain, layout.Chains))
		return signs
	}
	features, err := pufmodel.Ask(d.of.fleet.Design(), layout, chain, subs)
	if err != nil {
		d.of.world.clock.Fail(err)
	}
	for i, f := range features {
		signs[i] = protocol.Challenge(f)
	}
	return signs
}

func (t *target) Brief() *adversary.Brief { return &t.brief }

func (t *target) OwnChip(i int) adversary.Responder {
	return t.fleet.Wake(t.otherChip(i), t.world.clock.Now(), t.keys.Key()).Read
}

// otherChip returns the index in the lot of the i-th chip that is not the token.
func (t *target) otherChip(i int) int {
	index := t.fleet.Enrolled.Tokens + max(0, i)
	if measured := t.fleet.Measured; measured == 1 {
		t.world.clock.Fail(errors.New("an attack wants a chip of its own, and the measured fleet has only one"))
		index = 0
	} else if measured > 1 {
		index = (t.brief.Identity.Token + 1 + max(0, i)%(measured-1)) % measured
	}
	return index
}

func (t *target) Hash(response, nonce protocol.Bits, from protocol.Direction) protocol.Digest {
	digest := t.world.Protocol.Hash(response, nonce, from)
	// What an attempt hashes is forgotten with it, or the ledger would grow with the run.
	if p := t.world.current; p.attempt != nil {
		p.hashed.note(digest, response)
	} else {
		t.ledger.note(digest, response)
	}
	return digest
}

// Claim scores a model against the chip's noiseless bits at its first reference.
func (t *target) Claim(observations int, model adversary.Responder) {
	const batches, each = 16, protocol.MaxBits
	token := t.fleet.Wake(t.brief.Identity.Token, t.world.clock.Now(), 0)
	token.State.Conditions = t.fleet.References[0]
	random := t.key.Named("test").At(t.brief.Identity.Token).Stream()
	subs, margins, wrong := make([]protocol.Challenge, each), make([]float64, each), 0
	for range batches {
		t.drawInUse(random, subs)
		token.Sense(subs, token.State, nil, margins)
		wrong += model(subs).Xor(protocol.Signs(margins)).Count()
	}
	accuracy := 1 - float64(wrong)/(batches*each)
	if t.signless {
		accuracy = max(accuracy, 1-accuracy)
	}
	t.world.recorder.Accuracy(t.index, observations, accuracy)
	t.models[t.fleet.Index].add(accuracy)
}

// drawInUse draws sub-challenges of the kind that the token is asked.
func (t *target) drawInUse(random *engine.Stream, subs []protocol.Challenge) {
	if t.brief.Mask == nil {
		pufmodel.RandomSubChallenges(t.brief.Layout, random, subs)
		return
	}
	for len(subs) > 0 {
		subs = subs[copy(subs, t.brief.Expander.Expand(protocol.RandomChallenge(random), protocol.Bits{})):]
	}
}

// Studied counts the CRPs behind the model that has just been claimed. adversary.ClaimFrom calls it.
func (t *target) Studied(observations, crps int) {
	t.world.recorder.Studied(t.index, observations, crps)
}

// Untested is called by modeling, if its failure would show nothing.
func (t *target) Untested(why string) { t.world.recorder.Untested(t.index, why) }

// IgnoreSign is called by modeling, once the server has accepted both a model and its inverse.
func (t *target) IgnoreSign() { t.signless = true }

func (t *target) Cracked(c adversary.Cracking) {
	t.world.recorder.Cracking(t.index, t.brief.Identity, c)
}
