package external

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"treverse/internal/text"
)

// version is that of the exchange. It rises only if a program that was written for it would no longer work.
const version = 1

// A call is one request to a program. Before it answers, the program may make moves, which we carry out for it.
type call struct {
	name  string
	with  json.RawMessage
	moves moves
	// take reads the result. Its error says what is wrong with that.
	take func(result json.RawMessage) error
}

// moves holds those that a program may make in a call, by name.
type moves map[string]func(with json.RawMessage) (result json.RawMessage, err error)

// nothing is the argument or the result of what has none.
type nothing struct{}

// newCall returns a call whose result goes to take.
func newCall[With, Result any](name string, with With, allowed moves, take func(Result) error) call {
	return call{name, encode(with), allowed, func(raw json.RawMessage) error {
		var result Result
		if _, ignored := any(result).(nothing); !ignored {
			if err := decode(raw, &result); err != nil {
				return err
			}
		}
		return take(result)
	}}
}

// into returns a take that keeps any result.
func into[Result any](kept *Result) func(Result) error {
	return func(result Result) error {
		*kept = result
		return nil
	}
}

// move makes an entry of moves.
func move[With, Result any](do func(With) (Result, error)) func(json.RawMessage) (json.RawMessage, error) {
	return func(raw json.RawMessage) (json.RawMessage, error) {
		var with With
		if raw != nil {
			if err := decode(raw, &with); err != nil {
				return nil, err
			}
		}
		result, err := do(with)
		return encode(result), err
	}
}

// encode is for our own values, which always can be encoded.
func encode[T any](value T) json.RawMessage {
	data, err := json.Marshal(value)
	if err != nil {
		panic(err)
	}
	return data
}

// decode drops nothing in silence, and takes no null for a value.
func decode[T any](data []byte, into *T) error {
	if len(data) == 0 || string(data) == "null" {
		return errors.New("it is null, or missing")
	}
	d := json.NewDecoder(bytes.NewReader(data))
	d.DisallowUnknownFields()
	err := d.Decode(into)
	if wrong, isWrongType := errors.AsType[*json.UnmarshalTypeError](err); isWrongType {
		return fmt.Errorf("%s cannot be this %s", strings.TrimSpace("the value "+wrong.Field), wrong.Value)
	} else if err != nil {
		return errors.New(strings.TrimPrefix(err.Error(), "json: "))
	}
	if rest := bytes.TrimSpace(data[d.InputOffset():]); len(rest) > 0 {
		return errors.New("more follows the first value")
	}
	return nil
}

// reply is a program's line.
type reply struct {
	ID     int             `json:"id"`
	Result json.RawMessage `json:"result"`
	Error  *string         `json:"error"`
	Move   string          `json:"move"`
	With   json.RawMessage `json:"with"`
}

// ownError is one that a program reports itself.
type ownError string

func (e ownError) Error() string { return string(e) }

// do carries out a call. An attack's move may wait in simulated time, and other calls are then made meanwhile.
// After an error the process has ended.
func (c *process) do(request call) error {
	c.calls++
	id, left := c.calls, c.program.Timeout
	line := fmt.Appendf(nil, `{"id":%d,"call":%q,"with":%s}`, id, request.name, []byte(request.with))
	for {
		r, err := c.ask(line, id, &left)
		if err != nil {
			return c.blame(request.name, err)
		}
		if r.Move == "" {
			if err := request.take(r.Result); err != nil {
				return c.blame(request.name, fmt.Errorf("gave a wrong result, %s: %v", excerpt(r.Result), err))
			}
			return nil
		}
		result, err := request.moves.make(r)
		if err != nil {
			return c.blame(request.name, err)
		}
		line = fmt.Appendf(line[:0], `{"id":%d,"result":%s}`, id, []byte(result))
	}
}

// ask sends a line, and returns the program's next, which must be a result or a move in the same call.
func (c *process) ask(line []byte, id int, left *time.Duration) (r reply, err error) {
	line, err = c.exchange(line, left)
	if err != nil {
		return r, err
	}
	switch err := decode(line, &r); {
	case err != nil:
		return r, fmt.Errorf("wrote %s, which is no line of the exchange (%v); print to standard error only", excerpt(line), err)
	case r.Error != nil:
		return r, ownError(*r.Error)
	case r.ID != id:
		return r, fmt.Errorf("wrote %s, which does not have the id %d; write one line for each line that is read", excerpt(line), id)
	case (r.Move == "") == (r.Result == nil):
		return r, fmt.Errorf("wrote %s, which must have either a result or a move", excerpt(line))
	}
	return r, nil
}

func (m moves) make(r reply) (json.RawMessage, error) {
	do := m[r.Move]
	switch {
	case len(m) == 0:
		return nil, fmt.Errorf("made the move %s, and this call allows none", text.Quote(r.Move))
	case do == nil:
		return nil, fmt.Errorf("made the move %s, which is not known here; %s", text.Quote(r.Move), text.Suggest(r.Move, slices.Sorted(maps.Keys(m))))
	}
	result, err := do(r.With)
	if err != nil {
		return nil, fmt.Errorf("made a wrong move %q: %v", r.Move, err)
	}
	return result, nil
}

// excerpt returns the start of what a program wrote.
func excerpt(line []byte) string {
	const most = 80
	line = bytes.TrimSpace(line)
	if len(line) > most {
		return "`" + harmless(string(line[:most])) + "...`"
	}
	return "`" + harmless(string(line)) + "`"
}
