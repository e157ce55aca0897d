package protocol

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"golang.org/x/crypto/blake2s"

	"treverse/internal/bch"
	"treverse/internal/setting"
	"treverse/internal/text"
	"treverse/protocol/theory"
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
	if s := c.scheme(); s.Length == nil || s.Judge == nil || s.Searches != nil || s.AnswerParts&WithResponse != 0 {
		within("response_bits", float64(c.ResponseBits), 1, MaxBits)
	}
	if c.Rounds < 0 || c.Rounds == 0 && (c.scheme().Batched || c.batched()) {
		problems = append(problems, setting.Errorf("rounds", "is %d, and must be at least 1", c.Rounds))
	}
	within("threshold", c.Threshold, 0, 1)
	if err := errors.Join(problems...); err != nil {
		return err
	}
	// A Scheme's other functions may rely on its own check of the settings.
	if err := c.checkOwnSettings(); err != nil {
		return err
	}
	if err := c.checkScheme(); err != nil {
		return err
	}
	if c.NonceBits != 0 || c.Uses("nonce_bits") {
		within("nonce_bits", float64(c.NonceBits), 1, MaxBits)
	}
	if size := c.InputSize(); problems == nil && size > blake2s.BlockSize && c.Traits().Searches > 0 {
		return setting.Errorf("nonce_bits", "response, nonce and tag take %d bytes, and one BLAKE2s block has 64; shorten the nonce", size)
	}
	return errors.Join(problems...)
}

// SettingError returns an error that is shown at one of the protocol's keys, such
// as threshold or params.blocks. errors.Join puts several together.
func SettingError(key, problem string) error { return &setting.Error{Key: key, Message: problem} }

func (c *Config) checkOwnSettings() error {
	s := c.scheme()
	if s.OneWay {
		if err := c.checkOneWay(); err != nil {
			return err
		}
	}
	if c.Custom != nil {
		if _, err := setting.Params(s.Params, c.Params); err != nil {
			return err
		}
	}
	if s.Check == nil {
		return nil
	}
	err := s.Check(c)
	if keyless := func(e setting.Error) bool { return e.Key == "" }; slices.ContainsFunc(setting.Complaints(err), keyless) {
		return setting.Errorf("kind", "protocol %s: %v", c.Kind, err)
	}
	return err
}

