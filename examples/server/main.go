// Command server is a small verifier service, over HTTP on the loopback address. docs/real-server.md describes it.
package main

import (
	"context"
	"os"

	"example.com/server/service"
)

func main() { os.Exit(service.Main(context.Background(), os.Args[1:])) }
