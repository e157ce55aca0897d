package external

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"slices"

	"treverse/adversary"
	"treverse/protocol"
)

// The moves of an attack are the methods of its adversary.Target, and those of the protocol's Config.

// mostLines is how many conversations about one token are remembered.
const mostLines = 1 << 15

// target carries out moves on one token.
type target struct {
	adversary.Target
	program *Program
	config  *protocol.Config
	layout  layout
	lines   map[int]openLine
	opened  int
}

type openLine struct {
	adversary.Line
	takes []protocol.Step
}

// These are the steps that mean something to each end.
var (
	toServer = []protocol.Step{protocol.Hello, protocol.Answer, protocol.Pass, protocol.ProofRequest}
	toToken  = []protocol.Step{protocol.Hello, protocol.Ask, protocol.Verdict, protocol.Proof, protocol.Refusal}
)

func (p *Program) movesOn(on adversary.Target) moves {
	b := on.Brief()
	t := &target{Target: on, program: p, config: b.Protocol, layout: layoutOf(b.Layout), lines: map[int]openLine{}}
	all := moves{
		"overhear":      move(t.overhear),
		"call_server":   move(func(nothing) (int, error) { return t.open(t.CallServer(), toServer), nil }),
		"call_token":    move(func(nothing) (int, error) { return t.open(t.CallToken(), toToken), nil }),
		"exchange":      move(t.exchange),
		"impersonate":   move(t.impersonate),
		"own_chip":      move(t.ownChip),
		"expand":        move(t.expand),
		"shown":         move(t.shown),
		"claim":         move(t.claim),
		"cracked":       move(t.cracked),
		"mask":          move(t.mask),
		"last_accepted": move(func(nothing) (uint32, error) { return adversary.LastAccepted(on), nil }),
	}
	maps.Copy(all, protocolMoves(b.Protocol))
	all["hash"] = move(hashBy(b.Protocol, t.Hash))
	return all
}

// protocolMoves are those that need no token.
func protocolMoves(c *protocol.Config) moves {
	return moves{
		"hash":     move(hashBy(c, c.Hash)),
		"nonce_of": move(nonceOfRound(c)),
		"traits":   move(func(nothing) (publicTraits, error) { return publicTraitsOf(c), nil }),
		"split": move(func(m message) ([]message, error) {
			whole, err := m.read(c)
			rounds := []message{}
			for _, part := range c.Split(whole) {
				rounds = append(rounds, messageOf(c, part))
			}
			return rounds, err
		}),
		"join": move(func(rounds []message) (_ message, err error) {
			parts := make([]protocol.Message, len(rounds))
			for i := 0; i < len(parts) && err == nil; i++ {
				parts[i], err = rounds[i].toSend(c)
			}
			if err != nil || len(parts) == 0 {
				return message{}, cmp.Or(err, errors.New("there is no message to join"))
			}
			return messageOf(c, c.Join(parts...)), nil
		}),
	}
}

func nonceOfRound(c *protocol.Config) func(round) (hexBytes, error) {
	return func(r round) (hexBytes, error) {
		ask, answer, err := r.read(c)
		return nonceOf(c, c.NonceOf(&ask, &answer)), err
	}
}

// publicTraits are those of protocol.Traits that bear on an attack.
type publicTraits struct {
	Length     int  `json:"length"`
	Exchanges  int  `json:"exchanges"`
	Answers    int  `json:"answers"`
	Hardwired  bool `json:"hardwired"`
	TokenOpens bool `json:"token_opens"`
	OneWay     bool `json:"one_way"`
	Clear      bool `json:"clear"`
	ByDigest   bool `json:"by_digest"`
	Guarded    bool `json:"guarded"`
	Proves     bool `json:"proves"`
}

func publicTraitsOf(c *protocol.Config) publicTraits {
	t := c.Traits()
	return publicTraits{t.Length, t.Exchanges, t.Answers, t.Hardwired, t.TokenOpens, t.OneWay, t.Clear, t.ByDigest, t.Guarded, t.Proves}
}

type hashInput struct {
	Response   bitString `json:"response"`
	Nonce      hexBytes  `json:"nonce"`
	FromServer bool      `json:"from_server"`
}

func hashBy(c *protocol.Config, hash func(response, nonce protocol.Bits, from protocol.Direction) protocol.Digest) func(hashInput) (hexBytes, error) {
	return func(in hashInput) (hexBytes, error) {
		_, nonce, wrongNonce := seed{Nonce: in.Nonce}.read(c)
		response, err := in.Response.packed(c.ResponseBits)
		from := protocol.FromToken
		if in.FromServer {
			from = protocol.FromServer
		}
		digest := hash(response, nonce, from)
		return digest[:], cmp.Or(err, wrongNonce)
	}
}

// heardRound is an adversary.Round.
type heardRound struct {
	round
	ProofRequest message  `json:"proof_request"`
	Proof        message  `json:"proof"`
	Accepted     bool     `json:"accepted"`
	Rejected     bool     `json:"rejected"`
	Greeting     hexBytes `json:"greeting"`
	Answered     float64  `json:"answered_s"`
	Replied      float64  `json:"replied_s"`
}

func (t *target) overhear(n int) ([]heardRound, error) {
	heard := []heardRound{}
	for _, r := range t.Overhear(n) {
		heard = append(heard, heardRound{
			round:        roundOf(t.config, r.Ask, r.Answer),
			ProofRequest: messageOf(t.config, r.ProofRequest),
			Proof:        messageOf(t.config, r.Proof),
			Accepted:     r.Accepted,
			Rejected:     r.Rejected,
			Greeting:     hexBytes(r.Greeting),
			Answered:     r.Answered.Seconds(),
			Replied:      r.Replied.Seconds(),
		})
	}
	return heard, nil
}

