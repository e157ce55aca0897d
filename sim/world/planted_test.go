package world_test

import (
	"encoding/binary"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"testing"
	"time"

	"golang.org/x/crypto/blake2s"

	"treverse/adversary"
	"treverse/internal/bch"
	"treverse/protocol"
	"treverse/reports"
	"treverse/scenarios"
	"treverse/sim/world"
)

// plantedFault is a protocol with one fault in its logic, which takes no cracking, learning or relay to exploit.
type plantedFault struct {
	name    string
	scheme  protocol.Scheme
	mended  protocol.Scheme // the same protocol without the fault
	yaml    string          // any further lines that its scenario needs
	exploit adversary.Attack
}

// Responses that travel in clear are read from cells that nobody can choose.
const plantedHashed = "protocol: {expansion: hashed}"

var plantedFaults = []plantedFault{
	{"nonces are combined by XOR", overNonces(xoredNonces), overNonces(bothNonces), "", cancelNonce},
	{"only a byte of the server's nonce counts", overNonces(clippedNonces), overNonces(bothNonces), "", tabulateAnswers},
	{"the echoed challenge is trusted", echoing(false), echoing(true), "", resendAnswer},
	{"the answer chooses the version", versioned(false), versioned(true), "", downgradeVersion},
	{"the tag of freshness has no key", freshnessTagged(false), freshnessTagged(true), "", recomputeTag},
	{"the response is a pad that is reused", paddedNonce, overNonces(bothNonces), "", recoverPad},
	{"erasures are free", withErasures(false), withErasures(true), plantedHashed, eraseEverything},
	{"the server answers its own question", twoWay(false), twoWay(true), plantedHashed, askInParallel},
	{"helper data may select a single cell", selectedCells(false), selectedCells(true), "", readCellByCell},
	{"an error leaves the token a key of zeros", zeroSeedChecked(false), zeroSeedChecked(true),
		"protocol: {domain_separation: true}", proveWithZeros},
}

// runPlanted runs a small SRAM fleet under a scheme. The adversaries are a list in YAML, which may name the attacks.
func runPlanted(t *testing.T, scheme protocol.Scheme, yaml, adversaries string, attacks map[string]adversary.Attack) *reports.Run {
	t.Helper()
	const scenario = `
duration: 1h
fleets: [{name: tags, count: 4, puf: {kind: sram, power_up: round}, traffic: 3m}]
server: {search: {mode: count}}
adversaries: %s
%s
`
	path := filepath.Join(t.TempDir(), "planted.yaml")
	if err := os.WriteFile(path, fmt.Appendf(nil, scenario, adversaries, yaml), 0o666); err != nil {
		t.Fatal(err)
	}
	report, err := world.Simulate(t.Context(), path, scenarios.Options{
		Protocols: map[string]protocol.Scheme{"planted": scheme},
		Attacks:   attacks,
		Set:       []string{"protocol.kind=planted"},
	})
	if err != nil {
		t.Fatal(err)
	}
	return report.Runs[0]
}

func TestEachPlantedFaultIsReal(t *testing.T) {
	t.Parallel()
	const attempts = 20
	adversaries := fmt.Sprintf("[{attack: exploit, attempts: %d}]", attempts)
	for _, fault := range plantedFaults {
		t.Run(fault.name, func(t *testing.T) {
			wins := func(version string, scheme protocol.Scheme) int {
				r := runPlanted(t, scheme, fault.yaml, adversaries, map[string]adversary.Attack{"exploit": fault.exploit})
				if r.FRR.Of == 0 || r.FRR.Rate > 0.05 || r.Unserved.Count != 0 {
					t.Errorf("%s: genuine tokens have an FRR of %v, and %v go unserved", version, r.FRR, r.Unserved)
				}
				if r.Attacks[0].Of != attempts {
					t.Errorf("%s: the exploit made %d attempts, want %d", version, r.Attacks[0].Of, attempts)
				}
				return int(r.Attacks[0].Count)
			}
			if n := wins("faulty", fault.scheme); n < attempts/2 {
				t.Errorf("the exploit wins only %d of %d attempts on the faulty protocol", n, attempts)
			}
			if n := wins("mended", fault.mended); n != 0 {
				t.Errorf("the exploit wins %d of %d attempts on the mended protocol", n, attempts)
			}
		})
	}
}

