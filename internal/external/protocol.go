package external

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"time"

	"treverse/internal/text"
	"treverse/protocol"
	"treverse/protocol/theory"
)

// protocolHello is the part of a hello that only protocols have. Its fields are those of a protocol.Scheme.
type protocolHello struct {
	AskParts    []string `json:"ask_parts"`
	AnswerParts []string `json:"answer_parts"`
	Uses        []string `json:"uses"`
	Hardwired   bool     `json:"hardwired"`
	TokenOpens  bool     `json:"token_opens"`
	Batched     bool     `json:"batched"`
	Proves      bool     `json:"proves"`
}

// partNames are in the order of the bits of protocol.Parts.
var partNames = []string{"challenge", "nonce", "digest", "response"}

func partsOf(names []string) (parts protocol.Parts) {
	for _, name := range names {
		parts |= 1 << slices.Index(partNames, name)
	}
	return parts
}

func (h *hello) checkProtocol() error {
	for _, name := range slices.Concat(h.AskParts, h.AnswerParts) {
		if !slices.Contains(partNames, name) {
			return fmt.Errorf("%s is no part of a message; %s", text.Quote(name), text.Suggest(name, partNames))
		}
	}
	return nil
}

// description is what a protocol is like under some settings.
type description struct {
	// Problem, unless empty, says why the settings do not suit it.
	Problem string `json:"problem"`

	Length      int     `json:"length"`
	HelloBytes  int     `json:"hello_bytes"`
	AskBytes    int     `json:"ask_bytes"`
	AnswerBytes int     `json:"answer_bytes"`
	Searches    int     `json:"searches"`
	MostBlocks  int     `json:"most_blocks"`
	MostSeconds float64 `json:"most_seconds"`

	Tolerance    tolerance `json:"tolerance"`
	Consensus    bool      `json:"consensus"`
	Discloses    bool      `json:"discloses"`
	Lifetime     int       `json:"lifetime"`
	OneReading   bool      `json:"one_reading"`
	BearsChanges bool      `json:"bears_changes"`
	VerdictOnly  bool      `json:"verdict_only"`
	SignsOnly    bool      `json:"signs_only"`
}

type tolerance struct {
	N      int `json:"n"`
	T      int `json:"t"`
	Blocks int `json:"blocks"`
}

func (d *description) check(length int) error {
	const mostBytes = 1 << 20
	switch b := d.Tolerance; {
	case max(d.HelloBytes, d.AskBytes, d.AnswerBytes) > mostBytes || min(d.HelloBytes, d.AskBytes, d.AnswerBytes) < 0:
		return fmt.Errorf("a payload must have from 0 to %d bytes", mostBytes)
	case d.Lifetime < 0 || d.MostSeconds < 0 || d.MostSeconds > 1e6:
		return errors.New("lifetime or most_seconds is out of range")
	case b != tolerance{} && (min(b.N, b.Blocks) < 1 || b.T < 0 || b.T > b.N || b.Blocks > length/b.N):
		return errors.New("tolerance needs blocks of n bits that fit a reading, with up to t errors each")
	}
	return nil
}

func (d *description) payload(step protocol.Step) int {
	switch step {
	case protocol.Hello:
		return d.HelloBytes
	case protocol.Ask:
		return d.AskBytes
	}
	return d.AnswerBytes
}

func (d *description) traits() protocol.Traits {
	t := protocol.Traits{Consensus: d.Consensus, Discloses: d.Discloses, Lifetime: d.Lifetime, OneReading: d.OneReading, BearsChanges: d.BearsChanges}
	t.VerdictOnly = d.VerdictOnly
	if b := d.Tolerance; b.Blocks > 0 {
		t.Tolerance = theory.Blocks{N: b.N, T: b.T, Count: b.Blocks, Share: 1}
	}
	return t
}

// settings is a protocol.Config as the program gets it, and what the program has made of it.
type settings struct {
	description
	encoded json.RawMessage
}

// settingsOf asks the program only once, as the simulator wants a protocol's traits many times in each round.
func (p *Program) settingsOf(c *protocol.Config) *settings {
	return p.settings.get(*c, func() *settings {
		s := &settings{encoded: configOf(c)}
		if !p.hello.answers("describe") {
			return s
		}
		described := p.anywhere(newCall("describe", step{Protocol: s.encoded}, nil, func(d description) error {
			s.description = d
			return d.check(cmp.Or(d.Length, c.ResponseBits))
		}))
		if !described {
			s.description = description{Problem: "its program has failed"}
		}
		return s
	})
}

