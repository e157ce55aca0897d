package protocol

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"time"

	"treverse/internal/bch"
	"treverse/internal/setting"
	"treverse/protocol/theory"
)

// Code is the BCH code of a fuzzy extractor.
type Code struct {
	N      int  `key:"n,required" json:"n" range:"7..1023" doc:"The bits in a block: 7, 15, 31, 63, 127, 255, 511 or 1023."`
	T      int  `key:"t,required" json:"t" range:"1..511" doc:"The errors that are corrected in a block."`
	Blocks int  `key:"blocks,required" json:"blocks" range:"1..1000" doc:"The blocks in a response."`
	Cycles *int `key:"cycles" json:"cycles,omitempty" range:"0..1e9" doc:"What one block takes the token. Default: the paper's figure, or a model of those."`
}

// The fuzzy extractor, after Dodis et al. (2004), and the reverse one, after Van Herrewege
// et al. (2012) and Gao et al. (2018). One end sends the syndrome w of its own
// response, and the other corrects its response to fit. The token then sends
// H(response ‖ the question's payload ‖ the answer's ‖ both nonces).
var (
	fuzzy = Scheme{AskParts: WithChallenge | WithNonce, AnswerParts: WithNonce | WithDigest, helper: Ask, Ask: askWithHelper, Answer: correctAndHash, Judge: judgeDigest,
		Payload: extractorPayload, Length: extractorLength, MostWork: extractorWork, Uses: []string{"code", "select"}, Formulas: extractorFormulas, Weaknesses: extractorWeaknesses}
	reverseFuzzy = Scheme{AskParts: WithChallenge | WithNonce, AnswerParts: WithNonce | WithDigest, helper: Answer, Ask: askForHelper, Answer: encodeAndHash, Judge: correctAndJudge,
		Payload: extractorPayload, Length: extractorLength, MostWork: extractorWork, Uses: []string{"code", "select"}, Formulas: extractorFormulas, Weaknesses: extractorWeaknesses}
)

// builtIn returns an extractor whose fixed challenge is the only one that its token answers.
// The helper data of further ones would give the PUF away.
func builtIn(s Scheme) *Scheme {
	s.Hardwired, s.AskParts = true, s.AskParts&^WithChallenge
	return &s
}

func askForHelper(v VerifierEnd, _ []byte) Message {
	ask := v.Config().scheme().question(v)
	if v.Config().selects() {
		ask.Payload = selection(v, v.Predict(ask.Challenge, Bits{}))
	}
	return ask
}

func askWithHelper(v VerifierEnd, _ []byte) Message {
	c, ask := v.Config(), v.Config().scheme().question(v)
	references := v.Predict(ask.Challenge, Bits{})
	if c.selects() {
		ask.Payload = selection(v, references)
	}
	references = c.helped(references)
	for i := range c.helpers() {
		v.Spend(c.serverTime(c.Code.Blocks, 0, 0))
		ask.Payload += string(c.sketch().Helper(c.used(bch.Signs(references[min(i, len(references)-1)]), &ask)))
	}
	return ask
}

func selection(v VerifierEnd, references [][]float64) string {
	c := v.Config()
	v.Spend(c.selectionTime())
	return string(bch.Bytes(bch.Steadiest(references, c.Code.N*c.Code.Blocks)))
}

// readSelected also charges for the hash by which the token knows its own selection; see Traits.Pinned.
func readSelected(t TokenEnd, ask *Message, nonce Bits) []bool {
	c := t.Config()
	if c.selects() {
		t.Sum([]byte(ask.Payload[:c.pinned()]))
	}
	return c.used(t.ReadLong(ask.Challenge, nonce), ask)
}

// correctAndHash answers even if no helper data fits. A token that passed would tell
// whoever changes the helper data where its errors are.
func correctAndHash(t TokenEnd, ask Message) Message {
	c, answer := t.Config(), Message{Nonce: t.Nonce()}
	response := readSelected(t, &ask, Bits{})
	for helper := range slices.Chunk([]byte(ask.Payload[c.pinned():]), c.helperSize()) {
		corrected, blocks, _ := c.sketch().Recover(response, helper)
		if t.Spend(blocks * c.blockCycles()); corrected != nil {
			response = corrected
			break
		}
	}
	answer.Digest = t.Sum(c.transcript(response, &ask, &answer))
	return answer
}

func encodeAndHash(t TokenEnd, ask Message) Message {
	c, answer := t.Config(), Message{Nonce: t.Nonce()}
	response := readSelected(t, &ask, answer.Nonce)
	t.Spend(c.Code.Blocks * c.blockCycles())
	answer.Payload = string(c.sketch().Helper(response))
	answer.Digest = t.Sum(c.transcript(response, &ask, &answer))
	return answer
}