func (t *target) open(line adversary.Line, takes []protocol.Step) int {
	t.opened++
	t.lines[t.opened] = openLine{line, takes}
	delete(t.lines, t.opened-mostLines)
	return t.opened
}

type sending struct {
	Line    int     `json:"line"`
	Message message `json:"message"`
}

// exchange sends a message in the token's name, unless it names another.
func (t *target) exchange(s sending) (message, error) {
	m, err := s.Message.toSend(t.config)
	line, isOpen := t.lines[s.Line]
	switch {
	case err != nil:
		return message{}, err
	case !isOpen:
		return message{}, fmt.Errorf("line %d is not open, or is in use; only a token's latest %d are kept", s.Line, mostLines)
	case !slices.Contains(line.takes, m.Step):
		return message{}, fmt.Errorf("the other end of this line takes no message whose step is %s", s.Message.Step)
	// A false mask is a payload of its own size.
	case !t.config.WellFormed(&m) && !t.config.UnpinnedMask:
		return message{}, fmt.Errorf("the payload has %d bytes, and that of this step has %d; join makes a batch", len(m.Payload), t.config.PayloadSize(m.Step))
	}
	if s.Message.Identity == nil {
		m.Identity = t.Brief().Identity
	}
	// Attempts overlap, and a line takes one message at a time.
	delete(t.lines, s.Line)
	reply := line.Exchange(m)
	t.lines[s.Line] = line
	return messageOf(t.config, reply), nil
}

// judged is a Target whose calls to the server note an acceptance.
type judged struct {
	adversary.Target
	line     adversary.Line
	accepted bool
}

func (j *judged) CallServer() adversary.Line {
	j.line = j.Target.CallServer()
	return j
}

func (j *judged) Exchange(m protocol.Message) protocol.Message {
	reply := j.line.Exchange(m)
	j.accepted = reply.Accepted
	return reply
}

func (j *judged) LastAccepted() uint32 { return adversary.LastAccepted(j.Target) }

func (t *target) impersonate(model int) (accepted bool, _ error) {
	j := &judged{Target: t.Target}
	adversary.Impersonate(j, t.program.responder(t.Brief(), model))
	return j.accepted, nil
}

type chipQuestion struct {
	Chip       int      `json:"chip"`
	Challenges hexBytes `json:"challenges"`
}

func (t *target) ownChip(q chipQuestion) (bitString, error) {
	subs, err := t.layout.read(q.Challenges)
	if chips := t.Brief().Chips; err != nil || q.Chip < 0 || q.Chip >= chips {
		return nil, cmp.Or(err, fmt.Errorf("it owns %d chips, and none with the number %d; raise the adversary's chips", chips, q.Chip))
	}
	chip, bits := t.OwnChip(q.Chip), bitString{}
	for part := range slices.Chunk(subs, protocol.MaxBits) {
		bits = append(bits, firstBits(chip(part), len(part))...)
	}
	return bits, nil
}

func (t *target) expand(s seed) (hexBytes, error) {
	challenge, nonce, err := s.read(t.config)
	return t.layout.write(t.Brief().Expander.Expand(challenge, nonce)), err
}

// lesson is what a round shows of the token's reading, with the sub-challenges of that reading.
type lesson struct {
	overheard
	Challenges hexBytes `json:"challenges"`
}

// shown takes one round, and not a batch.
func (t *target) shown(r round) (lesson, error) {
	c := t.config
	ask, answer, err := r.read(c)
	if err != nil {
		return lesson{}, err
	}
	// The rounds of a batch, or of a one-way message, have lost its payload.
	traits := c.Traits()
	if isWhole := traits.Answers == 1 && !traits.OneWay; isWhole && (!c.WellFormed(&ask) || !c.WellFormed(&answer)) {
		return lesson{}, errors.New("a payload does not have the length that the protocol gives it")
	}
	heard, _ := c.Overhear(ask, answer)
	if traits.Clear && answer.Step == protocol.Answer {
		heard.Bits = firstBits(answer.Response, c.ResponseBits)
	}
	return lesson{overheardOf(c, heard), t.layout.write(t.Brief().Expander.Expand(heard.Challenge, heard.Nonce))}, nil
}

type claim struct {
	Model        int `json:"model"`
	Observations int `json:"observations"`
	CRPs         int `json:"crps"`
}

func (t *target) claim(c claim) (nothing, error) {
	model := t.program.responder(t.Brief(), c.Model)
	switch {
	case c.Observations < 0 || c.CRPs < 0:
		return nothing{}, errors.New("a count is negative")
	case c.CRPs > 0:
		adversary.ClaimFrom(t.Target, c.Observations, c.CRPs, model)
	default:
		t.Claim(c.Observations, model)
	}
	return nothing{}, nil
}

type cracking struct {
	Digests   int     `json:"digests"`
	Recovered int     `json:"recovered"`
	Trials    float64 `json:"trials"`
	Bits      float64 `json:"bits"`
}

func (t *target) cracked(c cracking) (nothing, error) {
	if c.Recovered < 0 || c.Recovered > c.Digests || c.Trials < 0 || c.Bits < 0 {
		return nothing{}, errors.New("a figure is negative, or more digests were recovered than tried")
	}
	t.Cracked(adversary.Cracking(c))
	return nothing{}, nil
}

// mask is empty if the token has none.
func (t *target) mask(nothing) (hexBytes, error) {
	if mask := t.Brief().Mask; mask != nil {
		return hexBytes(mask.Bitmap()), nil
	}
	return hexBytes{}, nil
}
