package service

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"slices"

	"treverse/protocol"
	"treverse/protocol/search"
	"treverse/protocol/verifier"
)

// Settings are what the service reads from its file. Most mean what a scenario's keys of like names do.
type Settings struct {
	Protocol      protocol.Config
	Strategy      string
	Budget        uint64
	ExpectedDrift *float64
	Workers       int
	QueueLimit    int
	// Each token may begin so many Attempts at once, and on average in each PerSeconds. With 0 there is no limit.
	Attempts   int
	PerSeconds float64
	// Experiment allows settings that are weak, and tells each caller what its search took. A product wants neither.
	Experiment bool
}

func readSettings(path string) (s Settings, err error) {
	data, err := os.ReadFile(path)
	if err != nil {
		return s, err
	}
	decoder := json.NewDecoder(bytes.NewReader(data))
	decoder.DisallowUnknownFields()
	if err = decoder.Decode(&s); err == nil {
		err = s.Check()
	}
	if err != nil {
		return s, fmt.Errorf("%s: %w", path, err)
	}
	return s, nil
}

// Check returns what is wrong with the settings, as far as that can be told without a record.
func (s *Settings) Check() error {
	served := []protocol.Kind{protocol.A, protocol.B, protocol.Mutual, protocol.OneWay}
	switch {
	case !slices.Contains(served, s.Protocol.Kind):
		return fmt.Errorf("the protocol is %q, and must be one of %v", s.Protocol.Kind, served)
	case s.Budget < 1 || s.Budget > 1<<30:
		return errors.New("the budget must be from 1 to 2^30, as a search holds a worker until it ends")
	case s.ExpectedDrift != nil && (*s.ExpectedDrift < 0 || *s.ExpectedDrift > 10):
		return errors.New("the expected drift must be from 0 to 10")
	case s.Workers < 1 || s.Workers > 1024:
		return errors.New("the workers must be from 1 to 1024")
	case s.QueueLimit < 0 || s.QueueLimit > 1000:
		return errors.New("the queue limit must be from 0 to 1000, as each search that waits holds a connection")
	case s.Attempts < 0 || s.Attempts > 0 && s.PerSeconds <= 0:
		return errors.New("the attempts must be 0, or above 0 with a PerSeconds above 0")
	}
	_, err := s.Options()
	return errors.Join(err, s.Protocol.Validate())
}

// Options returns those of the verifier.
func (s *Settings) Options() (verifier.Options, error) {
	strategy, err := search.Named(s.Strategy)
	return verifier.Options{Strategy: strategy, Budget: s.Budget, ExpectedDrift: s.ExpectedDrift, Lenient: s.Experiment}, err
}
