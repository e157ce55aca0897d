package service

import (
	"bytes"
	"cmp"
	"crypto/rand"
	"errors"
	"fmt"
	"io"
	"log"
	"net"
	"net/http"
	"strconv"

	"treverse/protocol"
)

const (
	mostMessageBytes = 8 << 10 // the longest message of these protocols is a sealed batch, of some 5 KB
	mostRecordBytes  = 4 << 20

	// SearchHeader gives, in an Experiment, a Search's trials and its two times in nanoseconds.
	SearchHeader = "Treverse-Search"
	// CauseHeader says why a one-way message was refused for its counter, which the wire has no byte for.
	CauseHeader = "Treverse-Cause"
)

func (s *service) routes() http.Handler {
	routes := http.NewServeMux()
	routes.HandleFunc("PUT /records/{fleet}/{token}", s.putRecord)
	routes.HandleFunc("POST /sessions", s.postMessage)
	routes.HandleFunc("POST /sessions/{name}", s.postMessage)
	// A web page can have a browser call the loopback address, by that address or under a name of the page's own.
	guarded := http.NewCrossOriginProtection().Handler(routes)
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if host, _, _ := net.SplitHostPort(r.Host); host != "127.0.0.1" && host != "localhost" {
			http.Error(w, "call this server as 127.0.0.1", http.StatusMisdirectedRequest)
			return
		}
		guarded.ServeHTTP(w, r)
	})
}

// readBody replies itself if the body is too long, or does not arrive.
func readBody(w http.ResponseWriter, r *http.Request, limit int64) (body []byte, ok bool) {
	body, err := io.ReadAll(http.MaxBytesReader(w, r.Body, limit))
	if _, tooLong := errors.AsType[*http.MaxBytesError](err); tooLong {
		http.Error(w, fmt.Sprintf("the body has over %d bytes", limit), http.StatusRequestEntityTooLarge)
	} else if err != nil {
		http.Error(w, err.Error(), http.StatusBadRequest)
	}
	return body, err == nil
}

func fail(w http.ResponseWriter, err error) {
	log.Print(err)
	http.Error(w, "the server has failed; its log says why", http.StatusInternalServerError)
}

func (s *service) putRecord(w http.ResponseWriter, r *http.Request) {
	fleet, errFleet := strconv.ParseUint(r.PathValue("fleet"), 10, 32)
	token, errToken := strconv.ParseUint(r.PathValue("token"), 10, 32)
	if errFleet != nil || errToken != nil {
		http.Error(w, "a fleet and a token are numbers below 2^32", http.StatusBadRequest)
		return
	}
	body, ok := readBody(w, r, mostRecordBytes)
	if !ok {
		return
	}
	err := s.enrol(protocol.Identity{Fleet: int(fleet), Token: int(token)}, body)
	switch _, isUnfit := errors.AsType[unfit](err); {
	case isUnfit:
		http.Error(w, err.Error(), http.StatusBadRequest)
	case errors.Is(err, errEnrolled):
		http.Error(w, err.Error(), http.StatusConflict)
	case err != nil:
		fail(w, err)
	default:
		w.WriteHeader(http.StatusCreated)
	}
}

// postMessage takes one frame, and replies with one. If the session goes on, Location says where.
func (s *service) postMessage(w http.ResponseWriter, r *http.Request) {
	body, ok := readBody(w, r, mostMessageBytes)
	if !ok {
		return
	}
	frame, err := s.Protocol.Decode(body)
	if err != nil {
		http.Error(w, err.Error(), http.StatusBadRequest)
		return
	}
	name, one, step := r.PathValue("name"), &session{}, s.open
	if name != "" {
		one, step = s.sessions.take(name), s.resume
	}
	if one == nil {
		http.Error(w, "the session is over, or busy with another message", http.StatusNotFound)
		return
	}
	if name != "" && frame.Identity != one.hello.Identity {
		s.sessions.put(name, one)
		http.Error(w, "the session is another token's", http.StatusBadRequest)
		return
	}
	reply := reply{Message: one.lastReply.Message}
	if !bytes.Equal(body, one.lastFrame) || reply.Cause == protocol.QueueFull {
		if reply, err = step(one, frame.Message); err != nil {
			fail(w, err)
			return
		}
		one.lastFrame, one.lastReply = body, reply
	}
	if one.expect != 0 {
		name = cmp.Or(name, rand.Text())
		s.sessions.put(name, one)
		w.Header().Set("Location", "/sessions/"+name)
	}
	s.send(w, frame, reply)
}

func (s *service) send(w http.ResponseWriter, request protocol.Frame, r reply) {
	if s.Experiment && r.search != nil {
		w.Header().Set(SearchHeader, fmt.Sprintf("%d %d %d", r.search.Trials, r.search.Wait, r.search.Work))
	}
	if r.Cause == protocol.Stale || r.Cause == protocol.TooFarAhead {
		w.Header().Set(CauseHeader, string(r.Cause))
		http.Error(w, "the counter is refused: "+string(r.Cause), http.StatusConflict)
		return
	}
	data, err := s.Protocol.Encode(protocol.Frame{Sequence: request.Sequence, Identity: request.Identity, Message: r.Message})
	if err != nil {
		fail(w, err)
		return
	}
	w.Header().Set("Content-Type", "application/octet-stream")
	w.Write(data) // a token that has hung up is no fault of the server's
}