// What the protocols share.

func packWords(words ...uint64) (data []byte) {
	for _, word := range words {
		data = binary.LittleEndian.AppendUint64(data, word)
	}
	return data
}

// firstWords returns the first 128 bits of data.
func firstWords(data []byte) protocol.Challenge {
	return protocol.Challenge{binary.LittleEndian.Uint64(data), binary.LittleEndian.Uint64(data[8:])}
}

func nonceFrom(sum protocol.Digest) protocol.Bits {
	words := firstWords(sum[:])
	return protocol.Bits{words[0], words[1]}
}

func payloadSizes(sizes map[protocol.Step]int) func(*protocol.Config, protocol.Step) int {
	return func(_ *protocol.Config, step protocol.Step) int { return sizes[step] }
}

func sumsAtMost(n int) func(*protocol.Config) (int, time.Duration) {
	return func(*protocol.Config) (int, time.Duration) { return n, 0 }
}

func searchesOnce(*protocol.Config) int { return 1 }

// overNonces has a hardwired challenge and a nonce from each side. The token hashes
// its response with a digest of what covered returns.
func overNonces(covered func(ask, answer protocol.Message) []byte) protocol.Scheme {
	return protocol.Scheme{
		AskParts:    protocol.WithNonce,
		AnswerParts: protocol.WithNonce | protocol.WithDigest,
		Hardwired:   true,
		Searches:    searchesOnce,
		MostWork:    sumsAtMost(1),
		Answer: func(t protocol.TokenEnd, ask protocol.Message) protocol.Message {
			// A payload, if there is one, is echoed.
			answer := protocol.Message{Nonce: t.Nonce(), Payload: ask.Payload}
			nonce := nonceFrom(t.Sum(covered(ask, answer)))
			answer.Digest = t.Hash(t.Read(ask.Challenge, nonce), nonce)
			return answer
		},
		Judge: func(v protocol.VerifierEnd, ask, answer protocol.Message) bool {
			_, found := v.Search(ask.Challenge, nonceFrom(v.Sum(covered(ask, answer))), answer.Digest)
			return found
		},
	}
}

// bothNonces is what a sound digest covers.
func bothNonces(ask, answer protocol.Message) []byte {
	return slices.Concat(packWords(ask.Nonce[:]...), packWords(answer.Nonce[:]...))
}

// What the exploits share.

type plantedAnswerer func(ask protocol.Message) protocol.Message

func plantedHello(t adversary.Target, greeting []byte) protocol.Message {
	return protocol.Message{Step: protocol.Hello, Identity: t.Brief().Identity, Payload: string(greeting)}
}

// posingAsToken is an attack that may use the token in prepare, and then answers the server without it.
func posingAsToken(prepare func(adversary.Target) plantedAnswerer) adversary.Attack {
	return adversary.Attack{Tokens: 4, Prepare: func(t adversary.Target) func() {
		answerTo := prepare(t)
		if answerTo == nil {
			return nil
		}
		greeting := make([]byte, t.Brief().Protocol.PayloadSize(protocol.Hello))
		return func() {
			line := t.CallServer()
			reply := line.Exchange(plantedHello(t, greeting))
			for reply.Step == protocol.Ask {
				answer := answerTo(reply)
				answer.Step = protocol.Answer
				reply = line.Exchange(answer)
			}
		}
	}}
}

// reworking is an attack that makes each answer from one accepted round that it has overheard.
func reworking(rework func(heard adversary.Round, ask protocol.Message) protocol.Message) adversary.Attack {
	return posingAsToken(func(t adversary.Target) plantedAnswerer {
		for _, heard := range t.Overhear(3) {
			if heard.Accepted {
				return func(ask protocol.Message) protocol.Message { return rework(heard, ask) }
			}
		}
		return nil
	})
}

