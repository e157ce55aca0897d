package export

import (
	"encoding/hex"
	"encoding/json"
	"fmt"
	"io"

	"treverse/protocol"
)

// Each test vector is one whole authentication, played by the real protocol.Token on a toy
// PUF. docs/protocol.md describes the JSON.

// WriteVectors prints all the vectors as JSON. They are the same on every machine.
func WriteVectors(w io.Writer) error {
	all := file{Format: 1}
	for _, s := range scripts() {
		v, err := s.play()
		if err != nil {
			return fmt.Errorf("vector %s: %w", s.name(), err)
		}
		if v.Mask != nil {
			all.Masked = append(all.Masked, v)
		} else {
			all.Vectors = append(all.Vectors, v)
		}
	}
	for _, v := range oneWayScripts() {
		if err := v.play(); err != nil {
			return fmt.Errorf("vector %s: %w", v.Name, err)
		}
		all.OneWay = append(all.OneWay, v)
	}
	encoder := json.NewEncoder(w)
	encoder.SetIndent("", "  ")
	return encoder.Encode(all)
}

type file struct {
	Format  int      `json:"format"`
	Vectors []vector `json:"vectors"`
	// Masked are apart, so that a test of firmware which has no mask never meets one.
	Masked []vector       `json:"masked_vectors"`
	OneWay []oneWayVector `json:"one_way_vectors"`
}

type vector struct {
	Name       string        `json:"name"`
	Protocol   settings      `json:"protocol"`
	PUF        toy           `json:"puf"`
	Mask       hexBytes      `json:"mask,omitempty"`
	Fleet      int           `json:"fleet"`
	Token      int           `json:"token"`
	TokenDraws []hexBytes    `json:"token_draws"`
	Rounds     []vectorRound `json:"rounds"`
	Seal       *seal         `json:"seal,omitempty"`
	Proof      *proof        `json:"proof,omitempty"`
	Messages   []message     `json:"messages"`
	Outcome    string        `json:"outcome"`
}

// config returns the settings under which the vector was played.
func (v *vector) config() *protocol.Config {
	c := v.Protocol.config()
	if v.Mask != nil {
		// A token's bytes depend on its mask, and not on the share that the factory aimed for.
		c.Select = 0.99
	}
	return c
}

// settings are the keys of a scenario's protocol that a token depends on.
type settings struct {
	Kind             protocol.Kind      `json:"kind"`
	ResponseBits     int                `json:"response_bits"`
	NonceBits        int                `json:"nonce_bits"`
	Rounds           int                `json:"rounds"`
	Challenge        string             `json:"challenge"`
	Expansion        protocol.Expansion `json:"expansion"`
	CounterLowBit    string             `json:"counter_low_bit"`
	DomainSeparation bool               `json:"domain_separation"`
	Bind             bool               `json:"bind"`
	Batch            bool               `json:"batch"`
	Seal             bool               `json:"seal"`
}

func (s settings) config() *protocol.Config {
	return &protocol.Config{Kind: s.Kind, ResponseBits: s.ResponseBits, NonceBits: s.NonceBits, Rounds: s.Rounds, Challenge: s.Challenge,
		Expansion: s.Expansion, CounterLowBit: s.CounterLowBit, DomainSeparation: s.DomainSeparation,
		Bind: s.Bind, Batch: s.Batch, Seal: s.Seal}
}

type vectorRound struct {
	Challenge     hexBytes `json:"challenge"`
	Nonce         hexBytes `json:"nonce"`
	Binding       *binding `json:"binding,omitempty"`
	Seed          hexBytes `json:"seed"`
	SubChallenges []string `json:"sub_challenges"`
	Response      hexBytes `json:"response"`
	HashInput     hexBytes `json:"hash_input"`
	Digest        hexBytes `json:"digest"`
}

type binding struct {
	ServerNonce hexBytes `json:"server_nonce"`
	Input       hexBytes `json:"input"`
	Value       hexBytes `json:"value"`
}

type seal struct {
	Key        hexBytes `json:"key"`
	HiddenKeys hexBytes `json:"hidden_keys"`
	Tag        hexBytes `json:"tag"`
}

type proof struct {
	Round     int      `json:"round"`
	Nonce     hexBytes `json:"nonce"`
	HashInput hexBytes `json:"hash_input"`
	Digest    hexBytes `json:"digest"`
}

type message struct {
	From  string   `json:"from"`
	Step  string   `json:"step"`
	Bytes hexBytes `json:"bytes"`
}

// hexBytes is written in hex, where a plain slice would be in base64.
type hexBytes []byte

func (h hexBytes) MarshalText() ([]byte, error) { return hex.AppendEncode(nil, h), nil }
