package protocol

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"golang.org/x/crypto/blake2s"

	"treverse/internal/setting"
	"treverse/internal/text"
)

// Validate returns what is wrong with the settings, each under its key in a
// scenario. Kind, Challenge, Expansion and CounterLowBit may be left empty for
// their defaults, and Rounds 0 by a program that counts rounds itself, and so
// has no Batch; formulas are then for one.
func (c *Config) Validate() error {
	var problems []error
	oneOf := func(key, value string, choices ...string) {
		if value != "" && !slices.Contains(choices, value) {
			problems = append(problems, setting.Errorf(key, "%s is not known; %s", text.Quote(value), text.Suggest(value, choices)))
		}
	}
	within := func(key string, value, least, most float64) {
		if !(least <= value && value <= most) {
			problems = append(problems, setting.Errorf(key, "is %v, and must be from %v to %v", value, least, most))
		}
	}
	if c.Custom == nil {
		oneOf("kind", string(c.Kind), Kinds()...)
	}
	oneOf("challenge", c.Challenge, "fresh", "fixed")
	oneOf("expansion", string(c.Expansion), string(LFSR), string(Counter), string(Hashed))
	oneOf("counter_low_bit", c.CounterLowBit, "far", "near")
	switch s := c.scheme(); {
	case s.helper != 0:
		problems = append(problems, c.validateExtractor())
	case s.discloses:
		problems = append(problems, c.validateLockdown())
	default:
		within("response_bits", float64(c.ResponseBits), 1, MaxBits)
	}
	if c.Rounds < 0 || c.Rounds == 0 && (c.scheme().Batched || c.batched()) {
		problems = append(problems, setting.Errorf("rounds", "is %d, and must be at least 1", c.Rounds))
	}
	within("threshold", c.Threshold, 0, 1)
	if err := errors.Join(problems...); err != nil {
		return err
	}
	if problems = nil; c.Custom != nil {
		if err := c.validateCustom(); err != nil {
			return err
		}
	}
	if c.NonceBits != 0 || c.Uses("nonce_bits") {
		within("nonce_bits", float64(c.NonceBits), 1, MaxBits)
	}
	if size := c.InputSize(); problems == nil && size > blake2s.BlockSize && c.Traits().Searches > 0 {
		return setting.Errorf("nonce_bits", "response, nonce and tag take %d bytes, and one BLAKE2s block has 64; shorten the nonce", size)
	}
	return errors.Join(problems...)
}

// validateCustom checks a plug-in's settings first, as its other functions may
// rely on them.
func (c *Config) validateCustom() error {
	s := c.Custom
	if _, err := setting.Params(s.Params, c.Params); err != nil {
		return err
	}
	if s.Check != nil {
		if err := s.Check(c); err != nil {
			return setting.Errorf("kind", "protocol %s: %v", c.Kind, err)
		}
	}
	var faults []string
	fault := func(is bool, what string) {
		if is {
			faults = append(faults, what)
		}
	}
	t := c.Traits()
	fault(s.Answer == nil, "it has no Answer")
	fault(s.AskParts&WithChallenge == 0 && c.PayloadSize(Ask) == 0 && !s.Hardwired, "AskParts has no challenge, and it is not Hardwired")
	fault(s.Ask == nil && (s.AskParts&^(WithChallenge|WithNonce) != 0 || c.PayloadSize(Ask) > 0), "without Ask, a question holds a challenge and a nonce at most")
	fault((s.Greet != nil) != (c.PayloadSize(Hello) > 0), "Greet and a Payload for Hello go together")
	fault(min(c.PayloadSize(Hello), c.PayloadSize(Ask), c.PayloadSize(Answer), t.Searches, t.Blocks) < 0 || t.Other < 0, "Payload, Searches or MostWork is negative")
	fault(t.ByDigest && s.AnswerParts&WithDigest == 0, "without Judge, AnswerParts needs a digest to search for")
	fault(t.ByDigest && (s.Batched || s.Searches != nil), "Batched and Searches need a Judge")
	fault(s.Proves && !t.ByDigest, "Proves does not go with a Judge")
	fault(t.Length < 1 || t.Length > MaxLength, fmt.Sprintf("Length is %d, and must be from 1 to %d", t.Length, MaxLength))
	fault(t.Length != c.ResponseBits && (t.Searches > 0 || t.Clear), "a response that is searched for, or sent in clear, has response_bits and no other Length")
	for _, key := range s.Uses {
		fault(!slices.Contains(optionalKeys, key), fmt.Sprintf("Uses lists %s, which is none of %s", text.Quote(key), strings.Join(optionalKeys, ", ")))
	}
	if faults != nil {
		return setting.Errorf("kind", "the Scheme of protocol %s is at fault: %s", c.Kind, strings.Join(faults, "; "))
	}
	return nil
}

// Fits returns an error unless a PUF of this layout can serve the protocol.
func (c *Config) Fits(l Layout) error {
	if l.Stages > 0 && (l.Stages > 128 || l.Chains < 1 || l.Size() > 0) || l.Stages <= 0 && l.Cells > 0 == (l.Oscillators > 0) || min(l.Cells, l.Oscillators, l.Stages) < 0 {
		return fmt.Errorf("the model's layout %+v must have cells, or oscillators, or up to 128 stages and a chain", l)
	}
	miswired := l.Upper != 0 && (l.Upper < 0 || l.Stages > 127 || !l.Arbiter)
	for i, loop := range l.Loops {
		miswired = miswired || loop != Loop{} && (!l.Arbiter || l.Upper != 0 || loop.After < 1 || loop.Stage < loop.After || loop.Stage >= l.Stages || i > 0 && l.Loops[i-1] == Loop{})
	}
	if miswired {
		return fmt.Errorf("the model's layout %+v must be of arbiter chains, with either upper chains and up to 127 stages, or loops that lead forward to one of its stages", l)
	}
	switch length := c.Traits().Length; {
	case l.Stages > 0 || l.Size() >= length:
		return nil
	case c.scheme().Length != nil:
		return fmt.Errorf("this PUF has %d distinct bits, and protocol %s reads %d at a time; use a larger PUF", l.Size(), c.Kind, length)
	default:
		return fmt.Errorf("this PUF has %d distinct bits, and a response takes %d; lower protocol.response_bits", l.Size(), length)
	}
}
