package service

import (
	"sync"
	"time"

	"treverse/protocol"
	"treverse/protocol/enroll"
	"treverse/protocol/verifier"
)

const (
	mostSessions = 10_000
	// sessionLife is how long a token has for its next message.
	sessionLife = 30 * time.Second
)

// session is one authentication. Its questions and its identity stay here, and are never taken from a later message.
type session struct {
	hello    protocol.Message
	record   *enroll.Record
	verifier *verifier.Verifier
	expect   protocol.Step // 0 once it is over
	rounds   int
	ask      protocol.Message
	result   verifier.Result
	expiry   *time.Timer

	// A token that missed a reply sends its frame again, and gets the same reply.
	lastFrame []byte
	lastReply reply
}

// sessions holds those that wait for their token's next message.
type sessions struct {
	mutex   sync.Mutex
	waiting map[string]*session
}

func (s *sessions) full() bool {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	return len(s.waiting) >= mostSessions
}

func (s *sessions) put(name string, one *session) {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	s.waiting[name] = one
	one.expiry = time.AfterFunc(sessionLife, func() { s.take(name) })
}

// take removes a session, so that of several answers to one question only the first is judged. It returns nil if there is none.
func (s *sessions) take(name string) *session {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	one := s.waiting[name]
	if one != nil {
		one.expiry.Stop()
		delete(s.waiting, name)
	}
	return one
}