// Scheme returns the program as a protocol.
func (p *Program) Scheme() protocol.Scheme {
	h := &p.hello
	s := protocol.Scheme{
		AskParts:    partsOf(h.AskParts),
		AnswerParts: partsOf(h.AnswerParts),
		Hardwired:   h.Hardwired,
		TokenOpens:  h.TokenOpens,
		Batched:     h.Batched,
		Proves:      h.Proves,
		Uses:        h.Uses,
		Params:      h.Params,
		Answer:      p.answer,
	}
	if h.answers("describe") {
		p.describe(&s)
	}
	if h.answers("greet") {
		s.Greet = p.greeting
	}
	if h.answers("trust") {
		s.Trust = p.trust
	}
	if h.answers("ask") {
		s.Ask = p.ask
	}
	if h.answers("judge") {
		s.Judge = p.judge
		s.Searches = func(c *protocol.Config) int { return p.settingsOf(c).Searches }
	}
	if h.answers("overhear") {
		s.Overhear = p.overhear
	}
	if h.answers("formulas") {
		s.Formulas = p.formulas
	}
	if h.answers("weaknesses") {
		s.Weaknesses = p.weaknesses
	}
	return s
}

// describe fills in the parts of a Scheme that a description gives.
func (p *Program) describe(s *protocol.Scheme) {
	// A Scheme with a Payload cannot be batched, even if that gives no bytes.
	batches := slices.Contains(s.Uses, "batch")
	s.Check = func(c *protocol.Config) error {
		switch d := p.settingsOf(c); {
		case d.Problem != "":
			return errors.New(harmless(d.Problem))
		case batches && d.HelloBytes+d.AskBytes+d.AnswerBytes > 0:
			return errors.New("batch does not go with a payload")
		}
		return nil
	}
	if !batches {
		s.Payload = func(c *protocol.Config, step protocol.Step) int { return p.settingsOf(c).payload(step) }
	}
	s.Length = func(c *protocol.Config) int { return cmp.Or(p.settingsOf(c).Length, c.ResponseBits) }
	s.Traits = func(c *protocol.Config) protocol.Traits { return p.settingsOf(c).traits() }
	s.MostWork = func(c *protocol.Config) (int, time.Duration) {
		d := p.settingsOf(c)
		return d.MostBlocks, duration(d.MostSeconds)
	}
	s.Storage = func(c *protocol.Config, _ int) protocol.Storage {
		return protocol.Storage{SignsOnly: p.settingsOf(c).SignsOnly}
	}
}

func duration(seconds float64) time.Duration { return time.Duration(seconds * float64(time.Second)) }

// deployment is a protocol.Deployment.
type deployment struct {
	Protocol   json.RawMessage `json:"protocol"`
	Layout     layout          `json:"layout"`
	Bias       float64         `json:"bias"`
	Likeness   float64         `json:"likeness"`
	Dimensions int             `json:"dimensions"`
	Budget     uint64          `json:"budget"`
}

func (p *Program) deploymentOf(c *protocol.Config, d protocol.Deployment) deployment {
	return deployment{p.settingsOf(c).encoded, layoutOf(d.Layout), d.Bias, d.Kinship.Likeness, d.Kinship.Dimensions, d.Budget}
}

func (p *Program) formulas(c *protocol.Config, d protocol.Deployment) protocol.Formulas {
	type sample struct {
		BERs   numbers `json:"bers"`
		Shares numbers `json:"shares"`
	}
	allowed := moves{"bers": move(func(nothing) (sample, error) {
		if d.BERs == nil {
			return sample{numbers{}, numbers{}}, nil
		}
		bers, shares := d.BERs()
		return sample{bers, shares}, nil
	})}
	var f struct {
		FAREstimate *float64 `json:"far_estimate"`
		FAR         *float64 `json:"far"`
		FRR         *float64 `json:"frr"`
		RoundFRR    *float64 `json:"round_frr"`
	}
	p.anywhere(newCall("formulas", p.deploymentOf(c, d), allowed, into(&f)))
	if f.FAREstimate != nil && *f.FAREstimate == 0 {
		*f.FAREstimate = 0x1p-256 // it has underflowed, and a guess of the digest does this well
	}
	return protocol.Formulas{FAREstimate: f.FAREstimate, FAR: f.FAR, FRR: f.FRR, RoundFRR: f.RoundFRR}
}

func (p *Program) weaknesses(c *protocol.Config, d protocol.Deployment) (all []protocol.Weakness) {
	type weakness struct {
		Key    string  `json:"key"`
		Attack string  `json:"attack"`
		Remedy string  `json:"remedy"`
		Bits   float64 `json:"bits"`
		Remote bool    `json:"remote"`
	}
	p.anywhere(newCall("weaknesses", p.deploymentOf(c, d), nil, func(listed []weakness) error {
		for _, w := range listed {
			if w.Attack == "" || w.Bits < 0 {
				return errors.New("a weakness names its attack, and has no fewer bits than 0")
			}
			all = append(all, protocol.Weakness{
				Key: harmless(cmp.Or(w.Key, "protocol.kind")), Attack: harmless(w.Attack), Remedy: harmless(w.Remedy), Bits: w.Bits, Remote: w.Remote,
			})
		}
		return nil
	}))
	return all
}
