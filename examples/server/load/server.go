package main

import (
	"bufio"
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"strings"

	"example.com/server/service"

	"treverse/protocol"
	"treverse/protocol/enroll"
)

// serveIfAsked makes this program the server, when startServer has run it. That server ends with its parent, even one that is killed.
func serveIfAsked() {
	if len(os.Args) < 2 || os.Args[1] != "serve" {
		return
	}
	ctx, stop := context.WithCancel(context.Background())
	go func() {
		io.Copy(io.Discard, os.Stdin)
		stop()
	}()
	os.Exit(service.Main(ctx, os.Args[2:]))
}

// server is a process of this program's own. Nothing else can be called, as the address comes only from that process.
type server struct {
	process  *exec.Cmd
	lifeline io.Closer
	address  string
	client   *http.Client
	protocol *protocol.Config
}

// startServer keeps the server's files in a folder, and takes up any records that are there.
func startServer(settings service.Settings, folder string) (*server, error) {
	//lint:ignore SA1026 Only the protocol of a plug-in holds functions, and the service takes none.
	data, err := json.Marshal(settings)
	if err != nil {
		return nil, err
	}
	file := filepath.Join(folder, "settings.json")
	if err := os.WriteFile(file, data, 0o600); err != nil {
		return nil, err
	}
	program, err := os.Executable()
	if err != nil {
		return nil, err
	}
	s := &server{
		process:  exec.Command(program, "serve", "-settings", file, "-db", filepath.Join(folder, "records.db"), "-port", "0"),
		client:   &http.Client{Transport: &http.Transport{MaxIdleConnsPerHost: mostInFlight}}, // with no proxy
		protocol: &settings.Protocol,
	}
	s.process.Stderr = os.Stderr
	if s.lifeline, err = s.process.StdinPipe(); err != nil {
		return nil, err
	}
	output, err := s.process.StdoutPipe()
	if err != nil {
		return nil, err
	}
	if err := s.process.Start(); err != nil {
		return nil, err
	}
	line, _ := bufio.NewReader(output).ReadString('\n')
	if s.address = strings.TrimSpace(line); !strings.HasPrefix(s.address, "http://127.0.0.1:") {
		return nil, fmt.Errorf("the server did not start: %v", s.stop())
	}
	return s, nil
}

func (s *server) stop() error {
	s.client.CloseIdleConnections()
	s.lifeline.Close()
	return s.process.Wait()
}

func (s *server) request(ctx context.Context, method, path string, body []byte) (*http.Response, []byte, error) {
	request, err := http.NewRequestWithContext(ctx, method, s.address+path, bytes.NewReader(body))
	if err != nil {
		return nil, nil, err
	}
	response, err := s.client.Do(request)
	if err != nil {
		return nil, nil, err
	}
	defer response.Body.Close()
	body, err = io.ReadAll(response.Body)
	if err == nil && response.StatusCode >= 300 && response.Header.Get(service.CauseHeader) == "" {
		err = fmt.Errorf("the server replies %s: %s", response.Status, bytes.TrimSpace(body))
	}
	return response, body, err
}

func (s *server) enrol(ctx context.Context, id protocol.Identity, record *enroll.Record) error {
	data, err := record.MarshalBinary()
	if err == nil {
		_, _, err = s.request(ctx, http.MethodPut, fmt.Sprintf("/records/%d/%d", id.Fleet, id.Token), data)
	}
	return err
}

// reply is all that the server says to one message.
type reply struct {
	message protocol.Message
	next    string          // the path for the session's next message
	search  *service.Search // nil if there was none
}

// opening is the path for a token's first message.
const opening = "/sessions"

func (s *server) exchange(ctx context.Context, path string, f protocol.Frame) (r reply, err error) {
	data, err := s.protocol.Encode(f)
	if err != nil {
		return r, err
	}
	response, data, err := s.request(ctx, http.MethodPost, path, data)
	if err != nil {
		return r, err
	}
	r.next = response.Header.Get("Location")
	if search := response.Header.Get(service.SearchHeader); search != "" {
		r.search = &service.Search{}
		if _, err := fmt.Sscan(search, &r.search.Trials, &r.search.Wait, &r.search.Work); err != nil {
			return r, err
		}
	}
	if cause := response.Header.Get(service.CauseHeader); cause != "" {
		r.message = protocol.Message{Step: protocol.Refusal, Cause: protocol.Cause(cause)}
		return r, nil
	}
	f, err = s.protocol.Decode(data)
	r.message = f.Message
	return r, err
}
