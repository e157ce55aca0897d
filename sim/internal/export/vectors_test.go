package export

import (
	"bytes"
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"golang.org/x/crypto/blake2s"

	"treverse/internal/check"
	"treverse/protocol"
	"treverse/protocol/search"
	"treverse/protocol/verifier"
)

func (h *hexBytes) UnmarshalText(text []byte) (err error) {
	*h, err = hex.AppendDecode(nil, text)
	return err
}

func printed(t *testing.T) (text []byte, vectors []vector) {
	t.Helper()
	var out bytes.Buffer
	if err := WriteVectors(&out); err != nil {
		t.Fatal(err)
	}
	var all file
	if err := json.Unmarshal(out.Bytes(), &all); err != nil || len(all.Vectors) == 0 {
		t.Fatal("no vectors:", err)
	}
	return out.Bytes(), append(all.Vectors, all.Masked...)
}

// firstMasked returns the manual's example of a mask.
func firstMasked(t *testing.T, vectors []vector) vector {
	t.Helper()
	i := slices.IndexFunc(vectors, func(v vector) bool { return v.Mask != nil })
	if i < 0 {
		t.Fatal("no vector has a mask")
	}
	return vectors[i]
}

// firstBound returns the manual's example of a binding.
func firstBound(t *testing.T, vectors []vector) vector {
	t.Helper()
	i := slices.IndexFunc(vectors, func(v vector) bool { return v.Protocol.Bind })
	if i < 0 {
		t.Fatal("no vector is bound")
	}
	return vectors[i]
}

// Firmware is tested against these bytes. The first sum is of an output whose bindings, seeds,
// sub-challenges, responses, digests, seals and messages were all worked out again in Python, with
// hashlib and the rules of docs/protocol.md. The second adds the vectors with a mask, whose
// seeds, sub-challenges, responses and digests were checked in the same way. The third adds the
// one-way vectors, which the C token gives too.
func TestTheVectorsStayAsTheyAre(t *testing.T) {
	const withoutMasks = "901a056143b530d19550a441b6c3590fceba9e6703933ae6395f9b5f6d09a00b"
	const withoutOneWay = "fb8b5d035070261d6280a92ebfd729b66233471fea49144620108e25aa0f40da"
	const want = "101636a94ec6aa1cf19ad8a20341bd4a36abb30948e2a880c2605761b570d9fa"
	text, vectors := printed(t)
	if got := fmt.Sprintf("%x", sha256.Sum256(text)); got != want {
		t.Errorf("the SHA-256 of the vectors is %s, want %s", got, want)
	}
	before, _, _ := strings.Cut(string(text), ",\n  \"masked_vectors\"")
	if got := fmt.Sprintf("%x", sha256.Sum256([]byte(before+"\n}\n"))); got != withoutMasks {
		t.Errorf("the SHA-256 of the vectors before the first mask is %s, want %s", got, withoutMasks)
	}
	before, _, _ = strings.Cut(string(text), ",\n  \"one_way_vectors\"")
	if got := fmt.Sprintf("%x", sha256.Sum256([]byte(before+"\n}\n"))); got != withoutOneWay {
		t.Errorf("the SHA-256 of the vectors before the first one-way message is %s, want %s", got, withoutOneWay)
	}
	seen := map[string]bool{}
	for _, v := range vectors {
		if seen[v.Name] {
			t.Errorf("two vectors are named %s", v.Name)
		}
		seen[v.Name] = true
	}
}

// A vector's binding is there to debug by, so it must be the one behind the digest.
func TestABindingIsTheHashOfItsInput(t *testing.T) {
	_, vectors := printed(t)
	for _, v := range vectors {
		for i, round := range v.Rounds {
			b := round.Binding
			if (b != nil) != v.Protocol.Bind {
				t.Fatalf("%s, round %d: the binding is %v", v.Name, i, b)
			}
			if b == nil {
				continue
			}
			sum := blake2s.Sum256(b.Input)
			if !bytes.Equal(b.Value, sum[:31]) || !bytes.Equal(round.HashInput, slices.Concat(round.Response, b.Value, []byte("T"))) {
				t.Errorf("%s, round %d: %x hashes to %x, the value is %x, and H takes %x", v.Name, i, b.Input, sum, b.Value, round.HashInput)
			}
		}
	}
}

// enrolled is the server's model of a toy. It has the first bit wrong, with little
// confidence, so there is something to search for. It has every bit wrong in its
// first few predictions, so those rounds miss.
type enrolled struct {
	puf    toy
	misses int
}

func (e *enrolled) Noise() float64 { return 0.1 }

func (e *enrolled) Predict(_ int, subs []protocol.Challenge, confidence []float64) {
	for i, sub := range subs {
		_, bit := e.puf.read(sub)
		if confidence[i] = -1; bit != (e.misses > 0) {
			confidence[i] = 1
		}
	}
	confidence[0] *= -0.01
	e.misses--
}