// The faults, each followed by its exploit.

// xoredNonces lets whoever speaks second choose the result, and so repeat an old one.
func xoredNonces(ask, answer protocol.Message) []byte {
	both := ask.Nonce.Xor(answer.Nonce)
	return packWords(both[:]...)
}

var cancelNonce = reworking(func(heard adversary.Round, ask protocol.Message) protocol.Message {
	answer := heard.Answer
	answer.Nonce = answer.Nonce.Xor(heard.Ask.Nonce).Xor(ask.Nonce)
	return answer
})

// clippedNonces copies one byte of the server's nonce, as if given the size of an element
// for that of the array. There are then only 256 questions.
func clippedNonces(ask, answer protocol.Message) []byte {
	ask.Nonce = protocol.Bits{ask.Nonce[0] & 0xff}
	return bothNonces(ask, answer)
}

var tabulateAnswers = posingAsToken(func(t adversary.Target) plantedAnswerer {
	var answers [256]protocol.Message
	for i := range answers {
		answers[i] = t.CallToken().Exchange(protocol.Message{Step: protocol.Ask, Nonce: protocol.Bits{uint64(i)}})
	}
	return func(ask protocol.Message) protocol.Message { return answers[byte(ask.Nonce[0])] }
})

// echoing is protocol B with an answer that names its challenge. Unless mended, the
// verifier searches under that challenge without checking that it is the one that it sent.
func echoing(mended bool) protocol.Scheme {
	return protocol.Scheme{
		AskParts:    protocol.WithChallenge,
		AnswerParts: protocol.WithChallenge | protocol.WithNonce | protocol.WithDigest,
		Searches:    searchesOnce,
		Answer: func(t protocol.TokenEnd, ask protocol.Message) protocol.Message {
			nonce := t.Nonce()
			return protocol.Message{Challenge: ask.Challenge, Nonce: nonce, Digest: t.Hash(t.Read(ask.Challenge, nonce), nonce)}
		},
		Judge: func(v protocol.VerifierEnd, ask, answer protocol.Message) bool {
			if mended && answer.Challenge != ask.Challenge {
				return false
			}
			_, found := v.Search(answer.Challenge, answer.Nonce, answer.Digest)
			return found
		},
	}
}

var resendAnswer = reworking(func(heard adversary.Round, _ protocol.Message) protocol.Message { return heard.Answer })

const plantedOldVersion, plantedNewVersion = "\x01", "\x02"

// versioned has tokens that still speak an old version, whose digest leaves out the server's nonce. The
// server always asks for the new one but, unless mended, judges by the version that the answer names.
func versioned(mended bool) protocol.Scheme {
	s := overNonces(func(ask, answer protocol.Message) []byte {
		if answer.Payload == plantedOldVersion {
			return packWords(answer.Nonce[:]...)
		}
		return bothNonces(ask, answer)
	})
	s.Payload = payloadSizes(map[protocol.Step]int{protocol.Ask: 1, protocol.Answer: 1})
	s.Ask = func(v protocol.VerifierEnd, _ []byte) protocol.Message {
		return protocol.Message{Nonce: v.Nonce(), Payload: plantedNewVersion}
	}
	if mended {
		judge := s.Judge
		s.Judge = func(v protocol.VerifierEnd, ask, answer protocol.Message) bool {
			return answer.Payload == ask.Payload && judge(v, ask, answer)
		}
	}
	return s
}

var downgradeVersion = posingAsToken(func(t adversary.Target) plantedAnswerer {
	// One reading might be too noisy to be found, so it takes several.
	var answers [10]protocol.Message
	for i := range answers {
		answers[i] = t.CallToken().Exchange(protocol.Message{Step: protocol.Ask, Payload: plantedOldVersion})
	}
	return func(protocol.Message) protocol.Message { return answers[t.Brief().Random.Below(len(answers))] }
})

