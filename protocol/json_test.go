package protocol

import (
	"encoding/json"
	"reflect"
	"strings"
	"testing"
)

func throughJSON[T Frame | Config | map[string]Bitmap](t *testing.T, sent T) (got T) {
	data, err := json.Marshal(sent)
	if err == nil {
		err = json.Unmarshal(data, &got)
	}
	if err != nil {
		t.Fatal(err)
	}
	return got
}

func TestWhatAServerStoresComesOutOfJSONWhole(t *testing.T) {
	var everyByte []byte
	for b := range 256 {
		everyByte = append(everyByte, byte(b))
	}
	full := Frame{Sequence: 255, Identity: wireIdentity, Message: Message{Step: Answer, Accepted: true, Identity: wireIdentity,
		Challenge: Challenge{1<<64 - 1, 1<<53 + 1}, Nonce: Bits{3: 1<<63 + 1}, Digest: Digest{31: 0xff}, Response: Bits{1<<64 - 3},
		Cause: Stale, Payload: string(everyByte)}}
	for field, value := range reflect.ValueOf(full.Message).Fields() {
		if value.IsZero() {
			t.Errorf("the test leaves %s empty", field.Name)
		}
	}
	if got := throughJSON(t, full); got != full {
		t.Errorf("sent %+v, got %+v", full, got)
	}
	if got := throughJSON(t, map[string]Bitmap{"mask": Bitmap(everyByte)})["mask"]; got != Bitmap(everyByte) {
		t.Errorf("the mask comes back as %x", string(got))
	}
	for _, c := range wireConfigs(t) {
		if got := throughJSON(t, *c); !reflect.DeepEqual(got, *c) {
			t.Errorf("sent %+v, got %+v", *c, got)
		}
	}
}

func TestAPayloadAsTextIsReadUnlessItHasLostBytes(t *testing.T) {
	var m Message
	err := json.Unmarshal([]byte(`{"Step": 2, "Challenge": [1, 2], "Payload": "ab"}`), &m)
	if err != nil || m != (Message{Step: Ask, Challenge: Challenge{1, 2}, Payload: "ab"}) {
		t.Errorf("got %+v, %v", m, err)
	}
	for data, want := range map[string]string{
		`{"Payload": "a\ufffd"}`:               "lost some of its bytes",
		`{"PayloadHex": "abc"}`:                "not hex",
		`{"Payload": "a", "PayloadHex": "61"}`: "both",
	} {
		if err := json.Unmarshal([]byte(data), &m); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s gives %v", data, err)
		}
	}
}