// received returns a vector's messages by step, from their bytes alone.
func received(t *testing.T, v *vector) map[protocol.Step][]protocol.Message {
	messages := map[protocol.Step][]protocol.Message{}
	for _, m := range v.Messages {
		f, err := v.Protocol.config().Decode(m.Bytes)
		if err != nil {
			t.Fatalf("%s: %v", v.Name, err)
		}
		messages[f.Message.Step] = append(messages[f.Message.Step], f.Message)
	}
	return messages
}

func TestTheVerifierAcceptsEveryRound(t *testing.T) {
	strategy, err := search.Named("exhaustive")
	if err != nil {
		t.Fatal(err)
	}
	_, vectors := printed(t)
	for _, v := range vectors {
		c, messages := v.config(), received(t, &v)
		server, err := verifier.New(*c, verifier.Options{Strategy: strategy, Budget: 4, Lenient: true},
			verifier.Make{Layout: v.PUF.layout(), References: []protocol.Conditions{{}}, Sample: []protocol.SimPUF{&enrolled{puf: v.PUF}}})
		if err != nil {
			t.Fatalf("%s: %v", v.Name, err)
		}
		together := c.Traits().Answers
		if n := len(messages[protocol.Answer]); n == 0 || n*together != len(v.Rounds) {
			t.Fatalf("%s has %d answers for %d rounds", v.Name, n, len(v.Rounds))
		}
		for i, round := range v.Rounds {
			ask, answer := messages[protocol.Ask][i/together], messages[protocol.Answer][i/together]
			judge := func() verifier.Result {
				who := verifier.Claimant{PUF: &enrolled{v.PUF, i % together}}
				if v.Mask != nil {
					who.Mask = protocol.Bitmap(v.Mask)
				}
				result, err := server.NewDesk(nil).Judge(t.Context(), who, &ask, &answer)
				if err != nil {
					t.Fatalf("%s: %v", v.Name, err)
				}
				return result
			}
			result := judge()
			if found := pack(result.Response, c.ResponseBits); !result.Accepted || !bytes.Equal(found, round.Response) {
				t.Fatalf("%s, round %d: accepted is %t, with the response %x for %x", v.Name, i, result.Accepted, found, round.Response)
			}
			if v.Proof != nil && v.Proof.Round == i {
				proof, err := server.Prove(result, messages[protocol.ProofRequest][0])
				if err != nil || !bytes.Equal(proof.Digest[:], v.Proof.Digest) || (proof == messages[protocol.Proof][0]) != (v.Outcome == "accepted") {
					t.Errorf("%s ends as %s, and the verifier's proof is %x, %v", v.Name, v.Outcome, proof.Digest, err)
				}
			}
			// An open batch survives the loss of one round, and nothing else does.
			answer.Digest[0] ^= 1
			if survives := together > 1 && !c.Seal; judge().Accepted != survives {
				t.Errorf("%s, round %d: with a spoiled digest, accepted is %t", v.Name, i, !survives)
			}
		}
	}
}

func TestTheManualsExamplesAreVectors(t *testing.T) {
	page, err := os.ReadFile(filepath.Join(check.Root(t), "docs", "protocol.md"))
	if err != nil {
		t.Fatal(err)
	}
	_, vectors := printed(t)
	v, r := vectors[0], vectors[0].Rounds[0]
	want := []string{v.Name, strings.Join(r.SubChallenges, "")}
	for _, h := range []hexBytes{r.HashInput, v.Proof.HashInput} {
		want = append(want, hex.EncodeToString(h))
	}
	for _, m := range v.Messages {
		want = append(want, m.Step+hex.EncodeToString(m.Bytes))
	}
	bound := firstBound(t, vectors)
	r = bound.Rounds[0]
	want = append(want, bound.Name, fmt.Sprintf("prints%dauthentications", len(vectors)))
	for _, h := range []hexBytes{r.Binding.Input, r.Binding.Value, r.HashInput, bound.Proof.HashInput} {
		want = append(want, hex.EncodeToString(h))
	}
	for _, m := range bound.Messages[1:3] {
		want = append(want, m.Step+hex.EncodeToString(m.Bytes))
	}
	masked := firstMasked(t, vectors)
	r = masked.Rounds[0]
	want = append(want, masked.Name, fmt.Sprintf("mask%x", masked.Mask), fmt.Sprintf("response%x", r.Response),
		"cells"+strings.Join(r.SubChallenges, ""))
	text := strings.ReplaceAll(string(page), " ", "")
	if missing := slices.DeleteFunc(want, func(s string) bool { return strings.Contains(text, s) }); len(missing) > 0 {
		t.Errorf("the page lacks %q", missing)
	}
}