// freshnessTagged proves identity by a digest over the token's nonce, and freshness by a tag over the
// server's. Unless mended, the tag is keyed with that digest, which is public, and not with the response.
func freshnessTagged(mended bool) protocol.Scheme {
	tagInput := func(ask protocol.Message, digest protocol.Digest, response protocol.Bits) []byte {
		if mended {
			return slices.Concat(packWords(ask.Nonce[:]...), packWords(response[:]...))
		}
		return slices.Concat(packWords(ask.Nonce[:]...), digest[:])
	}
	return protocol.Scheme{
		AskParts:    protocol.WithNonce,
		AnswerParts: protocol.WithNonce | protocol.WithDigest,
		Payload:     payloadSizes(map[protocol.Step]int{protocol.Answer: blake2s.Size}),
		Hardwired:   true,
		Searches:    searchesOnce,
		MostWork:    sumsAtMost(1),
		Answer: func(t protocol.TokenEnd, ask protocol.Message) protocol.Message {
			nonce := t.Nonce()
			response := t.Read(ask.Challenge, nonce)
			digest := t.Hash(response, nonce)
			tag := t.Sum(tagInput(ask, digest, response))
			return protocol.Message{Nonce: nonce, Digest: digest, Payload: string(tag[:])}
		},
		Judge: func(v protocol.VerifierEnd, ask, answer protocol.Message) bool {
			response, found := v.Search(ask.Challenge, answer.Nonce, answer.Digest)
			tag := v.Sum(tagInput(ask, answer.Digest, response))
			return found && answer.Payload == string(tag[:])
		},
	}
}

var recomputeTag = reworking(func(heard adversary.Round, ask protocol.Message) protocol.Message {
	answer := heard.Answer
	tag := blake2s.Sum256(slices.Concat(packWords(ask.Nonce[:]...), answer.Digest[:]))
	answer.Payload = string(tag[:])
	return answer
})

// paddedNonce saves the hash, and encrypts the server's nonce by XOR with the
// response. The pad is the same in every round, and the nonce is public.
var paddedNonce = protocol.Scheme{
	AskParts:    protocol.WithNonce,
	AnswerParts: protocol.WithResponse,
	Hardwired:   true,
	Uses:        []string{"threshold"},
	Answer: func(t protocol.TokenEnd, ask protocol.Message) protocol.Message {
		return protocol.Message{Response: xorWithNonce(t.Config(), t.Read(ask.Challenge, protocol.Bits{}), ask.Nonce)}
	},
	Judge: func(v protocol.VerifierEnd, ask, answer protocol.Message) bool {
		c := v.Config()
		return v.Distance(ask.Challenge, protocol.Bits{}, xorWithNonce(c, answer.Response, ask.Nonce)) <= c.MaxDistance()
	},
}

// xorWithNonce uses as many bits of the nonce as a response has.
func xorWithNonce(c *protocol.Config, response, nonce protocol.Bits) protocol.Bits {
	for i := range nonce.Ones {
		if i < c.ResponseBits {
			response.Flip(i)
		}
	}
	return response
}

var recoverPad = posingAsToken(func(t adversary.Target) plantedAnswerer {
	// The answer to a nonce of zeros is the pad itself.
	bare := t.CallToken().Exchange(protocol.Message{Step: protocol.Ask})
	return func(ask protocol.Message) protocol.Message {
		answer := bare
		answer.Response = xorWithNonce(t.Brief().Protocol, bare.Response, ask.Nonce)
		return answer
	}
})

