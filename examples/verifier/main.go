// Command verifier enrols an SRAM chip when cold and hot, stores the record and
// loads it again, then lets that chip and another try at room temperature.
package main

import (
	"context"
	"encoding/hex"
	"fmt"
	"log"
	"os"
	"strings"

	"treverse/protocol"
	"treverse/protocol/enroll"
	"treverse/protocol/search"
	"treverse/protocol/verifier"
)

func main() {
	cold := enroll.PowerUps{At: protocol.Conditions{Voltage: 3, Temperature: -15}, Dumps: powerUps("chips/a-cold.hex")}
	hot := enroll.PowerUps{At: protocol.Conditions{Voltage: 3, Temperature: 80}, Dumps: powerUps("chips/a-hot.hex")}
	stored := must(must(enroll.FromPowerUps(cold, hot)).MarshalBinary()) // a server would keep these bytes in its database
	record := must(enroll.Load(stored))

	config := protocol.Config{Kind: protocol.B, ResponseBits: 128, NonceBits: 128}
	options := verifier.Options{Strategy: must(search.Named("interpolated")), Budget: 1 << 20}
	server := must(verifier.New(config, options, verifier.MakeOf(record)))

	for _, chip := range []string{"a", "b"} {
		sram := powerUps("chips/" + chip + "-room.hex")[0]
		token := must(protocol.NewToken(config, record.Layout(), func(cell protocol.Challenge) bool { return sram[cell[0]/8]>>(cell[0]%8)&1 == 1 }))
		ask := must(server.Ask(record, must(token.Hello(protocol.Identity{}))))
		result := must(server.Verify(context.Background(), record, ask, must(token.Handle(ask))))
		fmt.Printf("chip %s claims to be a: accepted %t\n", chip, result.Accepted)
	}
}

// powerUps reads a file that has one on each line, in hex, after a line of comment.
func powerUps(path string) (dumps [][]byte) {
	for _, line := range strings.Split(strings.TrimSpace(string(must(os.ReadFile(path)))), "\n")[1:] {
		dumps = append(dumps, must(hex.DecodeString(strings.TrimSpace(line))))
	}
	return dumps
}

func must[T any](value T, err error) T {
	if err != nil {
		log.Fatal(err)
	}
	return value
}