func judgeDigest(v VerifierEnd, ask, answer Message) bool {
	c := v.Config()
	return slices.ContainsFunc(c.helped(v.Predict(ask.Challenge, Bits{})), func(reference []float64) bool {
		return v.Sum(c.transcript(c.used(bch.Signs(reference), &ask), &ask, &answer)) == answer.Digest
	})
}

func correctAndJudge(v VerifierEnd, ask, answer Message) bool {
	c, references := v.Config(), v.Predict(ask.Challenge, answer.Nonce)
	return slices.ContainsFunc(references[:min(len(references), c.references())], func(reference []float64) bool {
		response, blocks, errors := c.sketch().Recover(c.used(bch.Signs(reference), &ask), []byte(answer.Payload))
		v.Spend(c.serverTime(blocks, blocks, errors))
		return response != nil && v.Sum(c.transcript(response, &ask, &answer)) == answer.Digest
	})
}

func (c *Config) transcript(response []bool, ask, answer *Message) []byte {
	var nonces [2 * MaxBits / 8]byte
	n := put(nonces[:], ask.Nonce, c.NonceBits)
	n += put(nonces[n:], answer.Nonce, c.NonceBits)
	return slices.Concat(bch.Bytes(response), []byte(ask.Payload), []byte(answer.Payload), nonces[:n])
}

// used returns the bits of a reading that a question selects.
func (c *Config) used(reading []bool, ask *Message) []bool {
	return bch.Selected(reading, ask.Payload[:c.pinned()], c.Code.N*c.Code.Blocks)
}

func (c *Config) sketch() bch.Sketch {
	return bch.Sketch{Code: bch.Of(c.Code.N, c.Code.T), Blocks: c.Code.Blocks}
}

// code lets sizes be asked of a Config that Validate would refuse.
func (c *Config) code() Code { return setting.Or(c.Code, Code{}) }

func (c *Config) selects() bool { return c.Select > 0 && c.Select < 1 && c.scheme().helper != 0 }

func (c *Config) references() int { return max(1, c.References) }

// helped returns the responses for which a question holds helper data. On selected cells the
// references hardly differ, so their consensus stands for them all.
func (c *Config) helped(references [][]float64) [][]float64 {
	if c.selects() {
		return [][]float64{bch.Consensus(references)}
	}
	return references[:min(len(references), c.references())]
}

// helpers returns the most that helped returns.
func (c *Config) helpers() int {
	if c.selects() {
		return 1
	}
	return c.references()
}

func (c *Config) helperSize() int {
	code := c.code()
	return code.Blocks * bytesFor(code.N-bch.Dimension(code.N, code.T))
}

// pinned returns the bytes of the selection, which has a bit for each cell that is read.
func (c *Config) pinned() int {
	if c.selects() {
		return bytesFor(extractorLength(c))
	}
	return 0
}

func (c *Config) blocks() theory.Blocks {
	b := theory.Blocks{N: c.code().N, T: c.code().T, Count: c.code().Blocks, Share: 1}
	if c.selects() {
		b.Share = c.Select
	}
	return b
}

func extractorLength(c *Config) int {
	b := c.blocks()
	return int(math.Ceil(min(1e9, float64(b.N*b.Count)/b.Share) - 1e-9))
}

func extractorPayload(c *Config, step Step) (size int) {
	switch helper := c.scheme().helper; {
	case step == Ask && helper == Ask:
		return c.pinned() + c.helpers()*c.helperSize()
	case step == Ask:
		return c.pinned()
	case step == helper:
		return c.helperSize()
	}
	return 0
}

func (c *Config) blockCycles() int {
	cycles, _ := bch.Cycles(c.Code.N, c.Code.T, c.scheme().helper == Ask)
	return setting.Or(c.Code.Cycles, cycles)
}

// serverTime is what our code takes on one core for so many syndromes, blocks decoded and
// errors in those. BenchmarkRivals in package host holds it to the clock.
func (c *Config) serverTime(syndromes, decoded, errors int) time.Duration {
	n, t := float64(c.code().N), float64(c.code().T)
	checks := n - float64(bch.Dimension(c.code().N, c.code().T))
	return time.Duration(float64(syndromes)*n*(5+checks/200) + float64(decoded)*(200+checks*(3+t/12)) + float64(errors)*1.25*(n+2*t))
}

func (c *Config) selectionTime() time.Duration {
	if c.selects() {
		return time.Duration(22 * extractorLength(c))
	}
	return 0
}

func extractorWork(c *Config) (blocks int, other time.Duration) {
	code := c.code()
	input := bytesFor(code.N*code.Blocks) + extractorPayload(c, Ask) + extractorPayload(c, Answer) + 2*bytesFor(c.NonceBits)
	tries, each := c.references(), c.serverTime(code.Blocks, code.Blocks, code.Blocks*code.T)
	if c.scheme().helper == Ask {
		tries, each = c.helpers(), c.serverTime(code.Blocks, 0, 0)
	}
	return tries * ((input + 63) / 64), time.Duration(tries)*(each+1) + c.selectionTime()
}