// withErasures sends the response in clear, and marks the bits on which two readings differ. The verifier
// skips those. Once mended, it counts each as half an error; until then, an answer may mark them all.
func withErasures(mended bool) protocol.Scheme {
	return protocol.Scheme{
		AskParts:    protocol.WithChallenge,
		AnswerParts: protocol.WithResponse,
		Payload:     payloadOf(protocol.Answer, func(c *protocol.Config) int { return (c.ResponseBits + 7) / 8 }),
		Uses:        []string{"threshold"},
		Answer: func(t protocol.TokenEnd, ask protocol.Message) protocol.Message {
			response := t.Read(ask.Challenge, protocol.Bits{})
			unsteady := response.Xor(t.Read(ask.Challenge, protocol.Bits{}))
			marks := packWords(unsteady[:]...)[:t.Config().PayloadSize(protocol.Answer)]
			return protocol.Message{Response: response, Payload: string(marks)}
		},
		Judge: func(v protocol.VerifierEnd, ask, answer protocol.Message) bool {
			halfErrors := 0
			for i, confidence := range v.Predict(ask.Challenge, protocol.Bits{})[0] {
				erased := answer.Payload[i/8]>>(i%8)&1 == 1
				switch {
				case erased && mended:
					halfErrors++
				case !erased && answer.Response.Bit(i) != (confidence > 0):
					halfErrors += 2
				}
			}
			return halfErrors <= 2*v.Config().MaxDistance()
		},
	}
}

var eraseEverything = posingAsToken(func(t adversary.Target) plantedAnswerer {
	marks := slices.Repeat([]byte{0xff}, t.Brief().Protocol.PayloadSize(protocol.Answer))
	return func(protocol.Message) protocol.Message { return protocol.Message{Payload: string(marks)} }
})

// twoWay has each side challenge the other: the token in its greeting, and the server in its question.
// Unless mended, both directions read the same cells, so the server will give the answer to any challenge.
func twoWay(mended bool) protocol.Scheme {
	// Hashed expansion takes these labels as its nonce.
	var ofServer, ofToken protocol.Bits
	if mended {
		ofServer = protocol.Bits{'S'}
		ofToken = protocol.Bits{'T'}
	}
	return protocol.Scheme{
		AskParts:    protocol.WithChallenge | protocol.WithResponse,
		AnswerParts: protocol.WithResponse,
		Payload:     payloadSizes(map[protocol.Step]int{protocol.Hello: 16}),
		Uses:        []string{"threshold", "nonce_bits"},
		Greet: func(t protocol.TokenEnd) []byte {
			nonce := t.Nonce()
			return packWords(nonce[:2]...)
		},
		Ask: func(v protocol.VerifierEnd, greeting []byte) protocol.Message {
			return protocol.Message{Challenge: v.Challenge(), Response: protocol.Signs(v.Predict(firstWords(greeting), ofServer)[0])}
		},
		Trust: func(t protocol.TokenEnd, ask protocol.Message) bool {
			return t.Read(firstWords(t.Greeting()), ofServer).Xor(ask.Response).Count() <= t.Config().MaxDistance()
		},
		Answer: func(t protocol.TokenEnd, ask protocol.Message) protocol.Message {
			return protocol.Message{Response: t.Read(ask.Challenge, ofToken)}
		},
		Judge: func(v protocol.VerifierEnd, ask, answer protocol.Message) bool {
			return v.Distance(ask.Challenge, ofToken, answer.Response) <= v.Config().MaxDistance()
		},
	}
}

var askInParallel = posingAsToken(func(t adversary.Target) plantedAnswerer {
	return func(ask protocol.Message) protocol.Message {
		second := t.CallServer().Exchange(plantedHello(t, packWords(ask.Challenge[:]...)))
		return protocol.Message{Response: second.Response}
	}
})

const plantedCells, plantedKeyBits = 512, 128

