package server

import (
	"treverse/engine"
	"treverse/protocol"
)

// leastStoreQueue is how many reads and writes may wait for a connection, unless queue_limit is more.
const leastStoreQueue = 100_000

// store is the database behind its pool of connections. The time of each read and write is drawn from
// an exponential distribution. It only takes time: a change holds from when it is made, as under a lock on the record.
type store struct {
	*Store
	pool   *pool
	random *engine.Stream
	gauges Gauges // may be nil
}

func newStore(clock *engine.Engine, c *Config, key engine.Key) *store {
	s := &store{Store: c.Store, random: key.Named("store").Stream()}
	connections := Config{Workers: c.Store.Connections, QueueLimit: max(c.QueueLimit, leastStoreQueue)}
	s.pool = newPool(clock, &connections, func(busy, waiting int) {
		if s.gauges != nil {
			s.gauges.StoreLoad(busy, waiting)
		}
	})
	return s
}

// access is one read or write.
type access struct {
	job
	store *store
	takes engine.Time
	write bool
	then  func()
}

func (a *access) start() engine.Time { return a.takes }

func (a *access) finish(wait, service engine.Time, _ bool) {
	if gauges := a.store.gauges; gauges != nil {
		gauges.Stored(a.arrived, wait, service, a.write)
	}
	a.then()
}

// use reads or writes a record, and then goes on.
func (s *store) use(write bool, then func()) {
	mean := s.Read
	if write {
		mean = s.Write
	}
	if mean == 0 {
		then()
		return
	}
	a := &access{store: s, takes: engine.Seconds(mean.Seconds() * s.random.Exponential()), write: write, then: then}
	a.task = a
	s.pool.submit(&a.job)
}

// writeEnrolment stores a record that upkeep has made anew, if that is its kind. Nobody waits for this write.
func (s *Server) writeEnrolment() {
	if s.store != nil && s.config.Upkeep.Kind == ReEnroll {
		s.store.use(true, func() {})
	}
}

// fetch reads the caller's record, and then handles its first message. The session keeps the record from then on.
func (s *Session) fetch(first protocol.Message) {
	if s.store.pool.full() {
		s.refuse(protocol.QueueFull)
		return
	}
	s.fetched = true
	s.await(false, func() { s.Receive(first) })
}

// reply sends a message, once all that has changed in the token's record is written.
func (s *Session) reply(m protocol.Message) {
	if s.store == nil || !s.changed {
		s.peer.Reply(m)
		return
	}
	s.changed = false
	s.await(true, func() { s.peer.Reply(m) })
}

func (s *Session) await(write bool, then func()) {
	s.atStore, s.storedSince = true, s.clock.Now()
	s.store.use(write, func() {
		s.stored, s.atStore = s.StoreTime(), false
		then()
	})
}

// StoreTime returns how long the session has waited for the store so far, its reads and writes included.
func (s *Session) StoreTime() engine.Time {
	if s.atStore {
		return s.stored + s.clock.Now() - s.storedSince
	}
	return s.stored
}