func (c *Config) validateExtractor() error {
	var problems []error
	switch code := c.Code; {
	case code == nil:
		return setting.Errorf("code", "is missing; give n, t and blocks")
	case !slices.Contains(bch.Lengths(), code.N):
		problems = append(problems, setting.Errorf("code.n", "is %d, and must be one of %v", code.N, bch.Lengths()))
	case bch.Dimension(code.N, code.T) == 0:
		problems = append(problems, setting.Errorf("code.t", "is %d, and a block of %d bits can correct from 1 to %d errors", code.T, code.N, code.N/2))
	case code.Blocks < 1 || code.Blocks > MaxLength || extractorLength(c) > MaxLength:
		problems = append(problems, setting.Errorf("code.blocks", "%d blocks take a reading of %d bits, and it must have from 1 to %d", code.Blocks, extractorLength(c), MaxLength))
	}
	if !(c.Select >= 0 && c.Select <= 1) {
		problems = append(problems, setting.Errorf("select", "is %v, and must be a share from 0 to 1", c.Select))
	} else if c.selects() && !c.Fixed() {
		problems = append(problems, setting.Errorf("select", "cells are selected once, at enrolment; set challenge: fixed"))
	}
	return errors.Join(problems...)
}

func extractorFormulas(c *Config, d Deployment) (f Formulas) {
	if c.alike(d.Layout) {
		return f
	}
	b := c.blocks()
	f.FAREstimate = new(b.FAR(d.Kinship, d.References*c.rounds()))
	if d.BERs == nil || c.selects() {
		return f
	}
	var one, all float64
	bers, shares := d.BERs()
	for i, ber := range bers {
		one, all = one+shares[i]*b.Failure(ber), all+shares[i]*math.Pow(b.Failure(ber), float64(c.rounds()))
	}
	if f.RoundFRR = &one; c.rounds() == 1 || !c.Fixed() {
		f.FRR = &all
	}
	return f
}

func extractorWeaknesses(c *Config, d Deployment) (all []Weakness) {
	weak := func(is bool, w Weakness) {
		if w.Key = "protocol." + w.Key; is {
			all = append(all, w)
		}
	}
	code, reverse, l := c.code(), c.scheme().helper == Answer, d.Layout
	repeats := c.Fixed() || c.Expansion != Hashed
	weak(reverse && l.Cells == 0 && repeats, Weakness{Key: "kind", Attack: "reliability, as two syndromes of one challenge show which bits waver",
		Remedy: "use a PUF whose bits are independent", Most: unless(l.Chains == 1 && !l.nested() && !c.selects(), MaxBits)})
	weak(!reverse && l.Cells == 0 && (c.selects() || d.References > 1), Weakness{Key: "kind", Attack: "reliability, as a selection, or helper data for several references, shows which bits are steady",
		Remedy: "use a PUF whose bits are independent", Most: MaxBits})
	if l.Cells > 0 && (!reverse || repeats) {
		weak(!c.Fixed(), Weakness{Key: "challenge", Attack: "modeling, as each challenge's helper data gives more equations about the same cells", Remedy: "use challenge: fixed"})
	} else {
		weak(!c.Fixed(), Weakness{Key: "challenge", Attack: "the helper data of many challenges",
			Remedy: "together they give away more than the PUF holds, though we know no quick way to use them; use challenge: fixed, and a PUF whose bits are independent", Most: MaxBits})
	}
	given := float64(code.Blocks * (code.N - bch.Dimension(code.N, code.T)))
	independent, joint := c.blocks().Entropy(d.Kinship, d.Bias)
	left := max(0, joint-given)
	remedy := "use more blocks, or correct fewer errors"
	if joint < independent-1 {
		remedy = "use a PUF whose bits are independent"
	}
	all = append(all, Weakness{Key: "protocol.code", Attack: "a search of what helper data leaves",
		Remedy: fmt.Sprintf("that may be as little as %.0f bits, so %s", math.Floor(left), remedy), Bits: left, Remote: left >= wantedBits, Most: float64(code.N*code.Blocks) - given})
	weak(c.alike(l), Weakness{Key: "expansion", Attack: "impostors, as a counter makes bits move as one", Remedy: "use expansion: lfsr or hashed"})
	weak(c.Fixed() && c.StuckNonce, Weakness{Key: "stuck_nonce", Attack: "replay of digests", Remedy: "mend the generator"})
	weak(c.Fixed() && c.NonceBits < 64, Weakness{Key: "nonce_bits", Attack: "replay of digests, as short nonces recur", Remedy: "use at least 64 bits", Bits: float64(c.NonceBits) / 2})
	return all
}
