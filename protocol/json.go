package protocol

import (
	"encoding/hex"
	"encoding/json"
	"errors"
	"fmt"
	"strings"
	"unicode/utf8"
)

// A payload and a mask hold any bytes in a string. JSON would take those for text, and replace all that is not UTF-8.

// messageFields is a Message without its methods.
type messageFields Message

type messageJSON struct {
	messageFields
	PayloadHex string `json:",omitempty"`
}

// MarshalJSON writes the fields under their names, but the payload in hex, as PayloadHex.
// A struct that embeds a Message takes this method over, and so loses its other fields; give the field a name.
func (m Message) MarshalJSON() ([]byte, error) {
	out := messageJSON{messageFields(m), hex.EncodeToString([]byte(m.Payload))}
	out.Payload = ""
	return json.Marshal(out)
}

// UnmarshalJSON reads what MarshalJSON gave. It also takes a Payload as text, unless that has lost bytes on its way.
func (m *Message) UnmarshalJSON(data []byte) error {
	if string(data) == "null" {
		return nil
	}
	var in messageJSON
	if err := json.Unmarshal(data, &in); err != nil {
		return err
	}
	payload, err := hex.DecodeString(in.PayloadHex)
	switch {
	case err != nil:
		return fmt.Errorf("the message's PayloadHex is not hex: %w", err)
	case in.Payload != "" && in.PayloadHex != "":
		return errors.New("the message has both a Payload and a PayloadHex; give only the second")
	case strings.ContainsRune(in.Payload, utf8.RuneError):
		return errors.New("the message's Payload was written as text, which has lost some of its bytes; give it as PayloadHex")
	}
	in.Payload += string(payload)
	*m = Message(in.messageFields)
	return nil
}

// MarshalText returns the mask in hex, so that JSON and YAML keep it whole.
func (b Bitmap) MarshalText() ([]byte, error) { return hex.AppendEncode(nil, []byte(b)), nil }

// UnmarshalText reads what MarshalText gave.
func (b *Bitmap) UnmarshalText(text []byte) error {
	mask, err := hex.AppendDecode(nil, text)
	if err != nil {
		return fmt.Errorf("the mask is not hex: %w", err)
	}
	*b = Bitmap(mask)
	return nil
}
