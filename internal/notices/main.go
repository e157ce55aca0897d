// Command notices prints the licences and notices of all the code, fonts and data
// of others that a program links. `make dist` puts its output in each archive.
//
//	go run ./internal/notices linux/amd64 ./sim
//
// The platform is an argument because GOOS and GOARCH would make `go run` build
// this command for it, too.
package main

import (
	"bytes"
	"errors"
	"fmt"
	"os"
	"strings"
)

func main() {
	text, err := notices(os.Args[1:])
	if err == nil {
		_, err = os.Stdout.Write(text)
	}
	if err != nil {
		fmt.Fprintln(os.Stderr, "notices:", err)
		os.Exit(1)
	}
}

const preface = `THIRD-PARTY NOTICES

This build for %s contains the work of others: Go's runtime and standard
library, and the modules below, with the fonts and data that they hold. Each
is followed by its licences and notices. They are the terms of those parts,
and not of the program as a whole.
`

// credits are the statements that a module's licence asks for, beyond its own text.
var credits = map[string]string{
	"github.com/golang/freetype": "This software is based in part on the work of the FreeType Team.",
}

func notices(args []string) ([]byte, error) {
	if len(args) != 2 || !strings.Contains(args[0], "/") {
		return nil, errors.New("give a platform and a program, as in: linux/amd64 ./sim")
	}
	platform, program := args[0], args[1]
	components, err := linked(platform, program)
	if err != nil {
		return nil, err
	}
	var out bytes.Buffer
	fmt.Fprintf(&out, preface, platform)
	rule := strings.Repeat("=", 78)
	for _, c := range components {
		texts, err := c.texts()
		if err != nil {
			return nil, fmt.Errorf("%s: %w", c.title, err)
		}
		fmt.Fprintf(&out, "\n%s\n%s\n%s\n", rule, c.title, rule)
		if credit, ok := credits[c.path]; ok {
			fmt.Fprintf(&out, "\n%s\n", credit)
		}
		for _, t := range texts {
			fmt.Fprintf(&out, "\n----- %s -----\n\n%s\n", t.source, strings.TrimRight(t.body, "\r\n"))
		}
	}
	return out.Bytes(), nil
}