// selectedCells makes a key from the steadiest cells, which the question marks. Unless mended, the
// token does not count the marks, so it will hash a key of one bit, and its digest shows that bit.
func selectedCells(mended bool) protocol.Scheme {
	s := protocol.Scheme{
		AskParts:    protocol.WithNonce,
		AnswerParts: protocol.WithDigest,
		Payload:     payloadSizes(map[protocol.Step]int{protocol.Ask: plantedCells / 8}),
		Hardwired:   true,
		Length:      func(*protocol.Config) int { return plantedCells },
		MostWork:    sumsAtMost(3),
		Ask: func(v protocol.VerifierEnd, _ []byte) protocol.Message {
			v.Predict(protocol.Challenge{}, protocol.Bits{})
			return protocol.Message{Nonce: v.Nonce(), Payload: string(bch.Bytes(v.Steadiest(plantedKeyBits)))}
		},
		Answer: func(t protocol.TokenEnd, ask protocol.Message) protocol.Message {
			return protocol.Message{Digest: t.Sum(keyedQuestion(ask, t.ReadLong(ask.Challenge, protocol.Bits{})))}
		},
		Judge: func(v protocol.VerifierEnd, ask, answer protocol.Message) bool {
			return answer.Digest == v.Sum(keyedQuestion(ask, bch.Signs(v.Predict(ask.Challenge, protocol.Bits{})[0])))
		},
	}
	if mended {
		s.Trust = func(_ protocol.TokenEnd, ask protocol.Message) bool { return len(markedCells(ask)) == plantedKeyBits }
	}
	return s
}

func markedCells(ask protocol.Message) (cells []int) {
	for i, marked := range bch.Unpack(ask.Payload, plantedCells) {
		if marked {
			cells = append(cells, i)
		}
	}
	return cells
}

// keyedQuestion lays out the nonce, the marks, and the bits of the cells that are marked.
func keyedQuestion(ask protocol.Message, reading []bool) []byte {
	var key []bool
	for _, cell := range markedCells(ask) {
		key = append(key, reading[cell])
	}
	return slices.Concat(packWords(ask.Nonce[:]...), []byte(ask.Payload), bch.Bytes(key))
}

var readCellByCell = posingAsToken(func(t adversary.Target) plantedAnswerer {
	reading := make([]bool, plantedCells)
	for _, cell := range markedCells(t.CallServer().Exchange(plantedHello(t, nil))) {
		marks := make([]bool, plantedCells)
		marks[cell] = true
		ask := protocol.Message{Step: protocol.Ask, Payload: string(bch.Bytes(marks))}
		ifZero := blake2s.Sum256(keyedQuestion(ask, reading))
		reading[cell] = t.CallToken().Exchange(ask).Digest != ifZero
	}
	return func(ask protocol.Message) protocol.Message {
		return protocol.Message{Digest: blake2s.Sum256(keyedQuestion(ask, reading))}
	}
})

// zeroSeedChecked is the mutual protocol, with a token that will not read its PUF for the seed that jams an LFSR.
// Unless mended, it carries on after that error with a response of zeros, and checks the server's proof against it.
func zeroSeedChecked(mended bool) protocol.Scheme {
	valid := func(_ protocol.TokenEnd, ask protocol.Message) bool { return ask.Challenge != protocol.Challenge{} }
	s := protocol.Scheme{
		AskParts:    protocol.WithChallenge,
		AnswerParts: protocol.WithNonce | protocol.WithDigest,
		Proves:      true,
		Answer: func(t protocol.TokenEnd, ask protocol.Message) protocol.Message {
			nonce := t.Nonce()
			var response protocol.Bits
			if valid(t, ask) {
				response = t.Read(ask.Challenge, nonce)
			}
			return protocol.Message{Nonce: nonce, Digest: t.Hash(response, nonce)}
		},
	}
	if mended {
		s.Trust = valid
	}
	return s
}

var proveWithZeros = adversary.Attack{Tokens: 4, Prepare: func(t adversary.Target) func() {
	return func() {
		line := t.CallToken()
		line.Exchange(protocol.Message{Step: protocol.Ask})
		request := line.Exchange(protocol.Message{Step: protocol.Verdict, Accepted: true})
		line.Exchange(protocol.Message{Step: protocol.Proof, Digest: t.Hash(protocol.Bits{}, request.Nonce, protocol.FromServer)})
	}
}}
