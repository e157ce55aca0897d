package external

import (
	"context"
	"encoding/json"
	"fmt"
	"slices"
	"strings"
	"sync"
	"sync/atomic"

	"treverse/internal/text"
	"treverse/protocol"
)

// Program is a plug-in that has said what it is. It is safe for concurrent use.
type Program struct {
	Command
	// Files are those that its command names, and those that it says it depends on.
	Files []File

	host  *host
	hello hello
	shown atomic.Int64 // lines that it has printed

	mutex    sync.Mutex
	idle     []*process
	ofRuns   map[context.Context]*process
	repeated map[string]int // calls that were made twice, by name

	models   cache[string, builtModel]
	settings cache[protocol.Config, *settings]
}

// hello is how a program describes itself.
type hello struct {
	Version int             `json:"version"`
	Kind    Kind            `json:"kind"`
	Calls   []string        `json:"calls"`
	Params  protocol.Params `json:"params"`
	Files   []string        `json:"files"`
	attackHello
	protocolHello
}

// callsOf lists those that each kind of program must answer, and those that it may.
var callsOf = map[Kind]struct{ required, optional []string }{
	learner:  {required: []string{"fit", "predict"}},
	Attack:   {optional: []string{"prepare", "attempt", "predict", "tap", "needs"}},
	PUF:      {required: []string{"evaluate"}, optional: []string{"features"}},
	Protocol: {required: []string{"answer"}, optional: []string{"describe", "greet", "trust", "ask", "judge", "overhear", "formulas", "weaknesses"}},
}

func (h *host) open(c Command) (*Program, error) {
	p := &Program{Command: c, host: h, ofRuns: map[context.Context]*process{}, repeated: map[string]int{}}
	if err := p.checkFolder(); err != nil {
		return nil, err
	}
	first, said, err := p.greet(h.ctx)
	if err != nil {
		return nil, err
	}
	p.hello, p.idle = said, []*process{first}
	p.Files, err = p.hashFiles()
	return p, err
}

// greet starts a process, and has it describe itself.
func (p *Program) greet(ctx context.Context) (c *process, said hello, err error) {
	if c, err = p.start(ctx); err != nil {
		return nil, said, err
	}
	type ours struct {
		Version int `json:"version"`
	}
	err = c.do(call{name: "hello", with: encode(ours{version}), take: func(result json.RawMessage) error {
		// A later version may have keys that we do not know, so its number comes first.
		var theirs ours
		if json.Unmarshal(result, &theirs) == nil && theirs.Version != version {
			return fmt.Errorf("it speaks version %d of the exchange, and we speak version %d", theirs.Version, version)
		}
		if err := decode(result, &said); err != nil {
			return err
		}
		return said.check(p.Kind)
	}})
	if err != nil {
		return nil, said, err
	}
	c.printed.passesOn.Store(true)
	return c, said, p.checkUnchanged()
}

func (h *hello) check(listedAs Kind) error {
	if h.Kind != listedAs && (h.Kind != learner || listedAs != Attack) {
		return fmt.Errorf("its kind is %s, and the scenario lists it under %s", text.Quote(string(h.Kind)), listedAs)
	}
	calls := callsOf[h.Kind]
	for _, name := range calls.required {
		if !h.answers(name) {
			return fmt.Errorf("its calls must include %s", strings.Join(calls.required, " and "))
		}
	}
	known := slices.Concat(calls.required, calls.optional)
	for _, name := range h.Calls {
		if !slices.Contains(known, name) {
			return fmt.Errorf("we never make the call %s; %s", text.Quote(name), text.Suggest(name, known))
		}
	}
	switch h.Kind {
	case Attack, learner:
		return h.checkAttack()
	case Protocol:
		return h.checkProtocol()
	}
	return nil
}

func (h *hello) answers(call string) bool { return slices.Contains(h.Calls, call) }

// holds reports whether there was no error. A fault stops the whole command.
func (p *Program) holds(err error) bool {
	if _, isFault := err.(*fault); isFault {
		p.host.fail(err)
	}
	return err == nil
}

// cache keeps what is worked out once for each key. The zero value is ready for use.
type cache[Key comparable, Value any] struct {
	mutex  sync.Mutex
	values map[Key]func() Value
}

func (c *cache[Key, Value]) get(key Key, workOut func() Value) Value {
	c.mutex.Lock()
	value := c.values[key]
	if value == nil {
		if c.values == nil {
			c.values = map[Key]func() Value{}
		}
		value = sync.OnceValue(workOut)
		c.values[key] = value
	}
	c.mutex.Unlock()
	return value()
}