// checkScheme looks for parts of a Scheme that do not go together.
func (c *Config) checkScheme() error {
	s := c.scheme()
	var faults []string
	fault := func(is bool, what string) {
		if is {
			faults = append(faults, what)
		}
	}
	t := c.Traits()
	fault(s.Answer == nil, "it has no Answer")
	askPayload := s.Payload != nil && s.Payload(c, Ask) > 0
	fault(s.AskParts&WithChallenge == 0 && !askPayload && !t.Hardwired && !s.TokenOpens, "AskParts has no challenge, and it is not Hardwired")
	fault(s.Ask == nil && (s.AskParts&^(WithChallenge|WithNonce) != 0 || askPayload), "without Ask, a question holds a challenge and a nonce at most")
	fault(s.TokenOpens && (c.Parts(Ask) != 0 || askPayload || s.Greet != nil), "with TokenOpens, a question is empty and there is no Greet")
	fault(s.TokenOpens && !s.OneWay && !t.Hardwired && (s.Judge == nil || s.Overhear == nil),
		"a token that opens and is not Hardwired needs Judge and Overhear")
	fault(s.OneWay && (!s.TokenOpens || s.AnswerParts != WithDigest || s.Overhear == nil),
		"OneWay needs TokenOpens, Overhear, and a digest alone as its AnswerParts")
	fault(s.OneWay && (s.Ask != nil || s.Judge != nil || s.Payload != nil || s.Trust != nil || s.Proves || s.Hardwired || c.Uses("batch")),
		"OneWay does not go with Ask, Judge, Payload, Trust, Proves, Hardwired or batch")
	fault(c.Uses("batch") && (s.Ask != nil || s.Judge != nil || s.Payload != nil), "batch does not go with Ask, Judge or Payload")
	fault(c.Uses("bind") && (s.Ask != nil || s.Judge != nil || s.TokenOpens || s.HardwiresFixed), "bind does not go with Ask, Judge, TokenOpens or HardwiresFixed")
	fault((t.Helper != 0 || t.Pinned > 0 || t.Discloses) && s.Overhear == nil, "the traits Helper, Pinned and Discloses need Overhear")
	fault(t.VerdictOnly && s.Overhear == nil, "the trait VerdictOnly needs Overhear, for the sub-challenges")
	fault(t.VerdictOnly && (t.Clear || t.Helper != 0 || t.Pinned > 0 || t.Discloses),
		"the trait VerdictOnly does not go with a response in clear, Helper, Pinned or Discloses")
	fault(t.Helper != 0 && !isBCH(t.Tolerance, t.Length), "with the trait Helper, Tolerance must be blocks of a BCH code that fit a reading")
	fault(slices.Contains(s.Uses, "mask") && slices.Contains(s.Uses, "select"), "Uses lists both mask and select, which give Select different meanings")
	fault(t.Pinned < 0 || t.Pinned > c.PayloadSize(Ask), "the trait Pinned is not within a question's payload")
	fault((s.Greet != nil) != (c.PayloadSize(Hello) > 0), "Greet and a Payload for Hello go together")
	fault(min(c.PayloadSize(Hello), c.PayloadSize(Ask), c.PayloadSize(Answer), t.Searches, t.Blocks) < 0 || t.Other < 0, "Payload, Searches or MostWork is negative")
	fault(t.ByDigest && s.AnswerParts&WithDigest == 0, "without Judge, AnswerParts needs a digest to search for")
	fault(t.ByDigest && (s.Batched || s.Searches != nil), "Batched and Searches need a Judge")
	fault(s.Proves && !t.ByDigest, "Proves does not go with a Judge")
	fault(t.Length < 1 || t.Length > MaxLength, fmt.Sprintf("Length is %d, and must be from 1 to %d", t.Length, MaxLength))
	fault(t.Length != c.ResponseBits && (t.Searches > 0 || t.Clear),
		"a response that is searched for, or sent in clear, has response_bits and no other Length")
	for _, key := range s.Uses {
		fault(!slices.Contains(optionalKeys, key), fmt.Sprintf("Uses lists %s, which is none of %s", text.Quote(key), strings.Join(optionalKeys, ", ")))
	}
	if faults != nil {
		return setting.Errorf("kind", "the Scheme of protocol %s is at fault: %s", c.Kind, strings.Join(faults, "; "))
	}
	return nil
}

func isBCH(b theory.Blocks, length int) bool {
	return slices.Contains(bch.Lengths(), b.N) && bch.Dimension(b.N, b.T) > 0 && b.Count > 0 && b.N*b.Count <= length
}

// Fits returns an error unless a PUF of this layout can serve the protocol.
func (c *Config) Fits(l Layout) error {
	if err := l.check(); err != nil {
		return err
	}
	switch length, kept := c.Traits().Length, c.Select*float64(l.MaskBits()); {
	case c.masked() && kept < float64(length):
		return fmt.Errorf("protocol.select keeps about %.0f of this PUF's %d bits, and a response takes %d; raise select, or lower response_bits",
			kept, l.MaskBits(), length)
	case l.Stages > 0 || l.Size() >= length:
		return nil
	case c.scheme().Length != nil:
		return fmt.Errorf("this PUF has %d distinct bits, and protocol %s reads %d at a time; use a larger PUF", l.Size(), c.Kind, length)
	default:
		return fmt.Errorf("this PUF has %d distinct bits, and a response takes %d; lower protocol.response_bits", l.Size(), length)
	}
}
