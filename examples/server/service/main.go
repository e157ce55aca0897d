// Package service is a verifier behind HTTP, with its records and counters in a file.
package service

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"net"
	"net/http"
	"os"
	"os/signal"
	"syscall"
	"time"
)

// Main serves until ctx ends or a signal comes, and returns the exit code. Its first line of output is its address.
func Main(ctx context.Context, args []string) int {
	flags := flag.NewFlagSet("server", flag.ExitOnError)
	settingsFile := flags.String("settings", "settings.json", "the file of settings")
	database := flags.String("db", "records.db", "the file of records and counters, which is made if there is none")
	port := flags.Uint("port", 8470, "the port on 127.0.0.1; 0 takes a free one")
	flags.Parse(args)
	settings, err := readSettings(*settingsFile)
	if flags.NArg() > 0 || *port > 65535 {
		err = errors.New("the flags are -settings FILE, -db FILE and -port N, with N up to 65535")
	}
	if err != nil {
		fmt.Fprintln(os.Stderr, "error:", err)
		return 2
	}
	ctx, stop := signal.NotifyContext(ctx, os.Interrupt, syscall.SIGTERM)
	defer stop()
	if err := serve(ctx, settings, *database, *port); err != nil {
		fmt.Fprintln(os.Stderr, "error:", err)
		return 1
	}
	return 0
}

func serve(ctx context.Context, settings Settings, database string, port uint) error {
	records, err := openStore(database)
	if err != nil {
		return err
	}
	defer records.Close()
	listener, err := net.Listen("tcp", fmt.Sprintf("127.0.0.1:%d", port))
	if err != nil {
		return err
	}
	searches, abandon := context.WithCancel(context.Background())
	defer abandon()
	server := &http.Server{
		Handler:        newService(searches, settings, records).routes(),
		ReadTimeout:    10 * time.Second,
		IdleTimeout:    time.Minute,
		MaxHeaderBytes: 4 << 10,
	}
	fmt.Printf("http://%s\n", listener.Addr())
	failed := make(chan error, 1)
	go func() { failed <- server.Serve(listener) }()
	select {
	case err := <-failed:
		return err
	case <-ctx.Done():
	}
	// No new request is taken, and those under way get their replies.
	patience, cancel := context.WithTimeout(context.Background(), 10*time.Second)
	defer cancel()
	if err := server.Shutdown(patience); err != nil {
		return fmt.Errorf("some requests were cut off: %w", err)
	}
	return nil
}
